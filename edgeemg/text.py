"""Keep users' text (labels, channel and file names) as text wherever it is written."""

import re
import unicodedata
from collections.abc import Iterable

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_DIRECTION_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def printable(text: str) -> str:
    """Spell out the control characters that a terminal would act on."""
    return "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) in ("Cc", "Cs") or character in _DIRECTION_OVERRIDES
        else character
        for character in text
    )


def csv_cell(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if text.lstrip("'").startswith(("=", "+", "-", "@", "\t", "\r")) and not _NUMBER.fullmatch(
        text
    ):
        return "'" + text
    return text


def natural_key(text: str) -> tuple[list[tuple[int, int | str]], str]:
    """Sort key that puts "2" before "10" and "day2" before "day10"."""
    parts = re.split(r"([0-9]{1,18})", text)
    return [(0, int(part)) if i % 2 else (1, part) for i, part in enumerate(parts)], text


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items separated by commas, cut short so that a message stays one paragraph."""
    names = [str(item) for item in items]
    shown = ", ".join(name if len(name) <= 60 else name[:57] + "..." for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def band_placement(turn: float, mirrored: bool | None) -> str:
    turned = f"turned by {turn:g} electrode{'s' * (turn != 1)}"
    ways = ["mirrored"] * bool(mirrored) + [turned] * bool(turn)
    return " and ".join(ways) or "where it was in training"


def output_shares(right: float | None, wrong: float | None, still: float | None) -> str:
    """What a device would do, in the words that every command uses."""
    return f"{right or 0:.1%} right, {wrong or 0:.1%} wrong gesture, {still or 0:.1%} no movement"
