"""Timestamps that no one rate explains: single wrong ones, and stretches at different rates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.loading.time.clock_columns import Timeline

_MOST_STRAYS = 256  # in a row; a packet's samples may all count from one wrong stamp
_LEAST_LEAP = 20  # usual steps
_LEAST_CHUNK, _MOST_CHUNKS = 128, 64  # rows in each, and chunks, over which the pace is compared
_OTHER_PACE = 1.5  # times as fast or as slow
_LEAST_SHARE = 0.1  # of the rows; a shorter burst is a buffer that empties


class Stretch(NamedTuple):
    start: int
    stop: int
    step: float


def without_strays(times: Floats) -> tuple[Floats, list[int]]:
    """Stamps that leap away and back get the times of their neighbours. Also gives their rows."""
    steps = np.diff(times)
    if not (np.any(steps < 0) and np.sum(steps > 0) > 2 * np.sum(steps < 0)):
        return times, []
    usual = float(np.median(steps[steps > 0]))
    leaps = np.flatnonzero(np.abs(steps) > _LEAST_LEAP * usual).tolist()
    stray = np.zeros(len(times), bool)
    for away, back in pairwise(leaps):
        between = times[back + 1] - times[away]
        returns = 0 <= between <= usual * (back - away + _LEAST_LEAP / 2)
        if returns and back - away <= _MOST_STRAYS and not stray[away]:
            stray[away + 1 : back + 1] = True
    stray[0] = leaps[:1] == [0] and steps[0] < 0 and not stray[1]
    if not stray.any():
        return times, []
    rows, mended = np.arange(len(times)), times.copy()
    mended[stray] = np.interp(rows[stray], rows[~stray], times[~stray])
    mended[0] -= usual * stray[0]
    return mended, rows[stray].tolist()


def unlike_stretches(times: Floats, line: Timeline) -> list[Stretch]:
    """The long stretches, when they run at very different rates. Otherwise none."""
    steps = np.diff(times)
    steps[np.asarray(line.gaps, np.intp) - 1] = np.nan
    size = int(max(_LEAST_CHUNK, 4 * line.longest / line.step, len(steps) // _MOST_CHUNKS))
    size = min(size, max(_LEAST_CHUNK, len(steps) // 16))
    runs: list[Stretch] = []
    for start in range(0, len(steps) - size + 1, size):
        chunk = steps[start : start + size]
        step = float(np.nanmean(chunk)) if np.isfinite(chunk).any() else 0.0
        if runs and 1 / _OTHER_PACE * runs[-1].step < step < _OTHER_PACE * runs[-1].step:
            runs[-1] = runs[-1]._replace(stop=start + size)
        else:
            runs.append(Stretch(start, start + size, step))
    least = max(2 * size, _LEAST_SHARE * len(steps) - size)
    long = [run for run in runs if run.stop - run.start >= least and run.step > 0]
    long = [run._replace(step=float(np.nanmean(steps[run.start : run.stop]))) for run in long]
    if not long or max(s.step for s in long) < _OTHER_PACE * min(s.step for s in long):
        return []
    edges = [0, *(_change(steps, *pair, size) for pair in pairwise(long)), len(times)]
    return [
        Stretch(start, stop, _inner_step(steps[start : stop - 1]) or run.step)
        for run, (start, stop) in zip(long, pairwise(edges), strict=True)
    ]


def _inner_step(steps: Floats) -> float:
    return float(np.nanmean(steps)) if np.nansum(steps) > 0 else 0.0


def _change(steps: Floats, before: Stretch, after: Stretch, reach: int) -> int:
    """The first row at the second pace: the one after a pause, or where the steps change sides."""
    start = before.stop - reach
    near = steps[start : after.start + reach]
    if np.isnan(near).any():
        return start + int(np.argmax(np.isnan(near))) + 1
    drift = np.cumsum(near - (before.step + after.step) / 2)
    return start + int(np.argmax(drift * (before.step - after.step))) + 1
