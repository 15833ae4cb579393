"""A free-running source on a clock of its own, whose thread's work is done as it is read."""

from unittest import mock

from edgeemg.live.sources.base import Block, numbered
from edgeemg.live.sources.free_running import FreeRunningSource
from edgeemg.loading.options import ReadOptions

BURST = 0.01


class TimedSource(FreeRunningSource):
    """`true_hz` is a rate, or gives the frames sent by a time. Add to `now` to stay away."""

    title = "timed"

    def __init__(self, true_hz, given_hz, samples):
        super().__init__("the clockwork", ReadOptions(rate=given_hz))
        self.now, self._sent_at, self._sent, self._samples = 0.0, 0.0, 0, samples
        self._due = true_hz if callable(true_hz) else lambda seconds: seconds * true_hz
        self.clock = lambda: self.now
        self._settle_channels(numbered(samples.shape[1]), range(samples.shape[1]))
        with mock.patch("threading.Thread"):
            self._start(None)

    def _receive(self):
        self._sent_at += BURST
        self.now = max(self.now, self._sent_at)
        first, self._sent = self._sent, int(self._due(self._sent_at) + 1e-6)
        return [Block(self._samples[first : self._sent])]

    def _read(self, seconds):
        while not self._queue or self._sent_at + BURST <= self.now:
            blocks = self._receive()
            self._accept(self._sent_at, blocks)
        return super()._read(seconds)

    def _release(self):
        pass
