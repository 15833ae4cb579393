"""Waiting for a source whose cable was pulled."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from edgeemg.armband.link import PortLostError
from edgeemg.errors import InputError
from edgeemg.live.sources.base import Source
from edgeemg.loading.time.rate_and_gaps import SAME_RATE

WAIT_SECONDS = 60.0
_RETRY_SECONDS = 0.25
_PSEUDO_TERMINALS = ("/dev/pts/", "/dev/ttys")


@dataclass(frozen=True)
class Replugging:
    open: Callable[[], Source]
    tell: Callable[[str], None]

    def __call__(self, lost: Source, loss: PortLostError) -> Source:
        """The same device on the same port, with the same listeners."""
        lost.close()  # while it is held, Linux would give the device another name
        if lost.name.startswith(_PSEUDO_TERMINALS):  # its number goes to the next new terminal
            raise loss
        self.tell(f"{loss} Waiting {WAIT_SECONDS:g} s for it to come back. Ctrl-C stops.")
        source = self._await(loss)
        if _kind(source) != _kind(lost) or not math.isclose(
            source.rate_hz, lost.rate_hz, rel_tol=SAME_RATE
        ):
            raise InputError(
                f"{lost.name} came back with other signal ({source}; it was {lost}). Plug in the "
                "same device, or record into another folder."
            )
        source.listeners = lost.listeners
        self.tell(f"{lost.name} is back. That repetition starts again.")
        return source

    def _await(self, loss: PortLostError) -> Source:
        deadline = time.monotonic() + WAIT_SECONDS
        while True:
            time.sleep(_RETRY_SECONDS)
            try:
                return self.open()
            except InputError as error:  # a new port is busy or forbidden for a moment, too
                if time.monotonic() > deadline:
                    raise PortLostError(f"{loss} It did not come back. {error}") from error


def _kind(source: Source) -> tuple[object, ...]:
    return source.title, source.stored_names, source.unit, source.rails, source.envelope
