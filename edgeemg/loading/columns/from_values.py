"""What a column's values say about it, when its name does not."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.units import VOLTS_PER_UNIT, unit_named
from edgeemg.limits import MAX_CLASSES
from edgeemg.loading.table import Column, Role
from edgeemg.loading.time.clock_columns import counter_steps, looks_like_clock

FAR_SLOWER = "far slower than the EMG beside it"
PLAIN_NUMBERS = "numbers with no sign of another use"

_NEARLY_A_NUMBER = re.compile(r"(?:[^\W\d]{1,8}[,;])?\W{0,3}[0-9][0-9.,eE+-]{0,30}[^0-9]{0,12}")
_LEAST_ROWS = 16  # fewer say nothing about what a column is
_MOST_STEPPED_LABELS = 32  # that follow one another in order
_LONGEST_FRAME = 128  # rows
_LEAST_LABEL_RUN = 20  # rows that a label lasts, on average
_MOST_ROWS, _LEAST_LEVELS = 20_000, 5  # to compare two signals by
_ROUGH, _CENTRED = 0.25, 0.2  # raw EMG's usual step and its mean, in standard deviations
_SCALES = 30  # times as large or as small: a muscle at work beside one at rest
_COPY = 0.95  # correlation
_OFFSET, _ONE_SIDED = 5, 0.5  # a mean, in standard deviations
_SAME_OFFSET = 0.25  # of a converter's offset, by which its channels' means differ
_SMOOTH, _SMOOTHER = 0.1, 5  # a step in standard deviations, and how many times raw EMG's is
_BLOCK_ROWS, _BURSTS = 100, 2  # the steps of a loud block over those of a quiet one


def is_signal(column: Column) -> bool:
    """Whether the values fall about as often as they rise."""
    if not column.numeric or len(column.values) < _LEAST_ROWS:
        return False
    steps = np.diff(column.values[:4096].astype(np.float64))
    return bool(np.sum(steps < 0) > 0.3 * np.sum(steps != 0) > 1)


def is_like_emg(column: Column, channels: list[Column]) -> bool:
    """Whether it swings as one of these raw channels does, on a like scale, and copies none."""
    own = _head(column)
    if len(np.unique(own)) < _LEAST_LEVELS:
        return False
    heads = [_head(channel) * _scale(channel, column) for channel in channels]
    heads = [head for head in heads if np.ptp(head) > 0]
    apart = all(abs(own.mean() - head.mean()) > _SAME_OFFSET * abs(head.mean()) for head in heads)
    if apart and is_offset(column) and not _has_bursts(own):
        return False  # a spare input, or the jitter of a loop's period
    for head in (head for head in heads if len(head) == len(own)):
        forms = (form for form in (head, np.abs(head - head.mean())) if np.ptp(form) > 0)
        if any(abs(np.corrcoef(own, form)[0, 1]) > _COPY for form in forms):
            return False
    return any(_swings_like(own, head) for head in heads)


def is_offset(column: Column) -> bool:
    """Whether it only jitters about a level far from zero."""
    own = _head(column)
    return bool(abs(own.mean()) > _OFFSET * own.std())


def far_slower(columns: list[Column]) -> list[Column]:
    """Those that keep to one side of zero and move smoothly, where others are raw EMG."""
    live = [(column, own) for column in columns if np.ptp(own := _head(column)) > 0]
    shapes = [(c, np.diff(own).std() / own.std(), abs(own.mean()) / own.std()) for c, own in live]
    raw = [step for _, step, mean in shapes if step > _ROUGH or mean < _CENTRED]
    limit = min(_SMOOTH, max(raw, default=0) / _SMOOTHER)
    return [column for column, step, mean in shapes if step < limit and mean > _ONE_SIDED]


def _scale(column: Column, to: Column) -> float:
    own, wanted = (VOLTS_PER_UNIT.get(unit_named(c.unit or "") or "") for c in (column, to))
    return own / wanted if own and wanted else 1


def _has_bursts(values: NDArray[np.float64]) -> bool:
    steps = np.abs(np.diff(values))
    blocks = np.array_split(steps, max(1, len(steps) // _BLOCK_ROWS))
    quiet, loud = np.quantile([block.mean() for block in blocks], [0.1, 0.95])
    return bool(loud > _BURSTS * quiet)


def _head(column: Column) -> NDArray[np.float64]:
    head = column.values[:_MOST_ROWS].astype(np.float64) if column.numeric else np.zeros(1)
    head = head[np.abs(head) < 1e30]
    return head if len(head) >= _LEAST_ROWS else np.zeros(1)


def _swings_like(own: NDArray[np.float64], channel: NDArray[np.float64]) -> bool:
    step, usual = (np.sqrt(np.mean(np.diff(values) ** 2)) for values in (own, channel))
    roughness = step / own.std()
    # At a high rate EMG is smooth too, but unlike an envelope or an angle it is centred on zero.
    centred = all(abs(values.mean()) < _CENTRED * values.std() for values in (own, channel))
    rough = roughness > _ROUGH or (centred and roughness > usual / channel.std() / 2)
    return bool(rough and usual / _SCALES < step < usual * _SCALES)


def is_empty(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "f" and bool(np.isnan(values[:1]).all() and np.isnan(values).all())


def role_of_values(column: Column) -> tuple[Role, str]:
    values = column.values
    if not column.numeric:
        if looks_like_clock(values):
            return Role.TIME, "times of day"
        if changes(values) <= max(1, len(values) // _LEAST_LABEL_RUN):
            if column.name and _has_only_strays(values):
                return Role.OTHER, "one text, but for a few rows"
            return Role.LABEL, "text that stays the same for long runs"
        if all(_NEARLY_A_NUMBER.fullmatch(str(cell)) for cell in values[:: len(values) // 8 + 1]):
            return Role.EMG, "nearly numbers"  # to be refused, not left out in silence
        return Role.OTHER, "text"
    if is_empty(values) and column.cells is None:
        return Role.OTHER, "empty"
    head = values[:256].astype(np.float64)
    lively = np.sum(head[1:] < head[:-1]) > 0.3 * len(head) and len(np.unique(head)) > 4
    finite = values[np.isfinite(values)] if not lively else values
    if lively or len(finite) < _LEAST_ROWS or finite.min() == finite.max():
        return Role.EMG, PLAIN_NUMBERS
    return _role_of_slow_values(finite.astype(np.float64))


def _role_of_slow_values(values: NDArray[np.float64]) -> tuple[Role, str]:
    steps = np.diff(values)
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    whole = bool(np.all(values == np.rint(values)))
    counter = counter_steps(values)
    if counter and (counter.step == 1 or (counter.modulus and counter.step == 2)):
        return Role.COUNTER, "counts up row by row"
    if whole and values.min() >= 0 and values.max() < 1e8:
        slow = bool(rises + falls <= len(values) / _LEAST_LABEL_RUN)
        slow = slow and not (rises >= _MOST_STEPPED_LABELS and _counts_frames(values, steps))
        if slow and len(np.unique(values)) <= MAX_CLASSES and _has_long_runs(values):
            return Role.LABEL, "whole numbers that stay the same for long runs"
        if values.max() == 1:
            return Role.DIGITAL, "only 0 and 1"
    if whole and values.max() == 255 and np.all((steps % 256 == 0) | (steps % 256 == 1)):
        return Role.COUNTER, "counts packets of several rows"
    if whole and _counts_frames(values, steps):
        return Role.COUNTER, "counts frames of several rows"
    if falls <= 0.01 * rises and (rises >= _LEAST_ROWS - 1 or values.min() > 1e8):
        return Role.TIME, "only ever rises"
    if whole and values.min() == -1 and _has_long_runs(values):
        return Role.LABEL, "whole numbers that stay the same for long runs"
    return Role.EMG, PLAIN_NUMBERS


def _counts_frames(values: NDArray[np.float64], steps: NDArray[np.float64]) -> bool:
    """Up by one every few rows. A millisecond timer does that too, but only below 2.5 kHz."""
    moves = steps[steps != 0]
    rows_each = len(steps) / max(1, len(moves))
    even = len(moves) >= _LEAST_ROWS and np.mean(moves == 1) > 0.95
    return bool(even and 2.5 < rows_each <= _LONGEST_FRAME and values.max() < 1e8)


def _has_long_runs(values: NDArray[np.float64]) -> bool:
    """A quiet channel flickers between neighbouring values; a label does not."""
    lasting = np.quantile(_runs(values)[1], 0.2, method="higher") >= _LEAST_LABEL_RUN / 2
    return bool(lasting) and not _has_only_strays(values)


def _runs(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The value and the length of each."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return values[starts], np.diff(starts, append=len(values))


def _has_only_strays(values: NDArray[Any]) -> bool:
    """Whether one value lasts, and the others are there for a moment."""
    held, lengths = _runs(values)
    lasting = set(held[lengths >= _LEAST_LABEL_RUN / 2].tolist())
    return len(held) > 1 and len(lasting) == 1 and bool(np.all(held == held))


def changes(values: NDArray[Any]) -> int:
    filled = values[values == values]  # without NaN, which stands for an empty cell
    return int(np.sum(filled[1:] != filled[:-1]))
