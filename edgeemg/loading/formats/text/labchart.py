"""LabChart's text export: blocks under headers, with comments after the rows that they mark."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice

import numpy as np

from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.formats.biosignals import (
    alike_blocks,
    comment_spans,
    mark_by_units,
    rate_of_interval,
)
from edgeemg.loading.formats.text import numbers
from edgeemg.loading.formats.text.body import read_body
from edgeemg.loading.formats.text.cells import SPACES, split_line, trimmed
from edgeemg.loading.formats.text.header import Heading
from edgeemg.loading.formats.text.layout import find_layout
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, Role, Table

Header = dict[str, list[str]]  # the cells after each keyword, which is in lower case

_KEYWORDS = (
    "Interval|(?:Excel)?DateTime|TimeFormat|DateFormat|Channel ?Title|Range|UnitName|"
    "TopValue|BottomValue"
)
_SETTING = re.compile(rf"[ \t\"']{{0,40}}({_KEYWORDS}) ?=[\"']?(.*)", re.IGNORECASE)
_OWN_SETTING = re.compile(r"^[ \t\"']{0,40}(Channel ?Title|TimeFormat) ?=", re.I | re.MULTILINE)
# "#*" is for all channels and "#2" for the second. One row can have several.
_COMMENT = re.compile(r"(?<![^\s,;|\"])#(?:\*|\d{1,2}(?=[\s\"]|$))")
_QUANTITY = re.compile(r"([-+±]?[0-9][0-9.,]{0,30}(?:[eE][-+]?[0-9]{1,3})?)\s?(.*)")
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,16}m")  # of a terminal that the text was copied from
_ROW_START = re.compile(r"^[ \t\"']{0,40}-?[0-9]", re.MULTILINE)
_LEAST_BARE_ROWS = 8  # above the first header; fewer are a title
_MOST_CLOCKS = 2  # a time and a date


def is_export(text: str) -> bool:
    """By its header or, where that was switched off, by a comment after a row of numbers."""
    if _OWN_SETTING.search(text, 0, 4096):
        return True
    return bool(re.match(r"[-0-9]", text)) and "\t#* " in text


def tables_in(text: str, source: str, options: ReadOptions, row_word: str) -> list[Table]:
    blocks = []
    for header, separator, rows, lines_above in _blocks(_COLOUR.sub("", text)):
        rows, comments = _without_comments(rows, separator)
        if not re.search("[0-9]", rows):
            blocks.append(Table([]))
            continue
        layout = find_layout(rows, source, options.decimal, separator)
        table = read_body(rows, layout, Heading(), source, row_word, lines_above)
        _describe(table, header, layout.width, f"{source}, {table.place(0)}")
        if "channeltitle" in header and not (options.unit or any(c.unit for c in table.columns)):
            log.warning(
                f"{source} has no line 'Range=' with a unit for each channel. Give it with --unit."
            )
        lines = table.row_numbers or ()
        placed = [(bisect_left(lines, lines_above + line), text) for line, text in comments]
        table.spans = comment_spans(placed, len(lines))
        blocks.append(table)
    return alike_blocks(blocks, options, source)


def _lines_with(text: str, mark: str) -> Iterator[tuple[int, int]]:
    """Where each such line starts and ends. Few have the mark, so the rest are never split."""
    end = 0
    while (found := text.find(mark, end)) >= 0:
        end = text.find("\n", found) + 1 or len(text)
        yield text.rfind("\n", 0, found) + 1, end


def _blocks(text: str) -> Iterator[tuple[Header, str, str, int]]:
    """Each block's header, separator and rows, and the number of lines above those rows."""
    header: Header = {}
    separator, position, lines = "\t", 0, 0
    for start, end in _lines_with(text, "="):
        if not (setting := _SETTING.match(text, start, end)):
            continue
        keyword, rest = setting[1].lower().replace(" ", ""), setting[2]
        between = text[position:start]
        rows = len(list(islice(_ROW_START.finditer(between), _LEAST_BARE_ROWS)))
        if keyword in header or rows >= (1 if header else _LEAST_BARE_ROWS):
            yield header, separator, between, lines
            header = {}
        if rest.strip():
            first = rest.lstrip(" ")[0]
            separator = first if first in "\t;,|" else SPACES
        header[keyword] = _cells(rest, separator)
        lines += text.count("\n", position, end)
        position = end
    yield header, separator, text[position:], lines


def _cells(rest: str, separator: str) -> list[str]:
    if separator != SPACES:
        return trimmed(split_line(rest.lstrip(" "), separator)[1:])
    aligned = "  " in rest.strip() and '"' not in rest
    return re.split(" {2,}", rest.strip()) if aligned else split_line(rest, SPACES)


def _without_comments(rows: str, separator: str) -> tuple[str, list[tuple[int, str]]]:
    """The rows alone, and each comment with the number of its line among them, from 1."""
    parts, comments, position, line = [], [], 0, 1
    # A spreadsheet gives every row a cell for comments; LabChart only the rows that have one.
    plain = re.search(r"(?m)^[^#\n0-9]*[0-9][^#\n]*$", rows)
    usual = split_line(plain[0], separator) if plain else []
    for start, end in _lines_with(rows, "#"):
        found = _COMMENT.search(rows, start, end)
        if found is None or found.start() == start:
            continue
        line += rows.count("\n", position, start)
        cut = found.start() - (rows[found.start() - 1] == '"')
        tail = rows[cut:end].rstrip("\n")
        texts = _COMMENT.split(separator.join(trimmed(split_line(tail, separator))))
        comments += [(line, own) for text in texts if (own := text.strip(f" {separator}"))]
        row = rows[start:cut].rstrip(" ")
        if len(trimmed(split_line(row, separator))) == 1 < len(trimmed(usual)):
            row = ""  # a comment between two samples has only its time
        parts += [rows[position:start], row if usual[-1:] == [""] else row.removesuffix(separator)]
        position = cut + len(tail)
    return "".join([*parts, rows[position:]]), comments


def _describe(table: Table, header: Header, width: int, place: str) -> None:
    if interval := _QUANTITY.fullmatch(" ".join(header.get("interval", []))):
        step = numbers.parse(interval[1], "," if "," in interval[1] else ".")
        table.rate_hz = rate_of_interval(step or 0, interval[2] or "s")
    if titles := header.get("channeltitle"):
        # The header has no cell for the time and the date, and either may be switched off.
        rising = [*map(_could_be_clock, table.columns[:_MOST_CLOCKS]), False].index(False)
        first = min(rising, width - len(titles))
        if first < 0 or first + len(titles) < len(table.columns):
            raise InputError(
                f"{place}: ChannelTitle names {len(titles)} channels, which does not fit rows of "
                f"{len(table.columns)} values. Export it again from LabChart, with its tabs."
            )
        _assign_clocks(table.columns[:first])
        for column, title, unit in zip(
            table.columns[first:], titles, _units(header, len(titles)), strict=False
        ):
            column.name, column.unit = " ".join(title.split()), unit
    table.columns = [column for column in table.columns if not _is_switched_off(column)]
    mark_by_units(table.columns)


def _could_be_clock(column: Column) -> bool:
    if not column.numeric or column.cells is not None:
        return not _is_switched_off(column)
    steps = np.diff(column.values.astype(np.float64))
    return bool(np.sum(steps < 0) <= 0.05 * len(steps))


def _assign_clocks(columns: list[Column]) -> None:
    columns = sorted(columns, key=lambda column: column.values[0] == column.values[-1])
    for column, name in zip(columns, ("time", "date"), strict=False):
        column.name = name
        # Unless "Always seconds" is ticked, 59.999 is followed by 1:00.000.
        plain = name == "time" and column.cells is None
        column.assign(Role.TIME if plain else Role.OTHER, f"LabChart's {name}")


def _units(header: Header, count: int) -> list[str | None]:
    """That of a channel's conversion, where it has one; otherwise that of its range."""
    ranges, converted = header.get("range", []), header.get("unitname", [])
    if len(ranges) == 2 * count:  # spaces part the cells, and each number from its unit
        ranges = [" ".join(pair) for pair in zip(ranges[::2], ranges[1::2], strict=True)]
    units: list[str | None] = []
    for channel in range(count):
        own = converted[channel] if channel < len(converted) else ""
        limit = _QUANTITY.fullmatch(ranges[channel]) if len(ranges) == count else None
        units.append(own if own not in ("", "*") else (limit and limit[2]) or None)
    return units


def _is_switched_off(column: Column) -> bool:
    values = column.values
    return bool(np.all(values != values if column.numeric else values == "*"))
