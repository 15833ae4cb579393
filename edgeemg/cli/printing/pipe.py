"""Keeping live lines from growing old in a pipe, whose buffer would hold many seconds of them."""

import json
import os
import stat
import sys
import time
from contextlib import suppress
from dataclasses import asdict, replace

from edgeemg.armband.status import LATE, Status

_PATIENCE_SECONDS = 0.3
_POLL_SECONDS = 0.0005


class PacedLines:
    """Prints a status as JSON once the last has been read. A reader who stays away gets "late"."""

    def __init__(self) -> None:
        self._away = False
        self._skipped = 0

    def __call__(self, status: Status) -> None:
        if self._away and unread_bytes():
            self._skipped += status.fault is None
            return
        line = self._print(status)
        # Waiting here makes the reader's pace the loop's, so what is late by then is skipped.
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while (unread := unread_bytes()) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        self._away = unread > 0
        if self._away and status.fault is None:
            # A line that is partly read, or that lies among another writer's, stays where it is.
            self._skipped += unread == len(line) and _take_back(line)
            self._print(status.without_decision(LATE))

    def _print(self, status: Status) -> bytes:
        counted = replace(status, skipped=status.skipped + self._skipped)
        line = json.dumps(asdict(counted), allow_nan=False) + "\n"
        print(line, end="", flush=True)  # in one write, so that no other writer can split it
        return line.encode()


def _take_back(line: bytes) -> bool:
    """Remove the one line that is in the pipe, as Linux lets its writer do."""
    with suppress(OSError):
        descriptor = sys.stdout.fileno()
        other_end = os.open(f"/proc/self/fd/{descriptor}", os.O_RDONLY | os.O_NONBLOCK)
        try:
            waiting = os.read(other_end, len(line))
        finally:
            os.close(other_end)
        if waiting == line:
            return True
        os.write(descriptor, waiting)  # the reader began on it at this very moment
    return False


def unread_bytes() -> int:
    """Of standard output; 0 where the system does not tell, or if the reader has gone."""
    if sys.platform != "win32":
        import fcntl
        import select
        import termios

        with suppress(OSError, ValueError):
            descriptor = sys.stdout.fileno()
            facts = os.fstat(descriptor)
            pipe = stat.S_ISFIFO(facts.st_mode)
            if sys.platform != "linux":
                unread = facts.st_size if pipe else 0
            elif pipe or stat.S_ISSOCK(facts.st_mode):
                request = termios.FIONREAD if pipe else termios.TIOCOUTQ
                unread = int.from_bytes(fcntl.ioctl(descriptor, request, bytes(4)), sys.byteorder)
            else:
                return 0
            closed = select.poll()
            closed.register(descriptor, 0)  # errors and hang-ups are always reported
            return 0 if closed.poll(0) else unread
    return 0
