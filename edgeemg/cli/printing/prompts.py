"""Telling the wearer what to do, on standard error."""

import math
import os
import sys
from typing import TYPE_CHECKING

from edgeemg.cli.printing import console
from edgeemg.text import printable

if TYPE_CHECKING:
    from edgeemg.live.record import Prompt

_BAR_CELLS = 20
_WIPE_LINE = "\r\x1b[2K"


class Prompter:
    """One line that counts down on a terminal; a line for each change anywhere else."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._shown = ""

    def __call__(self, prompt: "Prompt") -> None:
        text = self._line(prompt) if self._live else _plain(prompt)
        if text == self._shown:
            return
        self._shown = text
        if self._live:
            print(_WIPE_LINE + text, end="", file=sys.stderr, flush=True)
        elif text:
            console.note(text)

    def _line(self, prompt: "Prompt") -> str:
        from rich.cells import cell_len, set_cell_size

        if prompt.phase == "done":
            return ""
        # The time comes before the label, which a narrow terminal may cut.
        seconds = f"{max(1, math.ceil(prompt.seconds_left))} s"
        action = (
            "relax, next:" if prompt.phase != "hold" else "FOLLOW" if prompt.targets else "HOLD"
        )
        text = f"{prompt.number}/{prompt.total}  {seconds}  {action} {printable(_task(prompt))} "
        room = (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1
        if cell_len(text) > room:
            text = set_cell_size(text, room)
        if prompt.phase != "hold":
            return text
        if prompt.targets:
            track = _track(prompt.targets[prompt.label], room - cell_len(text) - 1)
            return f"\x1b[1;7m{text}\x1b[0m{track}"
        cells = min(_BAR_CELLS, room - cell_len(text) - 1)
        filled = round(cells * prompt.fraction)
        bar = " " + "#" * filled + "." * (cells - filled) if cells > 3 else ""
        return f"\x1b[1;7m{text}\x1b[0m{bar}"


def _track(target: float, room: int) -> str:
    """Rest is in the middle."""
    half = min(_BAR_CELLS, (room - 1) // 2)
    cells = ["."] * half + ["|"] + ["."] * half
    cells[max(0, half + round(half * target))] = "O"
    return " " + "".join(cells) if half > 1 else ""


def _task(prompt: "Prompt") -> str:
    return f"{prompt.label} ({prompt.position})" if prompt.position else prompt.label


def _plain(prompt: "Prompt") -> str:
    place = f"{prompt.number}/{prompt.total}"
    return {
        "relax": f"{place} Relax; {_task(prompt)} in {max(1, math.ceil(prompt.seconds_left))} s",
        "hold": f"{place} {'Follow' if prompt.targets else 'Hold'} {_task(prompt)}",
        "done": "",
    }[prompt.phase]
