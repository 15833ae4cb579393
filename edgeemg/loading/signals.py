"""From a table to the signal in it: samples, unit, labels and pace."""

import re
from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.checks import check_channel_count, check_samples
from edgeemg.data.cutting import spans_within
from edgeemg.data.recording import Span
from edgeemg.data.repetitions import label_text, runs
from edgeemg.data.units import VOLTS_PER_UNIT, unit_named
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.columns.from_values import is_empty
from edgeemg.loading.columns.roles import assign_roles
from edgeemg.loading.labels.from_column import LEAST_RUN, spans_of, texts_of
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.rows.feature_tables import refuse_features
from edgeemg.loading.table import Column, ColumnReading, Role, Table
from edgeemg.loading.time.rate_and_gaps import Pace, find_pace, time_columns
from edgeemg.loading.values.alignment import values_beside
from edgeemg.text import listing

_BLOCK_FRAMES = 4096
_LIKE_VOLTS = re.compile(r"^\S{0,2}V\b|[Vv]olt")
_ROW_OR_COLUMN = "Correct or remove that row, or leave the column out with --channels."
_MOST_TRAILING = 0.05  # of the rows, that one channel may end before another
# Short rows are a link's losses when they are too many to correct by hand, and yet rare.
_LEAST_LOSSES, _ROWS_PER_LOSS = 20, 150


class ColumnUse(NamedTuple):
    name: str
    role: str
    why: str


@dataclass
class Signal:
    """One stretch of a file. Its rate may still be open, and it may have gaps."""

    samples: NDArray[Any]
    channel_names: tuple[str, ...]
    unit: str | None
    envelope: bool
    pace: Pace
    spans: tuple[Span, ...]
    tags: dict[str, str]
    source: str
    columns: tuple[ColumnUse, ...]
    first_frame: int = 0
    values: NDArray[Any] | None = None
    value_names: tuple[str, ...] = ()
    reading: ColumnReading = field(default_factory=ColumnReading)
    relative_path: str = ""
    clock: Column | None = None  # the whole table's time, kept until there are labels


def signals_in(table: Table, options: ReadOptions, source: str) -> Iterator[Signal]:
    """One signal, or one for each subject, session or trial that the table's columns tell."""
    channels = assign_roles(table, options, source)
    check_channel_count(len(channels), source)
    if table.open_rows and options.rows is None and not options.envelope:
        refuse_features(channels, source)
    _end_with_channels(table, channels, source)
    _settle_short_rows(table, channels, options)
    frames = _count_frames(table, channels, source)
    _count_at_channel_rate(table, channels[0].rate_hz)
    for column in channels:
        _check_numbers(table, column, frames, source, alone=len(channels) == 1)
    samples, unit = _in_one_unit(table, channels, frames, options.unit, source)
    check_samples(samples, source)
    tags = {
        names.tag_named(column.name): column
        for column in sorted(table.having(Role.TAG), key=lambda column: len(column.name))
        if len(column.values) >= frames
    }
    if "trial" in tags and "rep" not in tags:
        tags["rep"] = tags.pop("trial")
    spans = spans_of(table, tags.get("rep"), frames, source)
    if spans or not table.outputs:
        tags.pop("rep", None)  # only continuous outputs have repetitions without labels
    whole = Signal(
        samples,
        tuple(column.title for column in channels) if any(c.name for c in channels) else (),
        unit,
        table.envelope if options.envelope is None else options.envelope,
        find_pace(table, channels, frames, options.rate, source),
        spans,
        table.tags,
        source,
        tuple(ColumnUse(c.title, str(c.role), c.why) for c in table.columns),
    )
    whole.reading = table.reading
    if not whole.spans and (clock := next(iter(time_columns(table, channels, frames)), None)):
        whole.clock = replace(clock, values=clock.values.copy())  # a view would keep the table
    whole.values = values_beside(table, samples, whole.pace.rate_hz, options, source)
    if whole.values is not None:
        whole.value_names = tuple(column.title for column in table.outputs)
    yield from _by_tag_columns(whole, tags)


def _end_with_channels(table: Table, channels: list[Column], source: str) -> None:
    """Leave out the last rows where only other sensors, which ran a little longer, have values."""
    rows = len(channels[0].values)
    if table.several_rates or any(len(c.values) != rows for c in table.columns if c.whole):
        return
    if all(column.values[-1] == column.values[-1] for column in channels):
        return
    filled = [
        np.flatnonzero(c.values == c.values if c.cells is None else c.cells == c.cells)
        for c in channels
    ]
    ends = [int(own[-1]) + 1 if len(own) else 0 for own in filled]
    end = min(ends)
    if rows - end > 1 and (end == max(ends) > 0 or end >= (1 - _MOST_TRAILING) * max(ends) > 0):
        log.info(
            f"{source}: left out the last {rows - end} rows, from {table.place(end)} on, where "
            f"'{channels[ends.index(end)].title}' has ended."
        )
        table.cut_at(end)


def _settle_short_rows(table: Table, channels: list[Column], options: ReadOptions) -> None:
    short = table.short_rows
    if short is None or table.several_rates:
        return
    used = {id(column) for column in channels + table.having(Role.LABEL) + table.outputs}
    incomplete = table.columns[short.complete_columns :]
    if options.channels is not None and not any(id(column) in used for column in incomplete):
        log.warning(f"{short.problem}. The values that are there were taken as the first columns.")
        return
    places = 1 + np.count_nonzero(np.diff(short.rows) > 1)
    if places < _LEAST_LOSSES or len(short.rows) * _ROWS_PER_LOSS > len(channels[0].values):
        others = listing(map(table.place, short.rows[1:]), 5)
        problem = f"{short.problem}{f' (also short: {others})' if others else ''}"
        lacking = set(map(id, incomplete))
        whole = len(list(takewhile(lambda column: id(column) not in lacking, channels)))
        needed = any(id(c) in lacking for c in table.having(Role.LABEL) + table.outputs)
        if needed or not whole or options.channels is not None:
            raise InputError(f"{problem}. Correct or remove the ragged rows.")
        raise InputError(
            f"{problem}. Correct or remove the ragged rows or, if they only lack their last "
            f"values, use the columns before those, as in --channels 1{f'-{whole}' * (whole > 1)}."
        )
    log.warning(
        f"{short.problem}, and {len(short.rows) - 1} more rows are short, as when a serial link "
        "loses bytes. They were left out as gaps. If they only lack their last values, --channels "
        "with the columns before those keeps them."
    )
    table.drop_rows(short.rows)


def _count_frames(table: Table, channels: list[Column], source: str) -> int:
    """In a file with several rates, slow columns end early and are padded with empty cells."""
    lengths = [len(column.values) for column in channels]
    if table.several_rates:
        filled = [np.flatnonzero(column.values == column.values) for column in channels]
        lengths = [int(rows[-1]) + 1 if len(rows) else 1 for rows in filled]
    if min(lengths) < 0.99 * max(lengths) - 1:
        short, long = (channels[lengths.index(pick(lengths))] for pick in (min, max))
        raise InputError(
            f"{source} has {min(lengths)} samples in '{short.title}' but {max(lengths)} in "
            f"'{long.title}', so their rates differ. Choose channels of one rate with --channels."
        )
    return min(lengths)


def _count_at_channel_rate(table: Table, rate_hz: float | None) -> None:
    """Move labels and gaps that count the frames of a faster or slower channel."""
    if rate_hz and table.spans_rate_hz and rate_hz != table.spans_rate_hz:
        ratio = rate_hz / table.spans_rate_hz
        table.gaps = [round(gap * ratio) for gap in table.gaps]
        moved = (
            s._replace(start=round(s.start * ratio), stop=round(s.stop * ratio))
            for s in table.spans
        )
        table.spans = tuple(span for span in moved if span.start < span.stop)


def _check_numbers(table: Table, column: Column, frames: int, source: str, alone: bool) -> None:
    if column.numeric and np.isfinite(column.values[:frames]).all():
        return
    row = int(np.argmin(np.isfinite(column.values[:frames]))) if column.numeric else 0
    empty = is_empty(column.values) and column.cells is None
    raise InputError(
        f"{source}, {table.place(row)}: '{column.title}' {column.describe(row)}"
        f"{' in every row' * empty}, where a finite number is needed. "
        + ("Correct that row." if alone else _ROW_OR_COLUMN)
    )


def _in_one_unit(
    table: Table, channels: list[Column], frames: int, given: str | None, source: str
) -> tuple[NDArray[Any], str | None]:
    # A recorder's own counts are not those of an ADS1298, so only volts are taken from a file.
    units = [unit_named(column.unit or table.unit or "") for column in channels]
    units = [None if unit == "counts" else unit for unit in units]
    unit = units[0] if all(units) else None
    spelt = dict.fromkeys(column.unit or table.unit or "" for column in channels)
    odd = [own for own in spelt if _LIKE_VOLTS.search(own) and not unit_named(own)]
    if odd and not given:
        log.warning(f"{source}: the unit '{odd[0]}' is not known. Give V, mV or uV with --unit.")
    values = [column.values[:frames] for column in channels]
    if unit and len(set(units)) > 1:
        scales = [VOLTS_PER_UNIT[own or unit] / VOLTS_PER_UNIT[unit] for own in units]
        values = [column * scale for column, scale in zip(values, scales, strict=True)]
    if given and unit and given != unit:
        log.warning(f"{source} says that its unit is {unit}, but {given} was given, and used.")
    return _compact(_side_by_side(values)), given or unit


def _side_by_side(columns: list[NDArray[Any]]) -> NDArray[Any]:
    """As np.stack, but a block at a time, so that long signals stay in the cache."""
    samples = np.empty((len(columns[0]), len(columns)), np.result_type(*columns))
    for start in range(0, len(samples), _BLOCK_FRAMES):
        block = slice(start, start + _BLOCK_FRAMES)
        np.stack([column[block] for column in columns], axis=1, out=samples[block])
    return samples


def _compact(samples: NDArray[Any]) -> NDArray[Any]:
    fits = samples.dtype == np.int64 and samples.min() > -(2**31) and samples.max() < 2**31
    return samples.astype(np.int32 if fits else samples.dtype.newbyteorder("="), copy=False)


def _by_tag_columns(signal: Signal, columns: dict[str, Column]) -> Iterator[Signal]:
    frames = len(signal.samples)
    values = {tag: texts_of(column, frames) for tag, column in columns.items()}
    starts = sorted({0, *(run.start for texts in values.values() for run in runs(texts))})
    if len(starts) > max(1, frames // LEAST_RUN):
        values, starts = {}, [0]  # a column that changes all the time tags nothing
    spans, gaps = signal.spans, signal.pace.gaps
    for start, stop in zip(starts, [*starts[1:], frames], strict=True):
        tags = {tag: text for tag in values if (text := label_text(values[tag][start]))}
        inner_gaps = [gap - start for gap in gaps[bisect(gaps, start) : bisect(gaps, stop - 1)]]
        yield replace(
            signal,
            samples=signal.samples[start:stop],
            values=None if signal.values is None else signal.values[start:stop],
            pace=signal.pace._replace(gaps=inner_gaps),
            spans=spans_within(spans, start, stop),
            tags={**signal.tags, **tags},
            first_frame=start,
        )
