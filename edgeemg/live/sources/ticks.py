"""Losses that a stream reveals itself: in a counter, a clock or its time stamps."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.live.sources.base import Block

_LEAST_ROWS = 16
_LARGEST_SAMPLE = 1e30  # as in files
_MOST_LOST = 1 << 24  # frames; a longer leap is a clock that was set
_STAMP_ERROR = 0.02  # of a period, within which a time stamp is exact


class Ticks:
    """A column that rises steadily from row to row, and may wrap."""

    def __init__(self, step: float, longest: float, shortest: float) -> None:
        self._step, self._longest, self._shortest = step, longest, shortest
        self._last: float | None = None

    @classmethod
    def found_in(cls, values: NDArray[np.float64]) -> "Ticks | None":
        """None unless the values are too regular to be any signal."""
        steps = np.diff(values)
        if len(values) < _LEAST_ROWS or np.mean(steps < 0) > 0.07 or np.mean(steps > 0) < 0.09:
            return None
        high = float(np.quantile(steps, 0.95, method="lower"))
        usual = steps[(steps >= 0) & (steps <= 1.25 * high)]
        if high <= 0 or len(usual) < 0.88 * len(steps):
            return None
        step = float(usual.mean())
        # Rounding makes a clock's steps differ, but never lets it stray from a straight line.
        strays = np.cumsum(usual - step)
        alike = float(np.mean(np.abs(usual - step) < 0.2 * step)) > 0.95 and usual.min() > 0
        rounded = len(np.unique(usual.round(9))) <= 2 and np.ptp(strays) <= 2 * high
        if not alike and not (rounded and usual.sum() >= _LEAST_ROWS * high / 2):
            return None
        return cls(step, max(1.5 * step, 1.25 * high), float(usual.min()) / 2)

    def losses(self, values: NDArray[np.float64]) -> dict[int, int]:
        """Each row that follows a loss, with the frames lost if that is known, or else 0."""
        before = values[0] - self._step if self._last is None else self._last
        steps = np.diff(values, prepend=before)
        self._last = float(values[-1])
        found = {}
        for row in np.flatnonzero((steps > self._longest) | (steps < self._shortest)).tolist():
            if steps[row] >= 0 or not self._wrapped(values[row] - steps[row], values[row]):
                lost = round(min(steps[row] / self._step, _MOST_LOST)) - 1
                found[row] = lost if 0 < lost < _MOST_LOST - 1 else 0
        return found

    def _wrapped(self, before: float, after: float) -> bool:
        """Counters wrap at a power of two or ten; signed ones to as far below zero."""
        if before < 1:
            return False
        tops = (base ** np.ceil(np.log(before + 0.5) / np.log(base)) for base in (2.0, 10.0))
        return any(
            self._shortest <= after + top * (1 + (after < 0)) - before <= self._longest
            for top in tops
        )


def only_rises(values: NDArray[np.float64]) -> bool:
    """As the clock of an uneven loop does: too rough to show losses, but no signal."""
    steps = np.diff(values)
    if len(values) < _LEAST_ROWS or steps.min() < 0 or np.mean(steps > 0) < 0.09:
        return False
    line = np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(values - line).max() < 0.1 * (values[-1] - values[0]))


class Stamps:
    """Time stamps show a loss only while they are exact. Those put on at sending jitter."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last: float | None = None
        self._exact_for = rate_hz  # frames; exact until shown otherwise
        self._seen = 0

    def losses(self, stamps: NDArray[np.float64]) -> dict[int, int]:
        before = stamps[0] - 1 / self._rate_hz if self._last is None else self._last
        periods = np.nan_to_num(np.diff(stamps, prepend=before) * self._rate_hz)
        self._last = float(stamps[-1])
        found, start = {}, 0
        for row in np.flatnonzero(np.abs(periods - 1) > _STAMP_ERROR).tolist():
            self._exact_for += row - start
            start = row
            step = float(np.clip(periods[row], -_MOST_LOST, _MOST_LOST))
            whole = step > 1.5 and abs(step - round(step)) <= _STAMP_ERROR
            proven = self._seen + row >= self._rate_hz
            if self._exact_for >= self._rate_hz and (whole or (proven and abs(step - 1) > 0.5)):
                found[row] = max(0, round(step) - 1)
            if not whole:
                self._exact_for = 0
        self._exact_for += len(stamps) - start
        self._seen += len(stamps)
        return found


def as_blocks(samples: NDArray[Any], losses: Mapping[int, int]) -> Iterator[Block]:
    """Cut at each row of ``losses``, and where a frame has NaN: senders fill losses with that."""
    sound = (np.abs(samples) < _LARGEST_SAMPLE).all(axis=1)
    edges = np.flatnonzero(sound[1:] != sound[:-1]) + 1
    for start, stop in pairwise(sorted({0, len(samples), *losses, *edges.tolist()})):
        lost = losses.get(start, 0)
        if sound[start]:
            yield Block(samples[start:stop], start in losses, lost)
        else:
            yield Block(samples[:0], True, lost + stop - start)
