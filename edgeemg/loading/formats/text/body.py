"""From the rows of a table to its columns."""

import io
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.errors import InputError
from edgeemg.loading.columns.from_values import role_of_values
from edgeemg.loading.formats.text import numbers
from edgeemg.loading.formats.text.cells import SPACES
from edgeemg.loading.formats.text.header import UNNAMED_FIRST, Heading
from edgeemg.loading.formats.text.layout import Layout
from edgeemg.loading.formats.text.rows import CLEAN_SEPARATOR, clean_rows, without_ends
from edgeemg.loading.table import Column, NoSignalError, Role, Table

_LEAST_RUN = 10  # rows that a label lasts


def read_body(
    text: str, layout: Layout, heading: Heading, source: str, row_word: str, lines_above: int = 0
) -> Table:
    body, dropped = without_ends(text[layout.offset :], layout, heading, source)
    first_line = lines_above + len(layout.preamble) + 1 + dropped
    table = Table([], several_rates=heading.several_rates, row_word=row_word)
    parsed = _parse_regular(body, layout)
    if parsed is not None:
        table.row_numbers = range(first_line, first_line + len(parsed[0]))
    else:
        width = max(layout.width, len(heading.names))
        clean = clean_rows(body, first_line, width, layout, heading, source)
        if not clean.lines:
            raise NoSignalError(f"{source} holds no rows of samples. Record or export it again.")
        parsed = _parse(clean.text.getvalue(), CLEAN_SEPARATOR, layout.decimal)
        table.row_numbers, table.short_rows = clean.lines, clean.short
        table.gaps = [gap for gap in clean.gaps if 0 < gap < len(parsed[0])]
    for index, cells in enumerate(parsed):
        column = _column(cells, layout.decimal, index in layout.numeric)
        column.name = heading.names[index] if index < len(heading.names) else ""
        column.unit, column.rate_hz = heading.units.get(index), heading.rates.get(index)
        if column.name == UNNAMED_FIRST:
            _check_unnamed_first(column, len(heading.names), source)
        table.columns.append(column)
    while len(table.columns) > 1 and _is_padding(table.columns[-1]):
        table.columns.pop()
    return table


def _parse(text: str, separator: str, decimal: str) -> list[NDArray[Any]]:
    import pandas as pd

    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
        frame = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=r"\s+" if separator == SPACES else separator,
            decimal="," if decimal == "," and separator != "," else ".",
            dtype=object if decimal == "," == separator else None,
            header=None,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,  # "None" and "NA" can be labels
            na_values=[""],
        )
    return [series.to_numpy() for _, series in frame.items()]


def _parse_whole_numbers(body: str, layout: Layout, lines: int) -> list[NDArray[Any]] | None:
    """A converter's counts, which NumPy reads sooner than pandas is even imported."""
    if len(layout.numeric) != layout.width or "." in body or not body.isascii() or not body.strip():
        return None
    separator = None if layout.separator == SPACES else layout.separator
    try:
        with warnings.catch_warnings(action="error"):  # older versions round what is not whole
            rows = np.loadtxt(
                io.StringIO(body), np.int64, comments=None, delimiter=separator, ndmin=2
            )
    except (ValueError, Warning):
        return None
    return list(rows.T) if rows.shape == (lines, layout.width) else None


def _parse_regular(body: str, layout: Layout) -> list[NDArray[Any]] | None:
    """The quick way, for a table in which every line is a full row. Otherwise None."""
    lines = body.count("\n") + 1
    if layout.separator != SPACES and body.count(layout.separator) != lines * (layout.width - 1):
        return None
    if whole := _parse_whole_numbers(body, layout, lines):
        return whole
    try:
        columns = _parse(body, layout.separator, layout.decimal)
    except ValueError:  # pandas' ParserError and EmptyDataError
        return None
    if (len(columns[0]), len(columns)) != (lines, layout.width):
        return None
    if any(own.dtype.kind not in "iuf" for i, own in enumerate(columns) if i in layout.numeric):
        return None
    # A blank row shows in any column; with spaces between cells, a short row shows in the last.
    witness = layout.width - 1 if layout.separator == SPACES else min(layout.numeric)
    return (
        None if witness >= layout.width or np.any(columns[witness] != columns[witness]) else columns
    )


def _column(cells: NDArray[Any], decimal: str, expect_numbers: bool) -> Column:
    if cells.dtype.kind in "iuf":
        return Column("", cells)
    import pandas as pd

    cells = cells.astype(object, copy=False)
    codes, distinct = pd.factorize(cells)
    if not expect_numbers and len(distinct):
        sample = distinct[codes[codes >= 0][:: max(1, len(codes) // 64)]]
        if 2 * sum(numbers.is_number(str(cell)) for cell in sample) <= len(sample):
            return Column("", cells)
    parsed = [_number(cell, decimal) for cell in distinct]
    words = np.array([*(number is None for number in parsed), False])[codes]
    if words.sum() >= _LEAST_RUN and np.count_nonzero(np.diff(codes)) * _LEAST_RUN <= len(codes):
        return Column("", cells)  # labels, of which some are numbers
    values = np.array([*parsed, np.nan], np.float64)[codes]
    return Column("", values, cells if len(distinct) and np.isnan(values).any() else None)


def _number(cell: object, decimal: str) -> float | None:
    # pandas reads a long file in blocks, and has already converted those with no odd cell.
    return cell if isinstance(cell, float) else numbers.parse(str(cell), decimal)


def _is_padding(column: Column) -> bool:
    values = column.values
    return not column.name and column.cells is None and bool((values != values).all())


def _check_unnamed_first(column: Column, count: int, source: str) -> None:
    column.name = ""
    if role_of_values(column)[0] not in (Role.TIME, Role.COUNTER):
        raise InputError(
            f"{source} has {count - 1} names in its header but {count} values in its rows. Add "
            "the missing name."
        )
