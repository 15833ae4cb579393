"""Whether the labels fit the signal: how late the movement comes, and what label 0 stands for."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording

_BIN_S = 0.025
_LEAST_BIN_FRAMES = 4
_EARLIEST_S, _LATEST_S = -0.75, 1.5  # of the movement, after its label
_LEAST_CHANGES = 3
_MOST_VALUES = 1 << 23  # of the recordings that are looked at
_NOTICED_S = 0.15  # a shorter lag costs little beside a window of 200 ms
_LEAST_GAIN = 0.04  # of the variance that the labels explain
_LEAST_EXPLAINED = 0.1
_QUIETER = 0.6  # as a share of label 0's mean level


class Lag(NamedTuple):
    ms: int  # how long after its label the movement comes
    gain: float  # how much more the labels would explain if moved by that, as a share


class _Activity(NamedTuple):
    levels: Floats  # bins × channels
    classes: NDArray[np.intp]  # of each bin; the last of all classes is "unlabelled"
    bin_s: float


def _activities(dataset: Dataset) -> list[_Activity]:
    """Of some of the recordings whose label changes."""
    changing = [r for r in dataset.recordings if len(r.spans) > 1]
    changing = changing[:: 1 + sum(r.samples.size for r in changing) // _MOST_VALUES]
    codes = {label: index for index, label in enumerate(dataset.labels)}
    return [found for r in changing if len((found := _activity(r, codes)).classes)]


def _activity(recording: Recording, codes: dict[str, int]) -> _Activity:
    size = max(round(_BIN_S * recording.rate_hz), 1 if recording.envelope else _LEAST_BIN_FRAMES)
    bins, channels = (len(recording.samples) - 1) // size, recording.samples.shape[1]
    head = recording.samples[: bins * size + 1].astype(np.float64)
    # Differences leave out each electrode's offset and drift.
    sizes = head[1:] - head.min(axis=0) if recording.envelope else np.abs(np.diff(head, axis=0))
    classes = np.full(bins, len(codes))
    for span in recording.spans:
        classes[round(span.start / size) : round(span.stop / size)] = codes[span.label]
    levels = sizes.reshape(bins, size, channels).mean(axis=1)
    return _Activity(levels, classes, size / recording.rate_hz)


def label_lag(dataset: Dataset) -> Lag | None:
    """The shift at which the labels best explain the channels' levels, if that can be told.

    It takes labels that change within a recording, and levels that differ between them.
    """
    activities = _activities(dataset)
    return None if _quieter_than_zero(dataset, activities) else _lag(activities)


def _lag(activities: list[_Activity]) -> Lag | None:
    changes = sum(np.count_nonzero(np.diff(own.classes)) for own in activities)
    if changes < _LEAST_CHANGES:
        return None
    bin_s = activities[0].bin_s
    if sum(len(own.classes) for own in activities) * bin_s < _NOTICED_S * changes:
        return None  # labels this brief are shuffled rows, and fit somewhere by chance
    shifts = np.arange(round(_EARLIEST_S / bin_s), round(_LATEST_S / bin_s) + 1)
    explained, total = np.zeros(len(shifts)), 0.0
    for levels, classes, _ in activities:
        # A root keeps strong contractions from outweighing all else, without a log's noise at rest.
        values = np.sqrt(levels / np.maximum(levels.mean(axis=0), 1e-300))
        values -= values.mean(axis=0)
        explained += _explained(values, classes, shifts)
        total += float(np.sum(values**2))
    if explained.max() <= _LEAST_EXPLAINED * total:
        return None
    # Labels that take turns fit again a whole turn away, and people follow prompts, not lead them.
    padded = np.pad(explained, 1)
    peaks = (explained >= padded[:-2]) & (explained >= padded[2:])
    peaks &= explained >= 0.8 * explained.max()
    apart = np.where(shifts < 0, -2 * shifts, shifts)
    nearest = np.flatnonzero(peaks)[np.argmin(apart[peaks])]
    around = np.flatnonzero(np.abs(shifts - shifts[nearest]) * bin_s <= _NOTICED_S)
    best = around[np.argmax(explained[around])]
    gain = 1 - explained[shifts == 0][0] / explained[best]
    return Lag(round(1000 * shifts[best] * bin_s), float(gain))


def _explained(values: Floats, classes: NDArray[np.intp], shifts: NDArray[np.int64]) -> Floats:
    """For each shift of the labels, the sum of squares between the classes' means."""
    running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    starts = np.flatnonzero(np.diff(classes, prepend=-1))
    owners = np.unique(classes[starts], return_inverse=True)[1]
    result = np.zeros(len(shifts))
    for index, shift in enumerate(shifts):
        edges = np.clip([0, *(starts[1:] + shift), len(values)], 0, len(values))
        sums = np.zeros((owners.max() + 1, values.shape[1]))
        np.add.at(sums, owners, np.diff(running[edges], axis=0))
        counts = np.bincount(owners, np.diff(edges))
        result[index] = np.sum(np.sum(sums**2, axis=1) / np.maximum(counts, 1))
    return result


def label_warnings(dataset: Dataset) -> list[str]:
    activities = _activities(dataset)
    if quiet := _quieter_than_zero(dataset, activities):
        return [
            f"Label 0 fills the time between all the others, and has movement in it, while label "
            f"{quiet} is quiet. If 0 only means unmarked, leave it out with --where label!=0."
        ]
    lag = _lag(activities)
    if lag is None or abs(lag.ms) < 1000 * _NOTICED_S or lag.gain < _LEAST_GAIN:
        return []
    return [
        f"The movement comes about {abs(lag.ms)} ms {'after' if lag.ms > 0 else 'before'} its "
        "label, so windows at each change are learned and scored under the wrong one. "
        f"--label-shift-ms {lag.ms} moves the labels to the movement (add it to any shift that "
        "they already have)."
    ]


def _quieter_than_zero(dataset: Dataset, activities: list[_Activity]) -> str | None:
    """The real rest, in data where 0 marks the time between all labels, that one included."""
    labels = dataset.labels
    pairs = [pair for r in dataset.recordings for pair in pairwise(s.label for s in r.spans)]
    if "0" not in labels or len(labels) < 3 or not pairs or not activities:
        return None
    if np.mean(["0" in pair for pair in pairs]) < 0.9:
        return None
    parts = defaultdict(list)
    for levels, classes, _ in activities:
        level = levels.mean(axis=1)
        for code in np.unique(classes[classes < len(labels)]):
            parts[labels[code]].append(level[classes == code])
    means = {label: np.concatenate(own).mean() for label, own in parts.items()}
    quiet = min(means, key=means.__getitem__)
    return quiet if means[quiet] < _QUIETER * means.get("0", 0) else None
