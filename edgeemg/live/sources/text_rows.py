"""Numbers from the lines that a sketch prints.

A line's *shape* is what is left of it without its numbers. The usual shape is learnt from the
first lines, and from then on a line of any other shape is never read as a row.
"""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.units import unit_named
from edgeemg.loading.columns import names
from edgeemg.loading.formats.text.layout import COMMENT
from edgeemg.loading.formats.text.serial_logs import MONITOR_TIME
from edgeemg.text import natural_key

MAX_LINE_BYTES = 1 << 14
LEAST_ROWS = 20  # to learn a layout from

_LINE_END = re.compile(rb"[\r\n]+")
# Digits within a name ("emg1", "Sensor 1:") are part of the shape.
_NUMBER = re.compile(
    r"(?<![\w.])([-+]?(?:[0-9]++(?>\.[0-9]*+|)|\.[0-9]++)(?>[eE][-+]?[0-9]++|))(?! ?[:=])"
)
_BLANKS = re.compile(r"[ \t]+")
_LABEL = re.compile(r"(?<!\w)[^\W\d]{3,}+(?!\w| ?\w{0,20} ?[:=])")  # such as a gesture's name
_KEY = re.compile(r"([^\W\d]\w{0,30}(?: \w{1,20})?) ?[:=] ?$")
_UNIT = re.compile(r" ?([mµμu]?V)(?!\w| ?[:=])")
_COMMA_NUMBER = r"-?[0-9]++(?>,[0-9]++|)"
_DECIMAL_COMMAS = re.compile(rf"{_COMMA_NUMBER}(?>(?:[;\t ]++{_COMMA_NUMBER})+);?")
_ONE_WORD = re.compile(r"[^\W\d]\w*")

Shape = tuple[str, ...]  # the text around the numbers


class Lines:
    """Bytes, cut anywhere, into lines. Holds a bounded backlog."""

    def __init__(self) -> None:
        self._backlog = b""

    def feed(self, data: bytes) -> list[str]:
        """The first line of all may be empty, to show that nothing was cut off."""
        *pieces, rest = _LINE_END.split(self._backlog + data)
        self._backlog = rest[: MAX_LINE_BYTES + 1]
        return [
            "\ufffd" if len(piece) > MAX_LINE_BYTES else piece.decode(errors="replace").strip(" \t")
            for piece in pieces
        ]


def take_apart(line: str, decimal_comma: bool = False) -> tuple[Shape, list[str]]:
    if stamp := MONITOR_TIME.match(line):
        line = line[stamp.end() :]
    parts = _NUMBER.split(line.replace(",", ".") if decimal_comma else line)
    return _shape(tuple(parts[::2])), parts[1::2]


@lru_cache(maxsize=64)
def _shape(texts: Shape) -> Shape:
    """Padding and the words of a label may change from row to row."""
    return tuple(_BLANKS.sub(" ", _LABEL.sub("a", text)).strip(" ") for text in texts)


class Layout(NamedTuple):
    shapes: tuple[Shape, ...]  # of the lines of one row: several where each has one pair
    names: tuple[str, ...]  # of the columns; "" for one that has none
    units: tuple[str | None, ...]
    decimal_comma: bool


def learn(lines: Sequence[str], decimal: str | None = None) -> Layout | None:
    """The layout of the later lines, or None unless most of them have one."""
    late = [line for line in lines[len(lines) // 3 :] if line and not COMMENT.match(line)][-400:]
    commas = sum("," in line and bool(_DECIMAL_COMMAS.fullmatch(line)) for line in late)
    comma = decimal == "comma" if decimal else 2 * commas > len(late)
    found = [take_apart(line, comma)[0] for line in late]
    counts = Counter(shape for shape in found if len(shape) > 1)
    if not counts:
        return None
    usual, most = counts.most_common(1)[0]
    shapes = [usual]
    if len(usual) == 2 and _key(usual[0]):
        shapes = [s for s in counts if len(s) == 2 and _key(s[0]) and 2 * counts[s] > most]
        shapes = _from_the_first(shapes, [take_apart(line, comma)[0] for line in lines])
    if sum(counts[shape] for shape in shapes) < 0.6 * len(late) or most < LEAST_ROWS // 2:
        return None
    keys = [_key(text) for shape in shapes for text in shape[:-1]]
    if not any(keys):
        keys = _heading(lines, usual, comma) or keys
    after = [_UNIT.match(text) for shape in shapes for text in shape[1:]]
    units = [
        unit_named(unit[1] if unit else names.split_unit(key)[1] or "")
        for unit, key in zip(after, keys, strict=True)
    ]
    return Layout(tuple(shapes), tuple(keys), tuple(units), comma)


def _key(text: str) -> str:
    return found[1] if (found := _KEY.search(text[-60:])) else ""


def _from_the_first(cycle: list[Shape], seen: list[Shape]) -> list[Shape]:
    """Lines of one pair each, as Teleplot takes them, in the order of a row."""
    order = [shape for shape in seen if shape in cycle]
    following = Counter(pairwise(order))
    numbered = all(_key(shape[0])[-1].isdecimal() for shape in cycle)  # we may join at any of them
    row = [min(cycle, key=lambda shape: natural_key(_key(shape[0]))) if numbered else order[0]]
    while rest := [shape for shape in cycle if shape not in row]:
        row.append(max(rest, key=lambda shape: following[row[-1], shape]))
    return row


def _heading(lines: Sequence[str], shape: Shape, comma: bool) -> list[str]:
    """The names in a line just above rows. A greeting has other words, or other marks."""
    width = len(shape) - 1
    separator = next((mark for mark in ",;|" if width > 1 and mark in shape[1]), None)
    for above in reversed(range(len(lines) - 1) if width > 1 else ()):
        line = lines[above]
        if take_apart(line, comma)[0] == shape:
            continue
        line = line.lstrip("#/ ").rstrip(",;")
        cells = [cell.strip() for cell in line.split(separator or ("\t" if "\t" in line else None))]
        known = all(
            names.role_named(cell) or names.is_numbered_channel(cell) or names.is_muscle(cell)
            for cell in cells
        )
        words = separator and " " not in line and all(map(_ONE_WORD.fullmatch, cells))
        if len(cells) == width and (known or words) and max(map(len, cells)) <= 40:
            return cells
    return []


class Parsed(NamedTuple):
    values: NDArray[np.float64]  # rows × columns
    breaks: list[int]  # rows (or their count) before which a line was not understood


class Rows:
    """Reads lines of a known layout."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.damaged = 0  # lines, after the first row
        self.strangers = 0  # lines not understood since two rows last followed each other
        self.last_stranger = ""
        self._started = self._after_row = False
        self._row: list[str] = []
        self._place = 0  # among the lines of one row

    def feed(self, lines: Sequence[str]) -> Parsed:
        shapes = self.layout.shapes
        rows: list[list[str]] = []
        breaks: list[int] = []
        for line in filter(None, lines):
            shape, numbers = take_apart(line, self.layout.decimal_comma)
            if shape != shapes[self._place]:
                if COMMENT.match(line) and not numbers:  # one with numbers may be a damaged row
                    continue
                self._row, self._place = [], 0
                self.strangers, self._after_row = self.strangers + 1, False
                self.last_stranger = line
                self.damaged += self._started
                if self._started and len(rows) not in breaks[-1:]:
                    breaks.append(len(rows))
                if shape != shapes[0]:
                    continue
            self._row += numbers
            self._place = (self._place + 1) % len(shapes)
            if self._place == 0:
                rows.append(self._row)
                self.strangers = 0 if self._after_row else self.strangers
                self._row, self._started, self._after_row = [], True, True
        return Parsed(np.array(rows, np.float64).reshape(-1, len(self.layout.names)), breaks)
