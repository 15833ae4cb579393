"""What a reader finds in a file, before it is known which columns are EMG."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.recording import Span
from edgeemg.errors import InputError


class NoSignalError(InputError):
    """The file holds no recording at all, so a folder can be read without it."""


class RowsRecognisedError(InputError):
    """The files must be read again, with these options for their rows."""

    def __init__(self, **options: Any) -> None:
        super().__init__("The rows of this file are not samples. Save one row for each instant.")
        self.options = options


class Role(StrEnum):
    EMG = "emg"
    TIME = "time"
    COUNTER = "counter"
    LABEL = "label"
    VALUE = "value"  # a continuous target
    TAG = "tag"  # subject, session or repetition
    MARKER = "marker"
    DIGITAL = "digital"
    IMU = "imu"
    OTHER = "other"


@dataclass
class Column:
    name: str  # "" when the file gives none
    values: NDArray[Any]  # numbers, with NaN where a cell is not one; or text
    cells: NDArray[Any] | None = None  # the text that ``values`` came from, when any was odd
    unit: str | None = None  # as the file spells it
    rate_hz: float | None = None  # its own, in a file with several rates
    group: str | None = None  # the variable that it belongs to
    role: Role | None = None  # a reader sets this when the format declares it
    why: str = ""
    title: str = ""  # unique within the table, for messages and options
    settled: bool = False  # its role is known from more than this table, so no guess beats it
    whole: bool = True  # it has a cell in each row; a variable may have a length of its own
    times: "Column | None" = None  # of such a variable's samples

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"

    def assign(self, role: Role, why: str) -> None:
        self.role, self.why = role, why

    def describe(self, row: int) -> str:
        """What is in one cell, to follow the column's name in a message."""
        cell = (self.values if self.cells is None else self.cells)[row]
        return "is empty or NaN" if cell != cell else f"has '{str(cell)[:40]}'"


class ColumnReading(NamedTuple):
    """What one table's columns were taken for, before any were picked as channels."""

    header: tuple[str, ...] = ()
    roles: tuple[Role | None, ...] = ()
    steady: tuple[bool, ...] = ()  # a column with one value all through could be anything


class ShortRows(NamedTuple):
    """Rows that lack their last cells. They matter unless those columns are left out."""

    complete_columns: int
    problem: str
    rows: list[int]


@dataclass
class Table:
    columns: list[Column]
    rate_hz: float | None = None
    unit: str | None = None
    envelope: bool = False
    spans: tuple[Span, ...] = ()  # labels from somewhere other than a column
    spans_rate_hz: float | None = None  # whose frames they count, in a file with several rates
    labels_chosen: bool = False  # the reader has dealt with --label-column
    gaps: list[int] = field(default_factory=list)  # rows that do not follow the one before
    tags: dict[str, str] = field(default_factory=dict)
    part: str = ""  # names the sheet or trial in a file that has several
    several_rates: bool = False  # slower columns end early
    short_rows: ShortRows | None = None
    row_word: str = "sample"
    row_numbers: Sequence[int] | None = None  # where each row is in the file, from 1
    open_rows: bool = False  # the format does not say that a row is one sample of each channel
    agreed: dict[int, Role] = field(default_factory=dict)  # what other files show of its columns
    reading: ColumnReading = field(default_factory=ColumnReading)
    outputs: list[Column] = field(default_factory=list)  # the continuous targets, in order
    variables: list[str] = field(default_factory=list)  # all that the file has, for messages

    def place(self, row: int) -> str:
        return f"{self.row_word} {row + 1 if self.row_numbers is None else self.row_numbers[row]}"

    def drop_rows(self, rows: list[int]) -> None:
        """Leave gaps in their place."""
        count = len(self.columns[0].values)
        kept = np.delete(np.arange(count), rows)
        for column in self.columns:
            column.values = column.values[kept]
            column.cells = None if column.cells is None else column.cells[kept]
        self.row_numbers = np.asarray(self.row_numbers or range(1, count + 1))[kept].tolist()
        moved = ((span, np.searchsorted(kept, span[:2]).tolist()) for span in self.spans)
        self.spans = tuple(span._replace(start=a, stop=b) for span, (a, b) in moved if a < b)
        gaps = np.unique(np.searchsorted(kept, [*self.gaps, *rows])).tolist()
        self.gaps = [gap for gap in gaps if 0 < gap < len(kept)]

    def cut_at(self, row: int) -> None:
        for column in (column for column in self.columns if column.whole):
            column.values = column.values[:row]
            column.cells = None if column.cells is None else column.cells[:row]
        self.row_numbers = self.row_numbers and self.row_numbers[:row]
        self.gaps = [gap for gap in self.gaps if gap < row]
        if short := self.short_rows:
            left = [own for own in short.rows if own < row]
            self.short_rows = short._replace(rows=left) if left else None

    def having(self, role: Role) -> list[Column]:
        return [column for column in self.columns if column.role is role]
