"""Keep users' text (labels, channel and file names) as text wherever it is written."""

import re
import unicodedata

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
