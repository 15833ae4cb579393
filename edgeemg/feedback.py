"""Notes, warnings and progress from library code. The command line decides how they look."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

log = logging.getLogger("edgeemg")

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]


@contextmanager
def _silent(description: str, total: float | None) -> Iterator[Advance]:
    yield lambda amount: None


_display: Display = _silent


def set_display(display: Display) -> None:
    global _display
    _display = display


def progress(description: str, total: float | None) -> AbstractContextManager[Advance]:
    """Mark long work: ``with progress("Reading", n) as advance: ...; advance(1)``."""
    return _display(description, total)
