"""Passing over the statuses that are no longer current, wherever they were held up."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from edgeemg.armband.status import LATE, SILENT, Status
from edgeemg.feedback import log
from edgeemg.live.sources.base import Source

LATE_SECONDS = 0.4  # the oldest that a status may be when it is given
_FRESH_SECONDS = 0.1  # the same for a slow reader, who will miss some anyway
_SLOW_TURNS = 3  # in a row, each longer than a hop, that make a reader slow
_SHORTEST_TURN_SECONDS = 0.005
_OPENING_SECONDS = 1.0  # signal from longer ago was used to measure the source's rate
_WITHDRAW_SECONDS = 0.1  # between the statuses that say "late"
_JITTER_SECONDS = 0.2  # an arrival that is no further behind sets the timetable anew
_ON_TIME_SECONDS = 0.005
_VERDICT_SECONDS = 0.5  # in which a source that is behind must be seen to catch up
_CLOCK_ERROR = 0.03  # by which a source's clock may run fast


def only_current(
    statuses: Generator[Status, None, None], source: Source
) -> Generator[Status, None, None]:
    """Every status, for a reader who keeps up. The model still runs on all of the signal.

    ``time_s`` leaves out signal that was already old when watching began.
    """
    timetable, reader = _Timetable(), _Reader(source.clock)
    origin_s: float | None = None
    opening_s = 0.0  # the signal that came before watching began, until a decision is given
    skipped = 0
    with closing(statuses):
        for status in statuses:
            if status.fault != SILENT:
                age = source.clock() - timetable.due(status.time_s, *source.arrived)
                if origin_s is None:
                    origin_s = age if age > max(_OPENING_SECONDS, LATE_SECONDS) else 0.0
                    opening_s = status.time_s + age
                if status.time_s < origin_s:
                    continue
                if reader.is_too_old(status, age):
                    decided = status.fault is None
                    if decided and status.time_s < opening_s:  # nobody was there to miss it
                        continue
                    if decided and not skipped:
                        _warn()
                    skipped += decided
                    unaware = age > LATE_SECONDS and reader.waited > _WITHDRAW_SECONDS
                    if (decided or reader.slow) and not unaware:
                        continue
                    status = status.without_decision(LATE) if decided else status
                elif status.fault is None:
                    opening_s = 0.0
            if origin_s or skipped:
                since_s = round(max(0.0, status.time_s - (origin_s or 0.0)), 4)
                status = replace(status, time_s=since_s, skipped=skipped)
            with reader.turn(status):
                yield status


def _warn() -> None:
    log.warning(
        "Late decisions are being skipped: whatever takes them is slower than they come, or the "
        "source was held up."
    )


class _Reader:
    """Whoever takes the statuses, known by how long it keeps each."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._asked_at = clock, clock()
        self._time_s = 0.0  # of the latest status
        self._turn_s: float | None = None
        self._slow_turns = 0
        self._up_to_date = False

    @property
    def slow(self) -> bool:
        return self._slow_turns >= _SLOW_TURNS

    @property
    def waited(self) -> float:
        return self._clock() - self._asked_at

    @contextmanager
    def turn(self, status: Status) -> Iterator[None]:
        given_at, self._up_to_date = self._clock(), status.fault != LATE
        yield
        self._asked_at = self._clock()
        self._turn_s = self._asked_at - given_at

    def is_too_old(self, status: Status, age: float) -> bool:
        if self._turn_s is not None:
            slow = self._turn_s > max(status.time_s - self._time_s, _SHORTEST_TURN_SECONDS)
            self._slow_turns, self._turn_s = (self._slow_turns + 1) * slow, None
        self._time_s = status.time_s
        if age > LATE_SECONDS and self._slow_turns:
            self._slow_turns = _SLOW_TURNS
        # A source that sends in bursts may never have a fresh one at the moment it is asked.
        choosy = self.slow and self._up_to_date and self.waited < LATE_SECONDS
        return age > (_FRESH_SECONDS if choosy else LATE_SECONDS)


class _Timetable:
    """When each status would have been ready, by this computer's clock, had nothing delayed it."""

    def __init__(self) -> None:
        self._offset: float | None = None  # of this computer's clock from the source's
        self._behind: tuple[float, float] | None = None  # since when, and by how much then
        self._slow = False  # the source itself runs slow, as an emulator on a busy computer does

    def due(self, time_s: float, after: float, by: float) -> float:
        """Its signal reached this computer between ``after`` and ``by``."""
        time_s *= 1 - _CLOCK_ERROR
        self._offset = min(after if self._offset is None else self._offset, by - time_s)
        delay = after - time_s - self._offset
        self._slow &= delay > _ON_TIME_SECONDS + _CLOCK_ERROR * _JITTER_SECONDS
        if delay > _JITTER_SECONDS and not self._slow and not self._stays_behind(after, delay):
            return self._offset + time_s
        self._behind = None
        self._offset += max(0.0, delay)
        return self._offset + time_s

    def _stays_behind(self, now: float, delay: float) -> bool:
        """A link catches up after a stall. A source that paused, or was reset, never does."""
        if self._behind is None or delay < self._behind[1] - _JITTER_SECONDS / 2:
            self._behind = now, delay
        since, before = self._behind
        if now - since < _VERDICT_SECONDS:
            return False
        self._slow = delay > before + _JITTER_SECONDS / 2
        return True
