"""Settling a table's sampling rate and gaps among the options, its header and its columns."""

from typing import NamedTuple

import numpy as np

from edgeemg.data.checks import check_rate
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.table import Column, Role, Table
from edgeemg.loading.time import clock_columns
from edgeemg.loading.time.irregular_clocks import Stretch, unlike_stretches, without_strays
from edgeemg.text import listing

SAME_RATE = 0.02  # clocks and timestamps disagree by up to this fraction
_LEAST_GAP_ROWS = 10  # in uneven timestamps, when the rate is known


class Pace(NamedTuple):
    rate_hz: float | None
    origin: str  # where the rate came from; or, without a rate, why the time column gave none
    measured: bool  # from timestamps, so it may be a little off
    gaps: list[int]


def find_pace(
    table: Table, channels: list[Column], frames: int, given: float | None, source: str
) -> Pace:
    stated = _stated_rate(table, channels, source)
    counter = _counter(table, frames)
    timed = _from_times(table, channels, frames, stated or given, counter, source)
    gaps = sorted({*table.gaps, *timed.gaps, *(counter.gaps if counter else ())})
    gaps = sorted({*gaps, *_counted_losses(table, frames, gaps)})
    if gaps:
        log.warning(
            f"{source} has {len(gaps)} gap{'s' * (len(gaps) > 1)} in time, before "
            f"{listing(map(table.place, gaps), 3)}. No window will span a gap."
        )
    known = [(given, "--rate or dataset.toml"), (stated, "the file"), (timed.rate_hz, timed.origin)]
    rates = [(rate, origin) for rate, origin in known if rate is not None]
    if not rates:
        return Pace(None, timed.origin, False, gaps)
    (rate, origin), *others = rates
    for other, other_origin in others:
        if abs(other - rate) > SAME_RATE * rate and frames >= rate / 2:
            log.warning(
                f"{source}: {other_origin} gives {other:g} Hz, but {origin} gives {rate:g} Hz, "
                "which was used."
            )
    return Pace(check_rate(rate, source), origin, given is None and stated is None, gaps)


def _stated_rate(table: Table, channels: list[Column], source: str) -> float | None:
    rates = {column.rate_hz: column.title for column in reversed(channels) if column.rate_hz}
    if len(rates) > 1:
        raise InputError(
            f"{source} has channels at different rates: "
            f"{listing(f'{title} at {rate:g} Hz' for rate, title in rates.items())}. Choose "
            "channels of one rate with --channels."
        )
    return next(iter(rates), table.rate_hz)


def _counter(table: Table, frames: int) -> clock_columns.CounterSteps | None:
    """The counter that shows the most losses: a row index hides what a packet counter shows."""
    found = [
        clock_columns.counter_steps(column.values[:frames].astype(np.float64))
        for column in table.having(Role.COUNTER)
        if column.numeric and not names.counts_losses(column.name)
    ]
    return max(filter(None, found), key=lambda c: (len(c.gaps), c.modulus or 0), default=None)


def _counted_losses(table: Table, frames: int, known: list[int]) -> list[int]:
    """Where a count of lost samples rises, unless the time or a counter has shown that gap."""
    near = {gap + apart for gap in known for apart in (-1, 0, 1)}
    return [
        row
        for column in table.having(Role.COUNTER)
        if column.numeric and names.counts_losses(column.name)
        for row in (np.flatnonzero(np.diff(column.values[:frames].astype(float)) > 0) + 1).tolist()
        if row not in near
    ]


def time_columns(table: Table, channels: list[Column], frames: int) -> list[Column]:
    times = table.having(Role.TIME)
    if not table.several_rates:
        # One that is named as time comes before one that merely rises.
        rises = {id(c) for c in times if c.name and names.role_named(c.name) is not Role.TIME}
        return sorted(times, key=lambda column: (id(column) in rises, not column.numeric))
    # The time column of the EMG is the nearest one that is as long as the EMG.
    places = {id(column): index for index, column in enumerate(table.columns)}
    times.sort(key=lambda column: abs(places[id(column)] + 0.5 - places[id(channels[0])]))
    return [c for c in times if c.numeric and np.isfinite(c.values[frames - 1])][:1]


def _from_times(
    table: Table,
    channels: list[Column],
    frames: int,
    rate_hz: float | None,
    counter: clock_columns.CounterSteps | None,
    source: str,
) -> Pace:
    excuse = ""
    for column in time_columns(table, channels, frames):
        read = clock_columns.sample_times_of(column)
        if read is None:
            if (row := clock_columns.first_odd_time(column.values[:frames])) is not None:
                excuse = f"its column '{column.title}' {column.describe(row)} at {table.place(row)}"
            continue
        times, scale = read[0][:frames], read[1]
        _check_times(table, column, times, source)
        times, strays = without_strays(times)
        if strays:
            log.warning(
                f"{source}: '{column.title}' leaps away and back at "
                f"{listing(map(table.place, strays), 3)}. The times on either side were used."
            )
        line = clock_columns.timeline(times)
        if line is None:
            excuse = f"its column '{column.title}' does not advance"
            continue
        if line.uneven and scale and rate_hz:
            # An unbroken packet counter vouches for any pause shorter than its cycle.
            rows = max(_LEAST_GAP_ROWS, 0.9 * (counter.modulus or 0) if counter else 0)
            line = clock_columns.timeline(times, rows / rate_hz / scale) or line
        if scale is None and (scale := clock_columns.likely_scale(line.step)) and not rate_hz:
            log.info(f"Took the column '{column.title}' to be in {clock_columns.unit_word(scale)}.")
        if stretches := unlike_stretches(times, line):
            _report_stretches(table, stretches, scale, rate_hz, source)
            return Pace(None, "", True, sorted({*line.gaps, *(s.start for s in stretches[1:])}))
        if line.uneven:
            log.warning(
                f"{source} has uneven timestamps (pauses of up to {line.longest / line.step:.1f} "
                "sample periods). Its samples are taken as evenly spaced."
            )
        if scale is None:
            return Pace(
                None, f"the unit of its column '{column.title}' is unclear", True, line.gaps
            )
        rate = clock_columns.rounded_rate(1 / (line.step * scale), line.error)
        return Pace(rate, f"the column '{column.title}'", True, line.gaps)
    return Pace(None, excuse, False, [])


def _report_stretches(
    table: Table, stretches: list[Stretch], scale: float | None, rate_hz: float | None, source: str
) -> None:
    paces = (
        f"{table.place(start)} to {table.place(stop - 1)} at "
        + (f"{1 / (step * scale):.4g} Hz" if scale else f"steps of {step:.4g}")
        for start, stop, step in stretches
    )
    problem = f"{source} runs at very different rates: {listing(paces, 6)}"
    if rate_hz is None:
        raise InputError(
            f"{problem}. Keep the rows of one rate or, if only the timestamps are wrong, give the "
            "true rate with --rate HZ."
        )
    log.warning(f"{problem}. All of it was taken as {rate_hz:g} Hz.")


def _check_times(table: Table, column: Column, times: clock_columns.Floats, source: str) -> None:
    bad = np.flatnonzero(~(np.abs(times) < 1e30))
    if 0 < len(bad) < len(times):
        raise InputError(
            f"{source}, {table.place(bad[0])}: the time column '{column.title}' "
            f"{column.describe(bad[0])}, where a time is needed. Correct or remove that row."
        )
    steps = np.diff(times)
    if np.sum(steps < 0) > max(8, 0.9 * len(steps)):
        raise InputError(
            f"{source} runs backwards in time. Sort its rows by '{column.title}', oldest first."
        )
