"""Fits what surrounds the classifier: the scaler, the rest class and the strength."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.feedback import log
from edgeemg.model.scaling import GAIN_BITS, STRENGTH_BITS, Anchors, Scaler, Strength
from edgeemg.model.table import INPUT_FRACTION_BITS, UNITY
from edgeemg.spec.base import SpecError
from edgeemg.spec.pipeline import Spec
from edgeemg.text import listing
from edgeemg.training.windows import Windows

_SPREAD_BITS = 25  # a wider spread is shifted down first, so that 32 of them fit 31 bits
_ROUNDING_SPREAD = 1e-4  # of the mean: what rounding alone does to a constant feature
_REST_NAMES = ("rest", "relax", "relaxed", "neutral", "idle", "nomotion", "nomovement")
_REST_SHARE = 0.6  # of the middle gesture's level; rest is under 0.4 in the public sets
_FULL_EFFORT_PERCENTILE = 95
_MOST_ANCHOR_VALUES = 1 << 22


def fit_scaler(features: NDArray[np.int64]) -> Scaler:
    mean, spread = features.mean(axis=0), features.std(axis=0)
    spread[spread <= _ROUNDING_SPREAD * np.abs(mean)] = 0
    shifts = np.maximum(0, np.frexp(spread)[1] - _SPREAD_BITS)
    return _scaler(mean, spread, shifts)


def sample_scaler(mean: NDArray[np.float64], rms: NDArray[np.float64]) -> Scaler:
    """For a network's window of samples: one entry a channel."""
    return _scaler(mean, np.sqrt(np.maximum(0, rms**2 - mean**2)), np.zeros(len(mean), int))


def _scaler(mean: NDArray[Any], spread: NDArray[Any], shifts: NDArray[Any]) -> Scaler:
    unit_gain = 2.0 ** (GAIN_BITS + INPUT_FRACTION_BITS + shifts)
    gains = np.divide(unit_gain, spread, out=np.zeros(len(spread)), where=spread > 0)
    return Scaler(
        offsets=np.rint(np.minimum(mean, 2.0**62)).astype(np.int64),
        gains=np.rint(np.minimum(gains, (1 << 31) - 1)).astype(np.int32),
        shifts=shifts.astype(np.uint8),
    )


def find_rest(spec: Spec, labels: Sequence[str], windows: Windows) -> int | None:
    """The class that the spec names, or one named like rest, or a quiet one numbered first."""
    if spec.rest is False:
        return None
    if spec.rest is not None:
        if spec.rest in labels:
            return labels.index(spec.rest)
        if spec.rest.lower() in ("none", "false"):
            return None
        raise SpecError(
            f"rest is {spec.rest!r}, but the labels are {listing(labels)}. Name one, or say none"
        )
    for index, label in enumerate(labels):
        if "".join(filter(str.isalpha, label.lower())) in _REST_NAMES:
            return index
    levels = [np.median(windows.levels[windows.targets == index]) for index in range(len(labels))]
    # Public sets number rest 0 or 1. One noisy channel can hide how quiet it is, hence the median.
    quiet = {"0": _REST_SHARE * np.median(levels[1:]), "1": min(levels[1:]) / 2}
    if levels[0] < quiet.get(labels[0], 0):
        log.info("Taking the quiet class %s as rest (--rest LABEL|none changes that).", labels[0])
        return 0
    return None


def fit_strength(windows: Windows, classes: int, rest: int | None) -> Strength:
    """0 at the level of rest, and 1 near the strongest that each gesture was in training."""
    levels = [windows.levels[windows.targets == index] for index in range(classes)]
    floor = 0 if rest is None else int(np.median(levels[rest]))
    ranges = np.array([np.percentile(own, _FULL_EFFORT_PERCENTILE) - floor for own in levels])
    gains = np.minimum((UNITY << STRENGTH_BITS) / np.maximum(ranges, 1), (1 << 32) - 1)
    if rest is not None:
        gains[rest] = 0
    return Strength(floor, gains.astype(np.uint32))


def keep_anchors(inputs: NDArray[np.int16], windows: Windows) -> Anchors:
    """The training inputs, thinned evenly within each repetition when there are very many."""
    stride = -(-inputs.size // _MOST_ANCHOR_VALUES)
    repetitions = np.zeros(len(inputs), np.int32)
    for target in np.unique(windows.targets):
        rows = windows.targets == target
        repetitions[rows] = np.unique(windows.groups[rows], return_inverse=True)[1]
    order = np.argsort(windows.groups, kind="stable")
    position = np.empty(len(inputs), int)
    groups = windows.groups[order]
    position[order] = np.arange(len(order)) - np.searchsorted(groups, groups)
    kept = position % stride == 0
    return Anchors(inputs[kept], windows.targets[kept].astype(np.int16), repetitions[kept])
