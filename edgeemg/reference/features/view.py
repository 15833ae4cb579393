"""What a feature is taken over, and steps that several share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from edgeemg.model.tables.constants import WEIGHT_BITS
from edgeemg.reference import arithmetic
from edgeemg.reference.arithmetic import Integers, rounded_shift


@dataclass(frozen=True)
class View:
    """One part of the centred window under one weighting."""

    plain: Integers
    weights: Callable[[int], Integers]  # Q15, for a run of that length
    thresholds: Mapping[str, Integers]  # hops × channels × 1
    log_step: Integers  # hops × channels: log2 of what one integer is worth, in Q16
    rate_hz: float
    running: bool  # analyses scale their sums, not the samples
    notes: dict[object, Integers] = field(default_factory=dict)

    @cached_property
    def x(self) -> Integers:
        return rounded_shift(self.plain * self.weights(self.plain.shape[-1]), WEIGHT_BITS)

    @property
    def step_sizes(self) -> Integers:
        return np.abs(np.diff(self.x))


def about_mean(x: Integers) -> Integers:
    return x - arithmetic.mean(x)


Compute = Callable[[View, range], Integers]


def noted(analyse: Callable[[View], Integers]) -> Compute:
    """One of the values that an analysis gives along its last axis. It runs once a view."""

    def compute(view: View, bins: range) -> Integers:
        if analyse not in view.notes:
            view.notes[analyse] = analyse(view)
        return view.notes[analyse][..., bins.start]

    return compute
