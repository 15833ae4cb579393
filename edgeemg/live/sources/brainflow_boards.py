"""What BrainFlow's table of boards leaves out. It is all read from BrainFlow's drivers."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

GFORCES = ("gforce_pro", "gforce_dual")
GANGLIONS = ("ganglion", "ganglion_native")  # over Bluetooth

_CYTON_CHANNELS = "12345678QWERTYUI"
_CYTON_GAINS = (1, 2, 4, 6, 8, 12, 24)
_CYTON_SETTING = re.compile(f"x([{_CYTON_CHANNELS}])[01]([0-6])[0-7][01]{{3}}X")
_CYTON_MICROVOLTS = 4.5e6  # full scale, at a gain of 1
_GANGLION_MICROVOLTS = 1.2e6 / (1.5 * 51)
_NEAR_THE_RAIL = 0.999
_PACKETS = 100  # in a round of a Ganglion's counter
_LAST_OF_SAMPLES = 200  # higher numbers are impedances and messages


def rails_uv(board: str, commands: str, channels: Sequence[int]) -> tuple[float, float] | None:
    """Of these channels, from 0, after these commands. None if unknown, or if they differ."""
    if board.startswith("ganglion"):
        scales = {_GANGLION_MICROVOLTS}
    elif board.startswith("cyton"):
        codes = dict(_CYTON_SETTING.findall(commands))
        gains = {_CYTON_GAINS[int(codes.get(_CYTON_CHANNELS[c], -1))] for c in channels}
        scales = {_CYTON_MICROVOLTS / gain for gain in gains}
    else:
        return None
    rail = _NEAR_THE_RAIL * max(scales)
    return (-rail, rail) if len(scales) == 1 else None


class GanglionPackets:
    """Each packet's number is given to both of its samples.

    Firmware 3 counts 0 to 99, or 100 to 199. Firmware 2 counts 1 to 100, or 101 to 200, after a
    packet 0 that holds one sample.
    """

    def __init__(self) -> None:
        self._last: int | None = None
        self._run = 2  # samples with that number so far
        self._older = False

    def losses(self, values: NDArray[np.float64]) -> dict[int, int]:
        """Each row that follows a loss, with the frames lost."""
        found = {}
        for row, number in enumerate(np.nan_to_num(values).clip(0, 255).astype(int).tolist()):
            if number == self._last:
                self._run += 1
            elif number <= _LAST_OF_SAMPLES:
                if self._last is not None and (lost := self._lost(self._last, number)):
                    found[row] = lost
                self._last, self._run = number, 1 if self._last is not None else 2
        return found

    def _lost(self, last: int, number: int) -> int:
        self._older |= (last, self._run) == (0, 1) or number == _LAST_OF_SAMPLES
        if not self._older:
            return 0 if (last, number) == (_PACKETS, 0) else 2 * ((number - last - 1) % _PACKETS)
        before, after = (n and (n - 1) % _PACKETS + 1 for n in (last, number))
        return 2 * ((after - before - 1) % (_PACKETS + 1)) - (0 < after < before)
