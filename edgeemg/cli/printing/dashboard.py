"""How ``monitor`` looks: a live panel on a terminal, or a line for each change in a log."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.cells import cell_len, set_cell_size
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from edgeemg.armband.status import Status
from edgeemg.cli.printing import console
from edgeemg.live import wording
from edgeemg.text import listing, printable

_REDRAW_SECONDS = 0.08
_LOG_SECONDS = 2.0  # between lines while nothing changes
_DECADES = 3.0  # a full bar is 1000 µV and an empty one 1 µV
_MAX_BAR_CELLS = 50
_MAX_NAME_CELLS = 12
_MOST_OUTPUTS = 24
_OUTPUTS = "outputs"
_LIKELIEST = 3  # classes whose probability is shown

Show = Callable[[Status], None]
Ranges = Sequence[tuple[str, float, float]]  # each continuous output's name, least and most


@contextmanager
def display(
    title: str, channel_names: Sequence[str], volts: bool = True, ranges: Ranges = ()
) -> Iterator[Show]:
    """Without ``volts`` the source states no unit, and levels are in its own numbers."""
    terminal = Console(markup=False, emoji=False, highlight=False)
    if not terminal.is_terminal or terminal.is_dumb_terminal:
        console.say(title)
        yield _Log(" uV" * volts)
        return
    drawn, gesture = -math.inf, ""

    def show(status: Status) -> None:
        nonlocal drawn, gesture
        if _gesture(status) != gesture or time.monotonic() - drawn >= _REDRAW_SECONDS:
            drawn, gesture = time.monotonic(), _gesture(status)
            full = "#" if terminal.options.ascii_only else "█"
            view = panel(title, channel_names, status, terminal.width, full, volts, ranges)
            live.update(view, refresh=True)

    with Live(console=terminal, auto_refresh=False) as live:
        yield show


def panel(
    title: str,
    names: Sequence[str],
    status: Status,
    width: int,
    full: str,
    volts: bool = True,
    ranges: Ranges = (),
) -> Group:
    """Everything is ``Text``, so nothing that the armband sends is read as markup."""
    style = "bold" if status.label is not None or status.outputs else "yellow"
    lines = [Text(printable(title), "dim"), Text(), Text(printable(_gesture(status)), style)]
    names = [printable(name) for name in names]
    margin = min(
        _MAX_NAME_CELLS, max(map(cell_len, [*names, "confidence", *(r[0] for r in ranges)]))
    )
    if width < 48:
        margin = 4

    def row(name: str, fraction: float, value: str, problem: str = "") -> Text:
        cells = max(1, min(_MAX_BAR_CELLS, width - margin - 19))
        filled = round(cells * min(1.0, max(0.0, fraction)))
        return Text.assemble(
            f"{set_cell_size(name, margin)} ",
            (full * filled, "red" if problem else "cyan"),
            ("." * (cells - filled), "dim"),
            f" {value:>8} ",
            (problem, "bold red"),
            no_wrap=True,
        )

    for name, least, most in ranges[:_MOST_OUTPUTS]:
        now = (status.outputs or {}).get(name)
        share = 0 if now is None or most <= least else (now - least) / (most - least)
        lines.append(row(printable(name), share, "" if now is None else f"{now:.3g}"))
    shares = (("confidence", status.confidence), ("strength", status.strength))
    for name, fraction in () if ranges else shares:
        lines.append(row(name, fraction or 0.0, "" if fraction is None else f"{fraction:.0%}"))
    if status.probabilities:
        lines.append(Text(printable(_likeliest(status.probabilities)), "dim", no_wrap=True))
    lines.append(Text())
    for number, (name, level) in enumerate(zip(names, status.levels_uv, strict=True), 1):
        problem = "lead-off" if number in status.lead_off else "railed" * (number in status.railed)
        if number == status.left_out:
            problem = "left out"
        elif number == status.fault_channel:
            problem = problem or status.fault or ""
        value = f"{level:.0f} uV" if level < 9999.5 else f"{level / 1000:.0f} mV"
        value = value if volts else f"{level:.3g}"
        lines.append(row(name, math.log10(max(1.0, level)) / _DECADES, value, problem))
    lines += [Text(), *(Text(note, "cyan") for note in wording.adaptations(status))]
    lines += [Text(printable(wording.health(status))), Text("Ctrl-C stops.", "dim")]
    return Group(*lines)


class _Log:
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._said, self._time = "", -math.inf

    def __call__(self, status: Status) -> None:
        problems = [
            f"{name} {listing(channels)}"
            for name, channels in (("lead-off", status.lead_off), ("railed", status.railed))
            if channels
        ]
        text = "; ".join(
            [_gesture(status), *problems, *wording.adaptations(status), wording.health(status)]
        )
        if text != self._said or status.time_s - self._time >= _LOG_SECONDS:
            self._said, self._time = text, status.time_s
            levels = " ".join(
                format(level, ".0f" if self._unit else ".3g") for level in status.levels_uv
            )
            values = (f" {name} {value:.3g}" for name, value in (status.outputs or {}).items())
            text = text.replace(_OUTPUTS, _OUTPUTS + ",".join(values), 1)
            console.say(f"{status.time_s:7.2f} s  {text}; levels {levels}{self._unit}")


def _gesture(status: Status) -> str:
    if status.label is not None:
        return status.label
    if status.outputs:
        return _OUTPUTS
    reason = wording.reason(status)
    return f"no decision ({reason})" if reason else "no decision"


def _likeliest(probabilities: dict[str, float]) -> str:
    ranked = sorted(probabilities.items(), key=lambda pair: -pair[1])[:_LIKELIEST]
    return ", ".join(f"{label} {share:.0%}" for label, share in ranked)
