"""Notices a link that is slower than the armband believes, as behind a Bluetooth bridge."""

from typing import NamedTuple

from edgeemg.armband.protocol import COUNTER_MODULUS, Samples

_SIGNAL_SECONDS = 1.0  # over which loss is judged
_DEAF_SECONDS = 3.0  # by the clock, where too little arrives whole to tell the time by
_MOST_LOST = 0.1
_FEWEST_GAPS = 3  # one long gap is an outage
_DEAF_BYTES = 2048  # for each whole packet: four times the longest


class Shortfall(NamedTuple):
    lost: float  # the share of the samples; 1 if hardly a packet arrives whole
    bytes_per_second: float


class Throughput:
    """Of one unbroken stream of samples."""

    def __init__(self, rate_hz: float, now: float) -> None:
        self._rate_hz = rate_hz
        self._expected: int | None = None
        self._begin(now)

    def hear(self, size: int, packets: int) -> None:
        self._bytes += size
        self._packets += packets

    def count(self, block: Samples) -> None:
        frames = len(block.data) // (3 * block.channels)
        lost = 0 if self._expected is None else (block.first - self._expected) % COUNTER_MODULUS
        self._expected = block.first + frames
        self._frames += frames + lost
        # A link loses whole blocks. An armband that misses samples cuts its blocks short.
        if lost and frames > 1 and lost % frames == 0:
            self._lost += lost
            self._gaps += 1

    def shortfall(self, now: float) -> Shortfall | None:
        found = None
        if (seconds := self._frames / self._rate_hz) >= _SIGNAL_SECONDS:
            if self._gaps >= _FEWEST_GAPS and self._lost > _MOST_LOST * self._frames:
                found = Shortfall(self._lost / self._frames, self._bytes / seconds)
        elif now - self._since < _DEAF_SECONDS:
            return None
        elif self._bytes > _DEAF_BYTES * (self._packets + 1):
            found = Shortfall(1.0, self._bytes / (now - self._since))
        else:
            return None
        self._begin(now)
        return found

    def _begin(self, now: float) -> None:
        self._since = now
        self._bytes = self._packets = self._frames = self._lost = self._gaps = 0
