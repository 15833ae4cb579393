"""What a port sends before any armband has answered on it."""

import math
from collections import deque

_PAUSE_SECONDS = 0.5
_STEADY_SECONDS = 0.4  # longer than a boot loader's messages last
_RECENT_BYTES = 512
_ROWS = 5  # of numbers, that tell of a sketch
_MOST_READS = 1 << 16


class Unasked:
    def __init__(self, baud: int | None) -> None:
        self.baud = baud  # at which the port is read now
        self.reads: deque[tuple[float, bytes]] = deque(maxlen=_MOST_READS)  # with their times
        self.missed_start = False  # some of it was garbled by a rate that has since been left
        self._recent = b""
        self._since = self._last = -math.inf

    def hear(self, data: bytes, now: float) -> None:
        if data:
            self._since = now if now - self._last > _PAUSE_SECONDS else self._since
            self._last = now
            self._recent = (self._recent + data)[-_RECENT_BYTES:]
            self.reads.append((now, data))

    def note_baud(self, baud: int) -> None:
        if baud != self.baud and is_binary(self._recent):
            self.missed_start, self._recent = True, b""
            self.reads.clear()
        self.baud = baud

    @property
    def steady_seconds(self) -> float:
        """For how long bytes have been coming with no pause."""
        return self._last - self._since if self.reads else 0.0

    @property
    def steady(self) -> bool:
        return self.steady_seconds > _STEADY_SECONDS

    def is_printing(self, now: float) -> bool:
        """Whether rows of numbers are coming."""
        rows = self._recent.decode(errors="replace").replace("\t", " ").splitlines()[1:-1][-_ROWS:]
        wanted = _ROWS if len(self._recent) < _RECENT_BYTES else 1  # long rows fill it
        return (
            now - self._last <= _PAUSE_SECONDS
            and len(rows) >= wanted
            and not is_binary(self._recent[-_RECENT_BYTES // 8 :])
            and all(row.isprintable() and any(map(str.isdigit, row)) for row in filter(None, rows))
        )


def is_binary(heard: bytes | bytearray) -> bool:
    recent = heard[-_RECENT_BYTES:]
    odd = sum(byte > 126 or (byte < 32 and byte not in b"\t\r\n") for byte in recent)
    return 4 * odd > len(recent)
