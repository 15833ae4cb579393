"""What a feature is taken over, and steps that several share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.spec.features import LEAST_SIZE


@dataclass(frozen=True)
class View:
    """One part of the normalised window under one weighting."""

    plain: Floats
    weights: Callable[[int], Floats]  # for a run of that length
    thresholds: Mapping[str, Floats]  # hops × channels × 1, normalised like the samples
    step: Floats = field(default_factory=lambda: np.zeros((1, 1, 1)))  # of the integers, likewise
    rate_hz: float = 1
    notes: dict[object, Floats] = field(default_factory=dict)

    @property
    def live(self) -> NDArray[np.bool_]:
        """False where the signal rounds to nothing, so that only rounding error has a shape."""
        return np.abs(self.x).max(axis=-1) > self.step[..., 0] / 2

    @property
    def log_sizes(self) -> Floats:
        return np.log(np.maximum(np.abs(self.x), LEAST_SIZE * self.step))

    @cached_property
    def x(self) -> Floats:
        return self.plain * self.weights(self.plain.shape[-1])


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A quotient that is 0 where the denominator is, as on a flat channel."""
    return np.where(denominator > 0, numerator / np.where(denominator > 0, denominator, 1), 0)


def deviations(x: Floats) -> Floats:
    """x minus its mean; exactly 0 on a flat window."""
    shifted = x - x[..., :1]
    return shifted - shifted.mean(axis=-1, keepdims=True)


# Each takes the view and a column's bins.
Compute = Callable[[View, range], Floats]


def noted(analyse: Callable[[View], Floats]) -> Compute:
    """One of the values that an analysis gives along its last axis. It runs once a view."""

    def compute(view: View, bins: range) -> Floats:
        if analyse not in view.notes:
            view.notes[analyse] = analyse(view)
        return view.notes[analyse][..., bins.start]

    return compute
