"""The columns of a file that may hold labels, and what their names say of them."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.decoding import decode, read_bytes
from edgeemg.loading.columns import names
from edgeemg.loading.formats import SUFFIXES, format_of, read_tables, read_variables
from edgeemg.loading.formats.text import numbers
from edgeemg.loading.formats.text.cells import SPACES, split_line
from edgeemg.loading.formats.text.layout import COMMENT
from edgeemg.loading.formats.variables import Variables, from_one_hot
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, Role
from edgeemg.loading.time.clock_columns import looks_like_clock, times_of

# Searched in a column's words. The first match wins.
_PARTS = tuple(
    (part, re.compile(pattern))
    for part, pattern in (
        ("durations", r"\b(duration|dur|length)\b"),
        ("stops", r"\b(end|stop|offset|until|finish)(time)?\b|^to\b"),
        ("starts", r"\b(start|onset|begin|latency)(time)?\b|^from\b"),
        ("files", r"\b(file|filename|path|recording)\b"),
        ("labels", r"^(trial type|type|name|text|description|value|y|code)$"),
    )
)
_BY_ROLE = {
    Role.TIME: "starts",
    Role.COUNTER: "starts",
    Role.LABEL: "labels",
    Role.MARKER: "labels",
}
_TIME = re.compile(r"([+-]?[0-9.,]+)\s*([^\W\d_]+)\.?")
_HEADS = ("label", "labels", "gesture", "class")
_PROBE_LINES = 200


def part_named(column: Column) -> str | None:
    words, role = names.words(column.name), names.role_named(column.name)
    if not column.numeric and str(column.values[0]).lower().endswith(SUFFIXES):
        return "files"
    part = next((part for part, pattern in _PARTS if pattern.search(words)), None)
    part = part or (role and _BY_ROLE.get(role))
    timed = column.numeric or looks_like_clock(column.values)
    return part if timed or part in ("files", "labels") else None


def label_columns(path: Path, options: ReadOptions) -> list[Column]:
    return [_in_seconds(column, options.decimal) for column in _columns(path, options)]


def _in_seconds(column: Column, decimal: str | None) -> Column:
    """Times such as "1.5 s" and "200ms". A cell that is no such time is left to be refused."""
    cells = column.values if column.cells is None else column.cells
    if cells.dtype.kind in "iuf" or not len(cells) or looks_like_clock(cells):
        return column
    part = part_named(Column(column.name, np.zeros(1)))
    timed = part in ("starts", "stops", "durations")
    if not timed and (part or names.role_named(column.name)):
        return column
    texts = [str(cell).strip() for cell in cells]
    seconds = {text: _seconds(text, decimal) for text in set(texts)}
    values = np.array([seconds[text] for text in texts])
    if np.isfinite(values).all() or (timed and np.any(values > 0)):
        return Column(column.name, values, np.array(texts, object), unit="s")
    if timed and not column.numeric and all(text[:1].isdecimal() for text in texts):
        return Column(column.name, values, np.array(texts, object))
    return column


def _seconds(cell: str, decimal: str | None) -> float:
    """Only 0 needs no unit, and 1,500 ms needs --decimal."""
    found = _TIME.fullmatch(cell[:64])
    if found is None:
        return 0.0 if cell == "0" else np.nan
    mark = {"point": ".", "comma": ","}.get(decimal or "", numbers.EITHER)
    unclear = not decimal and re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", found[1])
    number = None if unclear else numbers.parse(found[1], mark)
    scale = (times_of(Column(found[2], np.zeros(1))) or (None, None))[1]
    return np.nan if number is None or scale is None else number * scale


def _columns(path: Path, options: ReadOptions) -> list[Column]:
    content = read_bytes(path)
    kind = format_of(content, path)
    if kind == "text":
        return _text_columns(decode(content, path, options.encoding), path, options.decimal)
    if kind == "xlsx":
        return read_tables(path, ReadOptions())[0].columns
    variables = read_variables(content, path, options)
    if intervals := _intervals_by_label(variables):
        return intervals
    arrays = {
        key.rsplit(".", 1)[-1]: np.squeeze(from_one_hot(array))
        for key, array in variables.items()
        if array.size > 1 and array.dtype.kind in "iufbOUS"
    }
    longest = max((len(array) for array in arrays.values()), default=0)
    return [
        _column(name * (array.ndim == 1), values, ".")
        for name, array in arrays.items()
        if len(array) == longest and array.ndim <= 2
        for values in array.reshape(longest, -1).T
    ]


def _intervals_by_label(variables: Variables) -> list[Column]:
    """As in {"fist": [[2, 4], [10, 12]], "open": [[6, 8]]}."""
    arrays = {key: np.atleast_2d(array) for key, array in variables.items() if array.size > 1}
    paired = all(a.dtype.kind in "iuf" and a.shape[1:] == (2,) for a in arrays.values())
    if len(arrays) < 2 or not paired or any(map(names.role_named, arrays)):
        return []
    starts, stops = np.vstack(list(arrays.values())).astype(np.float64).T
    labels = [key.rsplit(".", 1)[-1] for key, array in arrays.items() for _ in array]
    columns = {"start": starts, "end": stops, "label": np.array(labels, object)}
    named = any(pattern.search(names.words(key)) for _, pattern in _PARTS for key in arrays)
    return [] if named else [Column(name, values) for name, values in columns.items()]


def _text_columns(text: str, path: Path, decimal: str | None) -> list[Column]:
    rows, separator = _rows(text)
    if not rows:
        return []
    width = len(rows[0])
    header = rows.pop(0) if _is_header(rows) else [""] * width
    if rows and any(header) and any(cell.strip("()[]") in ("s", "ms") for cell in rows[0]):
        units = (unit * any(map(str.isalpha, unit)) for unit in rows.pop(0))  # "-" is none
        header = [f"{name} {unit}".strip() for name, unit in zip(header, units, strict=True)]
    cells = np.array(rows, object).reshape(-1, width)
    if decimal:
        mark = {"point": ".", "comma": ","}[decimal]
    else:
        probes = cells[:: len(cells) // _PROBE_LINES + 1].flat
        mark = numbers.decimal_mark(filter(numbers.is_number, probes), separator, str(path))
    columns = [_column(name, own, mark) for name, own in zip(header, cells.T, strict=True)]
    columns = [column for column in columns if np.any(column.values == column.values)]
    if len(columns) > 1 and all(column.numeric and not column.name for column in columns):
        classes = from_one_hot(np.stack([column.values for column in columns], axis=1))
        return [Column("", classes)] if classes.ndim == 1 else columns
    return columns


def _rows(text: str) -> tuple[list[list[str]], str]:
    """Rows of one width, from the header or the first label on, and their separator."""
    lines = [line for line in text.split("\n") if line.strip(" \t,;") and not _is_comment(line)]
    probes = lines[-_PROBE_LINES:]
    marks = (mark for mark in "\t;|," if 2 * sum(mark in line for line in probes) > len(probes))
    spaced = all(len(p.split()) > 1 and any(map(numbers.is_number, p.split())) for p in probes[1:])
    separator = next(marks, SPACES if spaced else "\0")
    rows = [split_line(line, separator) for line in lines]
    if len(rows) < 2:
        return [[cell] for row in rows for cell in row], separator
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if separator == SPACES:  # a label at the end of a row may have spaces in it
        width = min(map(len, rows[-_PROBE_LINES:][1:]))
        rows = [[*row[: width - 1], " ".join(row[width - 1 :])] for row in rows]
    filled = [sum(map(bool, row)) for row in rows[:_PROBE_LINES]]
    first = next(i for i, count in enumerate(filled) if count >= min(2, max(filled)))
    if width == 1:  # a title is as wide as the table
        heads = (i for i, row in enumerate(rows[:8]) if names.words(row[0]) in _HEADS)
        first = next(heads, first)
    return [(row + [""] * width)[:width] for row in rows[first:]], separator


def _is_comment(line: str) -> bool:
    """A row can also begin with a spreadsheet's #N/A."""
    return bool(COMMENT.match(line)) and not numbers.is_number(re.split("[,;\t]", line)[0])


def _is_header(rows: list[list[str]]) -> bool:
    first, second = rows[0], rows[min(1, len(rows) - 1)]
    if any(map(numbers.is_number, first)) or any(looks_like_clock(np.array([c])) for c in first):
        return False
    named = any(names.role_named(cell) or _PARTS[-1][1].search(names.words(cell)) for cell in first)
    return any(map(numbers.is_number, second)) or (named and first != second)


def _column(name: str, cells: NDArray[Any], mark: str) -> Column:
    if cells.dtype.kind in "iufb":
        return Column(name, cells.astype(np.float64))
    texts = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    texts = ["" if text is None else str(text).strip() for text in texts]
    parsed = {text: numbers.parse(text, mark) if text else np.nan for text in set(texts)}
    words = np.array(texts, object)
    if None not in parsed.values():
        return Column(name, np.array([parsed[text] for text in texts], np.float64))
    values = np.array([parsed[text] for text in texts], np.float64)
    timed = part_named(Column(name, values)) in ("starts", "stops", "durations")
    # A time with a slip in it stays a time, to be refused as such.
    return (
        Column(name, values, words) if timed and np.isfinite(values).any() else Column(name, words)
    )
