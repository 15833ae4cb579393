"""What the times of arrival say of a stream: its true rate, and the pauses that lost samples.

Data can only arrive late, never early. So both measures go by the arrivals that were least late,
and a busy computer or a link that sends in bursts changes neither.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from edgeemg.live.sources.base import Block

RATE_TOLERANCE = 0.05
_SLOT_SECONDS = 0.25  # each gives one point
_SLOTS = 4  # to one measurement
_AGREEING = 3  # measurements in a row that condemn a rate, if they are alike
_ALIKE = 1.1
_ERRATIC = 8  # the same, if they are not
_PLAINLY_OFF = 0.1  # of the rate, in each of _AGREEING slots: more than jitter can do
_LEAST_LOSS_SECONDS = 0.2  # a shorter delay is taken for jitter
_CATCH_UP_SECONDS = 0.3
_MEASURING_ERROR = 0.002

_Point = tuple[float, int]  # a time, and the frames that had come by then


def pace_of(points: Sequence[_Point]) -> float | None:
    """Frames a second: the line that no arrival is ahead of, and that lies closest to them all."""
    hull: list[_Point] = []
    for point in points:
        while len(hull) > 1 and _is_late(hull[-2], hull[-1], point):
            hull.pop()
        hull.append(point)
    middle = (hull[0][1] + hull[-1][1]) / 2 if hull else 0
    edges = (edge for edge in pairwise(hull) if edge[1][1] >= middle and edge[1][0] > edge[0][0])
    edge = next(edges, None)
    return _rate(*edge) if edge else None


def _is_late(first: _Point, middle: _Point, last: _Point) -> bool:
    early, late = ((point[0] - first[0], point[1] - first[1]) for point in (middle, last))
    return early[0] * late[1] >= late[0] * early[1]


def latest(points: Sequence[_Point], seconds: float) -> list[_Point]:
    return [point for point in points if point[0] >= points[-1][0] - seconds]


def steady_pace(points: Sequence[_Point], tolerance: float) -> float | None:
    """None unless both halves have it."""
    half = len(points) // 2
    whole, *halves = map(pace_of, (points, points[: half + 1], points[half:]))
    steady = whole and all(part and abs(part / whole - 1) <= tolerance for part in halves)
    return whole if steady else None


def rounded(rate_hz: float) -> float:
    """To no more digits than a measurement can tell."""
    short = float(f"{rate_hz:.2g}")
    return short if abs(short / rate_hz - 1) < _MEASURING_ERROR else float(f"{rate_hz:.4g}")


class RateMeter:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._frames = 0
        self._slot_end = -math.inf
        self._best: _Point | None = None  # of the current slot
        self._points: deque[_Point] = deque(maxlen=_ERRATIC * _SLOTS + 1)
        self.confirmed = False  # the latest measurement agrees with the stated rate
        self._ever_confirmed = False
        self.doubted = False  # the rate has just changed; it takes longer to be refuted
        self.refuted = False
        self.measured_hz: float | None = None
        self.settled = False  # measured_hz rests on as long a time as it ever will

    def add(self, time: float, frames: int) -> None:
        self._frames += frames
        point = (time, self._frames)
        if time >= self._slot_end:
            if self._best:
                self._points.append(self._best)
                self._judge()
            self._slot_end, self._best = time + _SLOT_SECONDS, None
        self._best = min(self._best or point, point, key=self._lag)

    def _lag(self, point: _Point) -> float:
        return point[0] - point[1] / self._rate_hz

    def _judge(self) -> None:
        points = list(self._points)
        if len(points) < _SLOTS:
            return
        ends = range(len(points) - 1, _SLOTS - 1, -_SLOTS)
        spans = [(points[end - _SLOTS], points[end]) for end in ends] or [(points[0], points[-1])]
        rates = [_rate(*span) for span in spans]
        self.confirmed = abs(rates[0] / self._rate_hz - 1) <= RATE_TOLERANCE
        self._ever_confirmed |= self.confirmed
        self.doubted = self._ever_confirmed and self._has_changed(points)
        self.settled = len(rates) == _ERRATIC
        self.measured_hz = median(rates)
        newest = rates[:_AGREEING]
        if len(newest) == _AGREEING and _alike(newest) and self._off(newest):
            self.refuted, self.measured_hz = True, median(newest)
        elif self.settled and self._off(rates):
            self.refuted = True

    def _has_changed(self, points: list[_Point]) -> bool:
        recent = points[-_AGREEING - 1 :]
        if self.doubted:
            return self._off([_rate(recent[0], recent[-1])], _PLAINLY_OFF)
        rates = [_rate(*span) for span in pairwise(recent)]
        # Catching up after a stall is fast too, but never gets ahead of where it was.
        catching_up = rates[0] > self._rate_hz and min(points, key=self._lag) != points[-1]
        return _alike(rates) and self._off(rates, _PLAINLY_OFF) and not catching_up

    def _off(self, rates: list[float], tolerance: float = RATE_TOLERANCE) -> bool:
        low, high = (self._rate_hz * (1 + sign * tolerance) for sign in (-1, 1))
        return max(rates) < low or min(rates) > high


def _rate(first: _Point, last: _Point) -> float:
    return (last[1] - first[1]) / (last[0] - first[0])


def _alike(rates: list[float]) -> bool:
    return max(rates) <= _ALIKE * min(rates)


class Pauses:
    """A pause is a gap if what follows stays late. Until that is known, its blocks are held."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._frames = 0
        self._lags: deque[tuple[float, float]] = deque()  # time and lag, of the last second
        self._held: list[Block] = []
        self._verdict_due = self._lag_before = self._least_delay = 0.0

    def feed(self, time: float, blocks: list[Block]) -> list[Block]:
        """The blocks that may be used by now. Call it with none too, so that time passes."""
        frames = sum(len(block.samples) + block.lost for block in blocks)
        self._frames += frames
        lag = time - self._frames / self._rate_hz
        paused = self._lags and time - self._lags[-1][0] > _LEAST_LOSS_SECONDS
        if frames and paused and not self._held:
            self._lag_before = min(earlier for _, earlier in self._lags)
            self._verdict_due, self._least_delay = time + _CATCH_UP_SECONDS, math.inf
        elif not self._held:
            self._note(time, lag, frames)
            return blocks
        self._held += blocks
        if frames:
            self._least_delay = min(self._least_delay, lag - self._lag_before)
            self._note(time, lag, frames)
        if self._least_delay > _LEAST_LOSS_SECONDS:
            if time < self._verdict_due:
                return []
            lost = self._held[0].lost + round(self._least_delay * self._rate_hz)
            self._held[0] = replace(self._held[0], gap=True, lost=lost)
        released, self._held = self._held, []
        return released

    def _note(self, time: float, lag: float, frames: int) -> None:
        if frames:
            self._lags.append((time, lag))
            while self._lags[0][0] < time - 1.0:
                self._lags.popleft()
