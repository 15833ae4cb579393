"""Canonical correlation analysis between two days' inputs, after Donati et al. (2023)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.errors import InputError
from edgeemg.model.tables.scaling import Calibration, StoredFeatures

# As if this share more pairs showed no change between the days. It keeps the covariances
# invertible, and leaves alone the directions that two repetitions say nothing about.
_PRIOR = 0.03
_MOST_POSITIONS = 256  # within a repetition
_LEAST_SPREAD = 2.0  # in steps of an input; a steadier one is constant but for rounding


@dataclass(frozen=True)
class Alignment:
    """``reference ≈ matrix @ (today − today_mean) + reference_mean``, in steps of an input."""

    matrix: Floats
    today_mean: Floats
    reference_mean: Floats
    correlations: tuple[float, ...]  # canonical, largest first
    # Of each input with its counterpart on the training day, on average.
    unaligned_correlation: float
    aligned_correlation: float

    def in_integers(self) -> Calibration:
        """With the most fraction bits that fit. The bias makes up for the weights' rounding."""
        for shift in range(15, 0, -1):
            weights = np.rint(self.matrix * 2**shift)
            bias = np.rint(self.reference_mean * 2**shift - weights @ self.today_mean)
            if np.abs(weights).max() < 2**15 and np.abs(bias).max() < 2**31:
                return Calibration(weights.astype(np.int16), bias.astype(np.int32), shift)
        raise InputError(
            "The calibration data is too faint to be aligned with the training data. Check "
            "--unit and the electrodes."
        )


@dataclass(frozen=True)
class _Day:
    """Every gesture weighs the same, and so does every repetition of a gesture."""

    courses: list[Floats]  # of each gesture: positions × inputs, the mean of its repetitions
    mean: Floats
    covariance: Floats

    @property
    def spread(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))


def _repetitions(windows: StoredFeatures, target: int) -> list[NDArray[Any]]:
    rows = windows.targets == target
    inputs, numbers = windows.inputs[rows], windows.repetitions[rows]
    return [inputs[numbers == number] for number in np.unique(numbers)]


def _day(gestures: list[list[NDArray[Any]]], lengths: list[int]) -> _Day:
    """Repetitions are stretched to their gesture's length, so that positions correspond."""
    courses, products = [], np.zeros((gestures[0][0].shape[1],) * 2)
    for repetitions, length in zip(gestures, lengths, strict=True):
        positions = (np.arange(length) + 0.5) / length
        course = np.zeros((length, len(products)))
        for inputs in repetitions:
            stretched = inputs[(positions * len(inputs)).astype(int)].astype(float)
            course += stretched / len(repetitions)
            products += stretched.T @ stretched / (length * len(repetitions) * len(gestures))
        courses.append(course)
    mean = np.mean([course.mean(axis=0) for course in courses], axis=0)
    return _Day(courses, mean, products - np.outer(mean, mean))


def _paired(reference: StoredFeatures, today: StoredFeatures) -> tuple[_Day, _Day, Floats]:
    """Both days and their cross-covariance.

    A window is paired with that at the same position in every repetition of its gesture.
    """
    targets = np.intersect1d(reference.targets, today.targets)
    sides = [[_repetitions(day, target) for target in targets] for day in (reference, today)]
    lengths = [min(max(map(len, a + b)), _MOST_POSITIONS) for a, b in zip(*sides, strict=True)]
    x, y = (_day(side, lengths) for side in sides)
    cross = np.zeros_like(x.covariance)
    for first, second in zip(x.courses, y.courses, strict=True):
        cross += (first - x.mean).T @ (second - y.mean) / (len(first) * len(targets))
    return x, y, cross


def _whitening(day: _Day, kept: NDArray[np.bool_]) -> Floats:
    """W such that Wᵀ C W = I, for the regularised covariance C of the kept inputs."""
    spread = day.spread[kept]
    correlations = day.covariance[np.ix_(kept, kept)] / np.outer(spread, spread)
    values, vectors = np.linalg.eigh(correlations + _PRIOR * np.eye(len(spread)))
    return vectors / np.sqrt(values) / spread[:, None]


def _correlations(x: _Day, y: _Day, cross: Floats, a: Floats, b: Floats) -> Floats:
    """Between the two days' projections on each pair of columns of ``a`` and ``b``."""
    x_variance, y_variance = (x.covariance @ a * a).sum(axis=0), (y.covariance @ b * b).sum(axis=0)
    scale = np.sqrt(np.maximum(x_variance * y_variance, 1e-12))
    return np.clip((cross @ b * a).sum(axis=0) / scale, -1, 1)


def align(reference: StoredFeatures, today: StoredFeatures, usable: NDArray[np.bool_]) -> Alignment:
    """Inputs that are not ``usable`` today, or are constant, are estimated from the others."""
    x, y, cross = _paired(reference, today)
    outputs = x.spread >= _LEAST_SPREAD
    inputs = outputs & usable & (y.spread >= _LEAST_SPREAD)
    if not inputs.any():
        raise InputError(
            "No feature varies in the calibration data. Check --unit, and the channels with "
            "edgeemg inspect."
        )
    x_white, y_white = _whitening(x, outputs), _whitening(y, inputs)
    prior = _PRIOR * np.diag(x.spread * y.spread)
    left, _, right = np.linalg.svd(x_white.T @ (cross + prior)[np.ix_(outputs, inputs)] @ y_white)
    count, identity = int(inputs.sum()), np.eye(len(cross))
    a, b = identity[:, outputs] @ x_white @ left, identity[:, inputs] @ y_white @ right.T
    # The paper's pinv(Aᵀ)·Bᵀ. Variates that today's inputs cannot supply stay at their mean.
    matrix = np.linalg.pinv(a.T)[:, :count] @ b.T
    canonical = np.abs(_correlations(x, y, cross, a[:, :count], b))
    each = identity[:, outputs]
    return Alignment(
        matrix,
        y.mean,
        x.mean,
        tuple(sorted(canonical.tolist(), reverse=True)),
        float(_correlations(x, y, cross, each, each).mean()),
        float(_correlations(x, y, cross, each, matrix.T @ each).mean()),
    )
