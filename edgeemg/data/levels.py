"""Where a signal lies and how loud it is, by which a model knows another converter or gain."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

STRETCH_SECONDS = 0.25
_MOST_STRETCHES = 400  # of each recording


class Levels(NamedTuple):
    """Over the stretches of a signal. Each has its middle channel's mean, and its largest RMS."""

    lowest_mean: float
    highest_mean: float
    least_rms: float
    most_rms: float

    @classmethod
    def of(cls, samples: NDArray[Any], rate_hz: float, scale: float) -> "Levels | None":
        """In counts, given the ``scale`` to them. None for less than one stretch."""
        length = max(2, round(STRETCH_SECONDS * rate_hz))
        if not (count := len(samples) // length):
            return None
        stretches = samples[: count * length].reshape(count, length, -1)
        stretches = stretches[:: -(-count // _MOST_STRETCHES)] * float(scale)
        means, rms = np.median(stretches.mean(axis=1), axis=1), stretches.std(axis=1).max(axis=1)
        return cls(*(float(f"{x:.4g}") for x in (means.min(), means.max(), rms.min(), rms.max())))

    @classmethod
    def spanning(cls, parts: Iterable["Levels | None"]) -> "Levels | None":
        if not (found := list(filter(None, parts))):
            return None
        lowest, highest, least, most = zip(*found, strict=True)
        return cls(min(lowest), max(highest), min(least), max(most))

    @classmethod
    def from_json(cls, stored: object) -> "Levels | None":
        whole = isinstance(stored, list) and [*map(type, stored)] == [float] * len(cls._fields)
        return cls(*stored) if whole and isinstance(stored, list) else None
