"""What a feature is taken over, and steps that several share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.training.classifiers.graph import Graph, Operand, integers

_END = np.iinfo(np.int64).max


def cut(g: Graph, x: str, start: int, stop: int = _END) -> str:
    """``x[..., start:stop]``"""
    return g("Slice", x, integers(start), integers(stop), integers(-1))


def ratio(g: Graph, numerator: Operand, denominator: str) -> str:
    usable = g("Greater", denominator, 0.0)
    return g("Mul", g("Div", numerator, g("Where", usable, denominator, 1.0)), g.cast(usable))


def deviations(g: Graph, x: str) -> str:
    shifted = g("Sub", x, cut(g, x, 0, 1))
    return g("Sub", shifted, g.mean(shifted, keep=True))


def square(g: Graph, x: str) -> str:
    return g("Mul", x, x)


@dataclass(frozen=True)
class View:
    """One part of the normalised window under one weighting."""

    graph: Graph
    plain: str
    length: int
    weights: Callable[[int], Floats]  # for a run of that length
    thresholds: Mapping[str, Operand]

    def weighted(self, values: str, length: int) -> str:
        weights = self.weights(length)
        return values if np.all(weights == 1) else self.graph("Mul", values, weights)

    @cached_property
    def x(self) -> str:
        return self.weighted(self.plain, self.length)

    @cached_property
    def slopes(self) -> str:
        return self.graph("Sub", cut(self.graph, self.x, 1), cut(self.graph, self.x, 0, -1))

    @cached_property
    def steps(self) -> str:
        return self.graph("Abs", self.slopes)


# Each takes the graph, the view and, for the STFT, a band's bins.
Compute = Callable[[Graph, View, range], str]
