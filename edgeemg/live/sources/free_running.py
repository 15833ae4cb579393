"""A source that sends unasked, whose rate and losses this computer has to judge."""

import math
import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from edgeemg.armband import link as links
from edgeemg.armband.link import LinkError
from edgeemg.armband.port import POLL_SECONDS
from edgeemg.data.checks import check_rate
from edgeemg.feedback import log
from edgeemg.live.sources.base import SAME_RATE, Block, Source
from edgeemg.live.sources.pace import (
    RATE_TOLERANCE,
    Pauses,
    RateMeter,
    latest,
    pace_of,
    rounded,
    steady_pace,
)

_BACKLOG_SECONDS = 5.0  # signal that waits longer for its reader is dropped, as a gap
_CONFIRM_SECONDS = 10.0
_GLANCE_SECONDS = 0.3  # enough to see that a rate is as stated
_MEASURE_SECONDS = 2.0
_TOGETHER_SECONDS = 0.02  # blocks that arrive within this are read as one
_QUIET_SECONDS = 1.0
_RATE_NOTICED = 0.02
_LEAST_UNBROKEN = 4  # frames

Arrival = tuple[float, list[Block]]


class FreeRunningSource(Source):
    """A thread takes what arrives, so that a busy reader neither loses nor mistimes it."""

    _rate_fix = "Check the sender's settings."
    _arrived = (0.0, 0.0)

    @abstractmethod
    def _receive(self) -> Iterable[Block]:
        """What has arrived, after a short wait at most."""

    @abstractmethod
    def _release(self) -> None:
        """Give the device back."""

    def _start(self, stated_hz: float | None, earlier: Iterable[Arrival] = ()) -> None:
        """The last step of opening. ``earlier`` is what came while the layout was learnt.

        With no rate that the device itself states, it is measured.
        """
        arrivals = list(earlier)
        if stated_hz:
            self._settle_rate(stated_hz)
        seen = self._measure(arrivals, stated_hz)
        self._meter, self._pauses = RateMeter(self.rate_hz), Pauses(self.rate_hz)
        self._queue: deque[tuple[float, Block]] = deque()
        self._news = threading.Condition()
        self._failure: Exception | None = None
        self._closing = self._warned = False
        self._heard, self._unbroken = self.clock(), 0
        for time, blocks in arrivals:
            self._accept(time, blocks)
        self._thread = threading.Thread(target=self._pump, name="edgeemg source", daemon=True)
        self._thread.start()
        try:
            if not seen:
                self.confirm_rate()
        except BaseException:
            self._stop()
            raise

    def _measure(self, arrivals: list[Arrival], stated_hz: float | None) -> bool:
        """Settle the rate, adding to ``arrivals``. Returns whether it was seen to hold."""
        expected = stated_hz or self._options.rate
        if expected:
            self.rate_hz = check_rate(expected, self.name)
        points: list[tuple[float, int]] = []
        self._unbroken, frames, counted, judged = 0, 0, 0, -math.inf
        start = self.clock()
        while True:
            for time, blocks in arrivals[counted:]:
                if due := sum(map(self._frames_due, blocks)):
                    points.append((time, frames := frames + due))
            counted, now = len(arrivals), self.clock()
            span = points[-1][0] - points[0][0] if points else 0.0
            if span >= _GLANCE_SECONDS and now - judged >= POLL_SECONDS:
                judged, recent = now, latest(points, _MEASURE_SECONDS)
                pace = pace_of(recent)
                tolerance = RATE_TOLERANCE if stated_hz else SAME_RATE
                if expected and pace and abs(pace / expected - 1) <= tolerance:
                    return True
                if span >= _MEASURE_SECONDS:
                    patient = now - start < 2 * _MEASURE_SECONDS
                    if pace := steady_pace(recent, SAME_RATE if patient else RATE_TOLERANCE):
                        return not stated_hz and self._adopt(rounded(pace), expected)
            quiet = now - (points[-1][0] if points else start)
            if expected and (quiet > _QUIET_SECONDS or span > 2 * _MEASURE_SECONDS):
                return False
            if quiet > links.PATIENCE_SECONDS:
                raise self.silence(links.PATIENCE_SECONDS)
            if span > _CONFIRM_SECONDS:
                raise LinkError(f"{self.name} keeps no steady rate. {self._rate_advice()}")
            if blocks := list(self._receive()):
                arrivals.append((self.clock(), blocks))

    def _adopt(self, measured_hz: float, given_hz: float | None) -> bool:
        """A --rate that is far out is left for the meter to refute."""
        if given_hz and abs(measured_hz / given_hz - 1) > RATE_TOLERANCE:
            return False
        self.rate_hz, self.rate_is_measured = check_rate(measured_hz, self.name), True
        if given_hz:
            log.warning(
                "%s runs at %g Hz, not at the %g Hz of --rate, so the measured rate is used.",
                *(self.name, measured_hz, given_hz),
            )
        else:
            log.info("Measured the rate of %s: %g Hz.", self.name, measured_hz)
        return True

    def _rate_advice(self) -> str:
        return self._rate_fix

    @property
    def measured_hz(self) -> float | None:
        return self._meter.measured_hz

    @property
    def arrived(self) -> tuple[float, float]:
        return self._arrived

    def confirm_rate(self) -> None:
        """A source that falls silent or fails meanwhile is left for ``read`` to report."""
        deadline = self.clock() + _CONFIRM_SECONDS
        with self._news:
            while not (self._meter.confirmed or self._failure):
                if self.clock() > min(deadline, self._heard + _QUIET_SECONDS):
                    break
                self._news.wait(POLL_SECONDS)
        if self._meter.refuted:
            raise self._wrong_rate()

    def cue(self, label: str) -> None:
        with self._news:
            waiting = [block for _, block in self._queue]
            self._queue.clear()
        for block in waiting:
            self.announce(block)

    def close(self) -> None:
        self._stop()
        self._release()

    def _stop(self) -> None:
        self._closing = True
        self._thread.join(links.PATIENCE_SECONDS)

    def _read(self, seconds: float) -> Block | None:
        deadline = self.clock() + seconds
        with self._news:
            while not (self._queue or self._failure) and (left := deadline - self.clock()) > 0:
                self._news.wait(min(left, POLL_SECONDS))  # on Windows, Ctrl-C ends no wait
            if self._failure and (self._meter.refuted or not self._queue):
                raise self._failure
            if not self._queue:
                return None
            taken = [self._queue.popleft()]
            until = taken[0][0] + _TOGETHER_SECONDS
            while self._queue and not self._queue[0][1].gap and self._queue[0][0] <= until:
                taken.append(self._queue.popleft())
        self._arrived, blocks = (taken[0][0], taken[-1][0]), [block for _, block in taken]
        return replace(blocks[0], samples=np.concatenate([block.samples for block in blocks]))

    def _pump(self) -> None:
        try:
            while not self._closing:
                blocks = list(self._receive())
                self._accept(self.clock(), blocks)
                if self._meter.refuted:
                    raise self._wrong_rate()
                if blocks and self.clock() - self._heard > links.PATIENCE_SECONDS:
                    raise LinkError(
                        f"{self.name} has sent no whole frame for {links.PATIENCE_SECONDS:g} s. "
                        "If a channel holds NaN, leave it out with --channels."
                    )
        except Exception as error:
            with self._news:
                self._failure = error
                self._news.notify_all()

    def _accept(self, time: float, blocks: list[Block]) -> None:
        with self._news:
            if any(len(block.samples) for block in blocks):
                self._heard = time
            if frames := sum(map(self._frames_due, blocks)):
                self._meter.add(time, frames)
            if self._queue and time - self._queue[0][0] > _BACKLOG_SECONDS:
                self._queue = deque([(time, _lost([block for _, block in self._queue]))])
            passed = self._pauses.feed(time, blocks)
            if self._meter.doubted:  # nothing may be decided on, or recorded, at another rate
                passed = [_lost([block]) for block in passed]
            self._queue.extend((time, block) for block in passed)
            if self._queue:
                self._news.notify_all()
        measured = self._meter.measured_hz or self.rate_hz
        strays = self._meter.settled and abs(measured / self.rate_hz - 1) > _RATE_NOTICED
        if strays and not self._warned and not self._meter.refuted:
            self._warned = True
            log.warning("%s", self._wrong_rate())

    def _frames_due(self, block: Block) -> int:
        """Lost frames count, unless losses are the rule: every other frame is half the rate."""
        lost = block.lost if self._unbroken >= _LEAST_UNBROKEN else 0
        self._unbroken = len(block.samples) + (0 if block.gap else self._unbroken)
        return len(block.samples) + lost

    def _wrong_rate(self) -> LinkError:
        measured = float(f"{self._meter.measured_hz:.3g}")
        rate = "its earlier" if self.rate_is_measured else "the stated"
        return LinkError(
            f"{self.name} runs at about {measured:g} Hz, not at {rate} rate of "
            f"{self.rate_hz:g} Hz. {self._rate_advice()}"
        )


def _lost(blocks: list[Block]) -> Block:
    frames = sum(len(block.samples) + block.lost for block in blocks)
    return Block(blocks[0].samples[:0], True, frames)
