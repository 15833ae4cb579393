"""Fits what surrounds the classifier: the scaler, the rest class and the strength."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.feedback import log
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, UNITY
from edgeemg.model.tables.scaling import GAIN_BITS, STRENGTH_BITS, Scaler, StoredFeatures, Strength
from edgeemg.spec.base import SpecError
from edgeemg.spec.pipeline import Spec
from edgeemg.text import listing
from edgeemg.training.windows import Windows

_SPREAD_BITS = 25  # a wider spread is shifted down first, so that 32 of them fit 31 bits
_ROUNDING_SPREAD = 1e-4  # of the mean: what rounding alone does to a constant feature
_REST_NAMES = ("rest", "relax", "relaxed", "neutral", "idle", "nomotion", "nomovement")
_QUIET_NAMES = ("none", "nothing", "null", "off", "still", "resting", "baseline", "nogesture")
_GESTURE = re.compile(
    "fist|open|clos|pinch|point|flex|exten|grip|grasp|thumb|index|finger|wrist|palm|tip|lat|hook|"
    "pron|supin|wave|rock|paper|scissor|ok",
    re.IGNORECASE,
)
_AS_QUIET = 1.2
_REST_SHARE = 0.6  # of the middle gesture's level; rest is under 0.4 in the public sets
_FULL_EFFORT_PERCENTILE = 95
_MOST_STORED_VALUES = 1 << 22


def fit_scaler(features: NDArray[np.int64], moves: Sequence[NDArray[np.int64]] = ()) -> Scaler:
    """Features that the permutations in ``moves`` take to each other get the same scale."""
    mean, spread = features.mean(axis=0), features.std(axis=0)
    if len(moves) > 1:
        kin = np.sort(moves, axis=0)
        mean, spread = mean[kin].mean(0), np.sqrt(mean[kin].var(0) + (spread[kin] ** 2).mean(0))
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
    """The class that the spec names, or one named like rest, or one far quieter than the others."""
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
        if _letters(label) in _REST_NAMES:
            return index
    quiet = _quiet_class(labels, [windows.levels[windows.targets == i] for i in range(len(labels))])
    if quiet is not None:
        log.info(
            "Taking the quiet class %s as rest (--rest LABEL|none changes that).", labels[quiet]
        )
    return quiet


def _quiet_class(labels: Sequence[str], levels: list[NDArray[Any]]) -> int | None:
    """The less a label suggests rest, the quieter it must be, since a weak grip is quiet too."""
    # One noisy channel can hide how quiet rest is, hence the median.
    usual = np.array([np.median(own) for own in levels])
    means = np.array([np.mean(own) for own in levels])
    rivals = np.arange(len(labels))
    if "0" in labels:
        zero = labels.index("0")
        # Where 0 is merely unmarked, it has movement in it and the real rest has none.
        calmer = (usual < _AS_QUIET * usual[zero]) & (means < _REST_SHARE * means[zero])
        if not calmer.any() and usual[zero] < _REST_SHARE * np.median(np.delete(usual, zero)):
            return zero
        rivals = np.delete(rivals, zero) if calmer.any() and len(labels) > 2 else rivals
    quietest, *others = sorted(rivals.tolist(), key=usual.__getitem__)
    label, level = labels[quietest], usual[quietest]
    following, middle = usual[others[0]], np.median(usual[others])
    if label == "1" or _letters(label) in _QUIET_NAMES:
        quiet = level < following / 2 or level < min(_REST_SHARE * following, 0.4 * middle)
    else:
        unknown = not any(map(str.isalpha, label)) or len(labels) > 2
        quiet = unknown and not _GESTURE.search(label) and level < min(0.4 * following, middle / 3)
    return int(quietest) if quiet else None


def _letters(label: str) -> str:
    return "".join(filter(str.isalpha, label.lower()))


def fit_strength(windows: Windows, classes: int, rest: int | None) -> Strength:
    """0 at the level of rest, and 1 near the strongest that each gesture was in training."""
    levels = [windows.levels[windows.targets == index] for index in range(classes)]
    floor = 0 if rest is None else int(np.median(levels[rest]))
    ranges = np.array([np.percentile(own, _FULL_EFFORT_PERCENTILE) - floor for own in levels])
    gains = np.minimum((UNITY << STRENGTH_BITS) / np.maximum(ranges, 1), (1 << 32) - 1)
    if rest is not None:
        gains[rest] = 0
    return Strength(floor, gains.astype(np.uint32))


def store_features(inputs: NDArray[np.int16], windows: Windows) -> StoredFeatures:
    """The training inputs, thinned evenly within each repetition when there are very many."""
    stride = -(-inputs.size // _MOST_STORED_VALUES)
    repetitions = np.zeros(len(inputs), np.int32)
    for target in np.unique(windows.targets):
        rows = windows.targets == target
        repetitions[rows] = np.unique(windows.groups[rows], return_inverse=True)[1]
    order = np.argsort(windows.groups, kind="stable")
    position = np.empty(len(inputs), int)
    groups = windows.groups[order]
    position[order] = np.arange(len(order)) - np.searchsorted(groups, groups)
    kept = position % stride == 0
    return StoredFeatures(inputs[kept], windows.targets[kept].astype(np.int16), repetitions[kept])
