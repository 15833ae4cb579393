"""Bringing continuous targets to the frames of the EMG, from whatever rate they have."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.data.values import at_rate, at_times, check_value_rate, first_unusable
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, Role, Table
from edgeemg.loading.time.clock_columns import times_of

_FRAMES_PER_SPARE = 2000  # NinaPro's variables differ in length by a few samples
_LEAST_SLOW_VALUES = 8
_LONGEST_PAUSE = 3  # usual periods, between the cells that a slower sensor fills
_BLOCKS = 64
_CLEARLY_BETTER = 0.25  # in correlation


def values_beside(
    table: Table, samples: NDArray[Any], rate_hz: float | None, options: ReadOptions, source: str
) -> NDArray[Any] | None:
    """Frames × ``table.outputs``, or None when there are none."""
    if not table.outputs:
        return None
    try:
        if taken := [column.title for column in table.outputs if column.role is not Role.VALUE]:
            raise InputError(
                f"{source}: '{taken[0]}' cannot be an output and also a channel or the labels. "
                "Check --value-column, --channels and --label-column."
            )
        beside = _Beside(table, samples, rate_hz, options.value_rate, source)
        return np.stack([beside.aligned(column) for column in table.outputs], axis=1)
    except InputError as refusal:
        if options.value_column is not None:
            raise
        log.warning(f"The model's outputs were not read from the data. {refusal}")
        return None


class _Beside:
    def __init__(
        self,
        table: Table,
        samples: NDArray[Any],
        rate_hz: float | None,
        given_hz: float | None,
        source: str,
    ) -> None:
        self._table, self._samples, self._frames = table, samples, len(samples)
        self._rate_hz, self._given_hz, self._source = rate_hz, given_hz, source
        self._guessed: set[int] = set()  # lengths whose rate has been worked out

    def aligned(self, column: Column) -> NDArray[Any]:
        what, frames = f"{self._source}: the output '{column.title}'", self._frames
        if not column.numeric:
            raise InputError(f"{what} holds text. Name numbers, or give it to --label-column.")
        rows = np.flatnonzero(column.values == column.values)
        if column.whole and _is_sparse(column, rows, frames):
            self._check(column, rows)
            return np.asarray(np.interp(np.arange(frames), rows, column.values[rows]))
        own_hz = self._given_hz or column.rate_hz
        padded = column.whole and len(rows) and (own_hz or self._table.several_rates)
        values = column.values[: rows[-1] + 1] if padded else column.values
        self._check(column, np.arange(len(values)))
        if column.times is not None and not self._given_hz:
            return at_times(values, *self._clocks(column.times, what), what)
        if len(values) == frames and (not own_hz or own_hz == self._rate_hz):
            return values
        if own_hz:
            return at_rate(
                values, check_value_rate(own_hz, what), frames, self._emg_rate(what), what
            )
        if abs(len(values) - frames) <= frames // _FRAMES_PER_SPARE:
            return np.pad(values, (0, max(0, frames - len(values))), "edge")[:frames]
        return self._by_length(values, what)

    def _check(self, column: Column, rows: NDArray[np.intp]) -> None:
        if (bad := first_unusable(column.values[rows])) is not None:
            row = int(rows[bad])
            place = self._table.place(row) if column.whole else f"sample {row + 1}"
            raise InputError(
                f"{self._source}, {place}: the output '{column.title}' {column.describe(row)}, "
                "where a finite number is needed. Fill in or remove that row or, if the output "
                "has a rate of its own, give it with --value-rate."
            )

    def _emg_rate(self, what: str) -> float:
        if self._rate_hz is None:
            raise InputError(f"{what} has a rate of its own, so the EMG needs one. Give --rate.")
        return self._rate_hz

    def _clocks(self, times: Column, what: str) -> tuple[Floats, Floats]:
        """The seconds of the output's samples and of the EMG's."""
        own, scale = times_of(times) or (np.zeros(1), None)
        if first_unusable(own) is not None or np.any(np.diff(own) < 0):
            raise InputError(f"{what} has times ('{times.name}') that do not advance. Sort them.")
        for column in self._table.having(Role.TIME):
            if (read := times_of(column)) and len(read[0]) == self._frames:
                return own * (scale or read[1] or 1), read[0] * (read[1] or scale or 1)
        seconds = (own - own[0]) * (scale or 1)
        return seconds, np.arange(self._frames) / self._emg_rate(what)

    def _by_length(self, values: NDArray[Any], what: str) -> Floats:
        """With no rate stated, only a whole multiple or fraction of the EMG's is believed."""
        count, frames = len(values), self._frames
        few, many = sorted((count, frames))
        factor = round(many / few)
        whole = factor > 1 and few >= _LEAST_SLOW_VALUES and abs(many / factor - few) < 1
        pace = factor if count < frames else 1 / factor
        stretched = np.asarray(np.interp(np.arange(frames), np.arange(count) * pace, values))
        if whole and count not in self._guessed:
            # An output that was cut short follows the EMG better sample for sample.
            as_cut = _likeness(self._samples[:few], values[:few])
            whole = as_cut < _likeness(self._samples, stretched) + _CLEARLY_BETTER
        if not whole:
            raise InputError(
                f"{what} has {count} values, but the EMG has {frames} samples, so their lengths "
                "do not match. Cut them to the same stretch or, if the output has a rate of its "
                "own, give it with --value-rate."
            )
        if count not in self._guessed:
            self._guessed.add(count)
            log.warning(
                f"{what} has {count} values for {frames} samples of EMG, and was taken to cover "
                f"the same time at {'1/' * (count < frames)}{factor} times the rate. --value-rate "
                "states its rate."
            )
        return stretched


def _is_sparse(column: Column, rows: NDArray[np.intp], frames: int) -> bool:
    """Whether a slower sensor fills a cell every so many rows, and leaves the others empty."""
    if len(rows) < _LEAST_SLOW_VALUES or len(column.values) != frames:
        return False
    if column.cells is not None and np.count_nonzero(column.cells == column.cells) > len(rows):
        return False  # text among the numbers
    pauses = np.diff(rows, prepend=-1, append=frames)
    usual = np.median(pauses)
    return bool(usual >= 2 and pauses.max() <= _LONGEST_PAUSE * usual)


def _likeness(samples: NDArray[Any], values: NDArray[Any]) -> float:
    """How closely the EMG's level and an output move together, 0 to 1."""
    size = max(4, len(samples) // _BLOCKS)
    used = len(samples) // size * size
    level = samples[:used].reshape(-1, size, samples.shape[1]).std(axis=1).mean(axis=1)
    means = values[:used].reshape(-1, size).mean(axis=1)
    if not (np.ptp(level) and np.ptp(means)):
        return 0.0
    return float(abs(np.corrcoef(level, means)[0, 1]))
