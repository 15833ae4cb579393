"""The sampling rate and the gaps that time and counter columns reveal."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.limits import MAX_RATE_HZ, MIN_RATE_HZ
from edgeemg.loading.columns import names
from edgeemg.loading.table import Column

_CLOCK = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,:](\d{1,9}))?(?: ?[AP]M|Z|[+-][\d:]+)?$")
_A_TIME = re.compile(rf"^[-+]?\d[\d.eE+-]*$|{_CLOCK.pattern}")
_UNIT_WORDS = {
    1.0: ("s", "sec", "secs", "second", "seconds"),
    1e-3: ("ms", "msec", "millis", "millisecond", "milliseconds"),
    1e-6: ("us", "μs", "usec", "micros", "microsecond", "microseconds"),
    1e-9: ("ns", "nanos", "nanoseconds"),
}
_LONG_UNITS = {"min": 60.0, "mins": 60.0, "minutes": 60.0, "h": 3600.0, "hours": 3600.0}
_TIMER_BITS = (16, 32)
_EPOCH_SECONDS = (3e8, 4e9)  # Unix times from 1979 to 2096
_USUAL_RATES_HZ = (40.0, 10_500.0)  # narrow enough that only one unit of time can fit
_LARGEST_PACKET = 256  # rows that may arrive at once
_DAY = 86_400.0


class CounterSteps(NamedTuple):
    step: float
    modulus: float | None  # where it starts again, if it does
    gaps: list[int]


class Timeline(NamedTuple):
    step: float  # between rows, in the column's own unit
    error: float  # of the step, as a fraction of it
    gaps: list[int]
    uneven: bool
    longest: float  # the longest pause that is not a gap


def looks_like_clock(cells: NDArray[Any]) -> bool:
    return all(_CLOCK.search(str(cell).strip()[-40:]) for cell in (cells[0], cells[-1]))


def first_odd_time(cells: NDArray[Any]) -> int | None:
    """The first cell that is no time, in a column of text where most are."""
    is_time = [bool(_A_TIME.search(str(cell).strip()[-40:])) for cell in cells]
    return is_time.index(False) if len(cells) / 2 < sum(is_time) < len(cells) else None


def times_of(column: Column) -> tuple[Floats, float | None] | None:
    """The column as numbers, with the seconds that one of them stands for where that is known."""
    if not column.numeric:
        return (_clock_seconds(column.values), 1.0) if looks_like_clock(column.values) else None
    times = column.values.astype(np.float64)
    return _unwrapped(times), _named_scale(column) or _epoch_scale(times)


def _named_scale(column: Column) -> float | None:
    words = names.words(f"{column.name} {column.unit or ''}").split()
    known = [scale for word in words[::-1] for scale in _UNIT_WORDS if word in _UNIT_WORDS[scale]]
    known += [_LONG_UNITS[word] for word in words if word in _LONG_UNITS]
    return known[0] if known else None


def _epoch_scale(times: Floats) -> float | None:
    start = float(np.nan_to_num(times[0]))
    return next((s for s in _UNIT_WORDS if _EPOCH_SECONDS[0] < start * s < _EPOCH_SECONDS[1]), None)


def sample_times_of(column: Column) -> tuple[Floats, float | None] | None:
    """As ``times_of``, for a column with a row for each sample.

    A timer such as micros() passes through the values of Unix time, but its rows would then be
    seconds apart.
    """
    read = times_of(column)
    if read is None or not column.numeric or _named_scale(column) or read[1] is None:
        return read
    steps = np.diff(read[0][:4096])
    forward = steps[steps > 0]
    step = np.median(forward) * len(forward) / len(steps) if len(forward) else 0
    return read[0], None if step * read[1] >= 1 else read[1]


def _unwrapped(ticks: Floats) -> Floats:
    """A microcontroller's timer starts again from zero when it overflows."""
    for period in (2.0**bits for bits in _TIMER_BITS):
        if ticks.min() >= 0 and 0.99 * period < ticks.max() < period:
            return ticks + period * np.cumsum(np.diff(ticks, prepend=0) < -0.99 * period)
    return ticks


def _clock_seconds(cells: NDArray[Any]) -> Floats:
    """Seconds from the time of day alone, since the order of day and month is anyone's guess."""
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if parts := _CLOCK.search(str(cell).strip()[-40:]):
            hours, minutes, whole, fraction = parts.groups("0")
            seconds[row] = 3600 * int(hours) + 60 * int(minutes) + float(f"{whole}.{fraction}")
    for period in (_DAY, _DAY / 2, 3600.0):  # midnight, noon on a 12-hour clock, or mm:ss alone
        wraps = np.abs(np.diff(seconds, prepend=seconds[0]) + period) < 60
        seconds += period * np.cumsum(wraps)
    return seconds


def counter_steps(values: Floats) -> CounterSteps | None:
    """How a column counts rows, or None when it does not."""
    if len(values) < 3 or not np.all((values == np.rint(values)) & (np.abs(values) < 2**53)):
        return None
    steps = np.diff(values)
    step = float(np.median(steps))
    span = float(values.max() - values.min()) + step
    wraps = (steps == step - span) & (span <= 256 or np.log2(max(span, 1)).is_integer())
    broken = (steps != step) & ~wraps
    if step < 1 or np.mean(broken) > 0.1:
        return None
    return CounterSteps(step, span if wraps.any() else None, (np.flatnonzero(broken) + 1).tolist())


def timeline(times: Floats, least_gap: float = 0.0) -> Timeline | None:
    """The pace of a time column, or None when it does not advance.

    A pause is a gap when the rows after it stay late. Timestamps that a computer puts on
    arriving data pause and catch up all the time, and lose nothing.
    """
    steps = np.diff(times)
    if len(steps) == 0 or np.sum(steps > 0) <= np.sum(steps < 0):
        return None
    median = float(np.median(steps))
    uneven = not _is_even(steps, median) or _packet_pause(steps, median) is not None
    pause = _usual_pause(steps) if uneven else median
    threshold = max(least_gap, pause * (3 if uneven else 1.5))
    suspects = (steps > threshold) | (steps < -threshold / 2)
    step = _mean_step(steps[~suspects], uneven)
    if not step > 0:
        return None
    lag = times - step * np.arange(len(times))
    reach = int(min(max(64, 4 * pause / step), len(times)))
    for row in np.flatnonzero(steps > threshold) + 1:
        delay = lag[row : row + reach].min() - lag[max(0, row - reach) : row].min()
        could_catch_up = not uneven or len(times) - row > 2 * pause / step
        suspects[row - 1] = could_catch_up and abs(delay) > threshold / 3
    kept = steps[~suspects]
    step = _mean_step(kept, uneven)
    jitter = float(np.abs(kept - step).max())
    error = jitter * np.sqrt(1 + suspects.sum()) / (step * len(kept))
    gaps = (np.flatnonzero(suspects) + 1).tolist()
    return Timeline(step, float(error), gaps, jitter > 0.5 * step, float(kept.max()))


def _is_even(steps: Floats, median: float) -> bool:
    # Frequent double steps come from rounding: whole milliseconds at 950 Hz, say.
    doubles = np.sum(np.abs(steps - 2 * median) < 0.5 * median)
    regular = np.mean(np.abs(steps - median) < 0.3 * median)
    return bool(median > 0 and regular >= 0.9 and doubles <= max(5, 0.005 * len(steps)))


def _usual_pause(steps: Floats) -> float:
    forward = np.sort(steps[steps >= 0])
    pause = float(forward[max(0, min(int(0.99 * len(forward)), len(forward) - 4))])
    if pause == 0:
        return float(np.median(forward[forward > 0]))
    return _packet_pause(forward, pause) or pause


def _packet_pause(steps: Floats, short: float) -> float | None:
    """The time between packets, when frequent long pauses take up nearly all of the time."""
    long = steps[steps > 3 * short]
    if len(long) >= max(2, len(steps) / _LARGEST_PACKET) and long.sum() > 0.95 * steps.sum():
        return float(np.median(long))
    return None


def _mean_step(steps: Floats, uneven: bool) -> float:
    """From the start of the first packet to the start of the last, as both may be partial."""
    if len(steps) == 0:
        return 0.0
    starts = np.flatnonzero(steps > 4 * steps.mean())
    if uneven and len(starts) >= 2 and steps[starts].sum() > 0.8 * steps.sum():
        steps = steps[starts[0] + 1 : starts[-1] + 1]
    return float(steps.mean())


def likely_scale(step: float) -> float | None:
    """The seconds in a unit of time, when only one of s, ms, µs and ns gives a usual rate."""
    if step == 1:
        return None  # milliseconds at 1 kHz, or just a count of rows
    for low, high in (_USUAL_RATES_HZ, (MIN_RATE_HZ, MAX_RATE_HZ)):
        fits = [scale for scale in _UNIT_WORDS if low <= 1 / (step * scale) <= high]
        if len(fits) == 1:
            return fits[0]
    return None


def unit_word(scale: float) -> str:
    return _UNIT_WORDS[scale][-1]


def rounded_rate(rate_hz: float, error: float) -> float:
    """The roundest rate that the timestamps allow."""
    for digits in range(2, 8):
        short = float(f"{rate_hz:.{digits}g}")
        if abs(short - rate_hz) <= max(error, 1e-7) * rate_hz:
            break
    return short
