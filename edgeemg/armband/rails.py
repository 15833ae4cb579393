"""The reference for firmware/app/rail_watch.h, which watches a model with no guard.

`verify` expects it of an armband, and `monitor` does it for a model that runs on the computer.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class RailWatch:
    def __init__(self, rails: tuple[float, float], rate_hz: int, envelope: bool = False) -> None:
        self._rails = rails
        self._full = rate_hz // 2 if envelope else max(3, rate_hz // 40)
        self._counting: dict[int, tuple[int, bool]] = {}  # by channel: its count, and if stuck

    def take(self, samples: NDArray[Any]) -> NDArray[np.int64]:
        """For each frame, the first channel (from 1) that is stuck at a rail, or 0."""
        railed = (samples <= self._rails[0]) | (samples >= self._rails[1])
        first = np.zeros(len(samples), np.int64)
        channels = {*np.flatnonzero(railed.any(axis=0)).tolist(), *self._counting}
        for channel in sorted(channels, reverse=True):
            count, stuck = self._counting.pop(channel, (0, False))
            for frame, at_rail in enumerate(railed[:, channel].tolist()):
                count = min(self._full, count + 1) if at_rail else max(0, count - 1)
                if stuck := count == self._full or (stuck and count > 0):
                    first[frame] = channel + 1
            if count:
                self._counting[channel] = (count, stuck)
        return first


def stretches_run(
    counts: NDArray[Any], rails: tuple[int, int], rate_hz: int
) -> list[tuple[int, int]]:
    """The first and the stop frame of each stretch of raw EMG that reaches a freshly reset core."""
    blocked = RailWatch(rails, rate_hz).take(counts) > 0
    edges = np.flatnonzero(np.diff(blocked, prepend=True, append=True)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
