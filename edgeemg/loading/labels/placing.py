"""Putting a label file's labels on the samples of a recording."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.data.cutting import spans_within
from edgeemg.data.recording import Span
from edgeemg.data.repetitions import joined, label_text, runs
from edgeemg.data.selection import comparable
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.limits import MAX_CLASSES
from edgeemg.loading.columns import names
from edgeemg.loading.labels.events import Event, spans_at, until_next
from edgeemg.loading.labels.label_files import LabelFile
from edgeemg.loading.signals import Signal
from edgeemg.loading.table import Column, Role
from edgeemg.loading.time.clock_columns import sample_times_of, times_of
from edgeemg.loading.time.irregular_clocks import without_strays

_LENGTH_SLACK = 0.001  # of the samples; recorders stop two streams a little apart
_OVERRUN = 1.05  # the last prompt may come just after the recording's end
_LEAST_COVER = 0.2  # of the recording, for times of no stated unit to be believed


def place(found: LabelFile, signals: list[Signal], path: Path, packed: bool) -> str:
    """Label the signals of the file ``path``. Returns how, to follow the label file's name."""
    if found.doubt:
        raise InputError(found.doubt)
    frames = sum(len(signal.samples) for signal in signals)
    rows = np.arange(len(found.labels))
    if found.files is not None:
        rows = _rows_for(found, found.files, path)
    elif found.starts is not None and len(rows) not in (frames, len(signals)):
        rows = _rows_with_tags(found, signals, path)
    labels, count = found.labels[rows], len(rows)
    if len(set(labels.tolist())) > MAX_CLASSES and labels.dtype == object:
        raise InputError(f"{found.path} has over {MAX_CLASSES} different labels. Check the file.")
    counted = found.starts is None or _counts_rows(found.starts)
    if found.files is not None and count == 1 and found.starts is None:
        spans, how = runs(np.repeat(labels, frames)), "by file name"
    elif counted and count == len(signals) > 1:
        for signal, label in zip(signals, labels, strict=True):
            signal.spans = runs(np.repeat(label, len(signal.samples)))
        return f"one for each trial{found.remark}"
    elif count == frames or (counted and abs(count - frames) <= _LENGTH_SLACK * frames):
        spans, how = joined(runs(labels[:frames])), "one for each sample"
    elif counted and packed and frames % count == 0:
        spans, how = joined(runs(np.repeat(labels, frames // count))), "one for each row"
    elif found.starts and not (counted and names.role_named(found.starts.name) is Role.COUNTER):
        spans, how = _by_time(found, found.starts, rows, signals[0], frames, path)
    elif counted and len(signals) == 1 and count == signals[0].samples.shape[1] > 1:
        raise InputError(
            f"{found.path} has a label for each of the {count} channels of {path}. If those are "
            "trials, give --rows trials."
        )
    else:
        size = f"{len(signals)} trials and " * (len(signals) > 1) + f"{frames} samples"
        raise InputError(
            f"{found.path} has {count} labels, but {path} has {size}. Save one label for each "
            "sample, or a table with the columns start and label."
        )
    start = 0
    for signal in signals:
        signal.spans = spans_within(spans, start, start + len(signal.samples))
        start += len(signal.samples)
    return how + found.remark


def is_for_many(found: LabelFile, signal: Signal) -> bool:
    """Whether the label file can tell by itself which recording each label belongs to."""
    clock = times_of(signal.clock) if signal.clock and found.starts else None
    listed = found.files is not None or bool(found.starts and found.tags)
    return listed or _is_shared(clock[0] if clock else None)


def _is_shared(clock: Floats | None) -> bool:
    """A clock that began long before the recording can also serve others."""
    return clock is not None and bool(clock[0] > clock[-1] - clock[0])


def _counts_rows(column: Column) -> bool:
    return column.numeric and column.values[0] <= 1 and bool(np.all(np.diff(column.values) == 1))


def _rows_for(found: LabelFile, files: Column, path: Path) -> NDArray[np.intp]:
    whole = path.absolute().as_posix().casefold()
    spellings = (whole, whole.removesuffix(path.suffix.casefold()))
    listed = (label_text(cell).replace("\\", "/").removeprefix("./") for cell in files.values)
    rows = [
        row
        for row, name in enumerate(listed)
        if any(own.endswith(f"/{name.casefold().lstrip('/')}") for own in spellings)
    ]
    if not rows:
        raise InputError(f"{found.path} does not list {path.name}. Add a row for it.")
    return np.array(rows)


def _rows_with_tags(found: LabelFile, signals: list[Signal], path: Path) -> NDArray[np.intp]:
    """In a table of several people's or sessions' times, those of this recording."""
    own, wanted = signals[0], np.ones(len(found.labels), bool)
    shared = _is_shared((times_of(own.clock) or (None,))[0] if own.clock else None)
    for tag, cells in found.tags.items():
        if len({signal.tags.get(tag) for signal in signals}) == 1 and tag in own.tags:
            wanted &= [comparable(label_text(c)) == comparable(own.tags[tag]) for c in cells]
        elif not shared:
            raise InputError(
                f"{found.path} has the times of more than one {tag}, and {path} is not marked as "
                f"one of them. Put {{{tag}}} in --pattern."
            )
    if not wanted.any():
        raise InputError(f"{found.path} has no row with the tags of {path}. Add its rows.")
    return np.flatnonzero(wanted)


def _by_time(
    found: LabelFile,
    starts: Column,
    rows: NDArray[np.intp],
    signal: Signal,
    frames: int,
    path: Path,
) -> tuple[tuple[Span, ...], str]:
    onsets, scale = _times(found, starts, rows)
    axis, how = _axis(found, starts, onsets, scale, signal, frames, path)
    texts = [label_text(label) for label in found.labels[rows]]
    lengths = None
    if found.stops is not None:
        stops, own = _times(found, found.stops, rows)
        lengths = stops * (own / scale if own and scale else 1) - onsets
    elif found.durations is not None and found.durations.numeric:
        if found.durations.cells is not None:  # an empty cell is no duration, but a slip is refused
            _times(
                found,
                found.durations,
                rows[[any(map(str.isdecimal, str(cell))) for cell in found.durations.cells[rows]]],
            )
        own = (times_of(found.durations) or (onsets, None))[1]
        lengths = found.durations.values[rows] * (own / scale if own and scale else 1)
    if lengths is not None and np.any(lengths < 0):
        row = rows[np.argmax(lengths < 0)] + 1
        raise InputError(f"{found.path}: label {row} ends before it starts. Correct that row.")
    if lengths is None or not np.any(lengths > 0):
        events = until_next([Event(t, None, text) for t, text in zip(onsets, texts, strict=True)])
        spans = joined(spans_at(events, axis))
    else:
        columns = zip(onsets, np.nan_to_num(lengths), texts, strict=True)
        spans = spans_at([Event(*event) for event in columns], axis)
    if not spans:
        raise InputError(
            f"None of the times in {found.path} falls within {path}. Count them in seconds from "
            "the recording's start, or on the clock of its time column."
        )
    late = int(np.sum(onsets > axis[-1]))
    if late > max(1, 0.1 * len(onsets)) and not _is_shared(axis):
        log.warning(
            f"{path} ends before {late} of the {len(onsets)} labels in {found.path}. Check the "
            "unit of their times, and the recording's rate."
        )
    return spans, how


def _times(found: LabelFile, column: Column, rows: NDArray[Any]) -> tuple[Floats, float | None]:
    times, scale = times_of(column) or (np.full(len(column.values), np.nan), None)
    bad = np.flatnonzero(~(np.abs(times[rows]) < 1e30))
    if len(bad):
        row = int(rows[bad[0]])
        raise InputError(
            f"{found.path}, label {row + 1}: '{column.title}' {column.describe(row)}, where a time "
            "is needed. Correct that row."
        )
    return times[rows], scale


def _axis(
    found: LabelFile,
    starts: Column,
    onsets: Floats,
    scale: float | None,
    signal: Signal,
    frames: int,
    path: Path,
) -> tuple[Floats, str]:
    """The time of each sample, counted as the label file counts."""
    numbers = np.arange(frames, dtype=np.float64)
    words = set(names.words(starts.name).split())
    if words & {"sample", "samples", "index", "idx", "row"}:
        return numbers, "by sample number"

    def cover(axis: Floats) -> float:
        """How far into the recording the labels go; 0 when they overrun it."""
        late = np.quantile(onsets, 0.9, method="lower") - axis[0] > _OVERRUN * np.ptp(axis)
        return 0.0 if late else float((onsets.max() - axis[0]) / max(np.ptp(axis), 1e-30))

    own = signal.clock
    clock = sample_times_of(own) if own and len(own.values) >= frames else None
    if clock and np.isfinite(clock[0][:frames]).all():
        axis = without_strays(clock[0][:frames])[0]
        axis = axis * (clock[1] / scale if clock[1] and scale else 1)
        inside = np.any((onsets >= axis[0] - np.ptp(axis) / 2) & (onsets <= axis[-1]))
        if cover(axis) >= _LEAST_COVER or (inside and axis[0] > np.ptp(axis)):
            return axis, "by the recording's own clock"
    seconds = numbers / (signal.pace.rate_hz or 1)
    if scale:
        return seconds / scale, "by the time since the recording's start"
    units = {"seconds": seconds, "milliseconds": seconds * 1000, "samples": numbers}
    if signal.pace.rate_hz == 1000:
        del units["samples"]
    fits = sorted(units, key=lambda unit: -cover(units[unit]))
    best, second = (cover(units[unit]) for unit in fits[:2])
    if "frame" in words and cover(numbers) >= _LEAST_COVER:  # a camera's frames cover far less
        return numbers, "by sample number"
    # 1, 2, 3 may only number the labels, unless as seconds they fill the recording.
    numbered = _counts_rows(starts) and found.stops is None and len(onsets) < 0.8 * seconds[-1]
    doubtful = numbered or "frame" in words
    if not onsets.any() or (best >= _LEAST_COVER and second < 0.4 and not doubtful):
        return units[fits[0]], f"in {fits[0]} since the recording's start"
    raise InputError(
        f"The times in {found.path} have no unit, and {path} does not settle it. Head that column "
        "'start (s)', 'start (ms)' or 'start sample'."
    )
