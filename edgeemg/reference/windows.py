"""From the integer signal to what each window yields: moments, features, level and activity."""

from collections.abc import Mapping

import numpy as np

from edgeemg.model.memory import plan_of
from edgeemg.model.tables.columns import LOG_BITS, ROOT_BITS, Column
from edgeemg.model.tables.constants import integer_weights
from edgeemg.model.tables.preprocessor import (
    RATIO_BITS,
    THRESHOLD_MAX,
    THRESHOLD_NAMES,
    Preprocessor,
)
from edgeemg.reference import arithmetic
from edgeemg.reference.arithmetic import Integers, divide, energy, root
from edgeemg.reference.features import FEATURES
from edgeemg.reference.features.correlation import correlations
from edgeemg.reference.features.covariance import log_covariance
from edgeemg.reference.features.rational_log import rational_log
from edgeemg.reference.features.view import View
from edgeemg.spec.features import MATRICES, REGISTRY

_RMS_BITS = 8


def thresholds(preprocessor: Preprocessor, signal: Integers, ends: Integers) -> dict[str, Integers]:
    """Each threshold as hops × channels × 1."""
    shape = (len(ends), preprocessor.channels)
    limits = {
        name: np.broadcast_to(stored.astype(np.int64), shape)
        for name, stored in zip(THRESHOLD_NAMES, preprocessor.thresholds.T, strict=True)
    }
    if preprocessor.geometry.trailing_hops:
        starts = np.concatenate([np.zeros(preprocessor.geometry.trailing_hops, int), ends])[
            : len(ends)
        ]
        energies = [energy(signal[a:b].T) for a, b in zip(starts, ends, strict=True)]
        roots = root(np.array(energies, np.int64).reshape(shape))
        rms = divide(roots << _RMS_BITS, root((ends - starts) << 32)[:, None])
        for name in preprocessor.spec.trailing_thresholds():
            limits[name] = np.minimum(rms * limits[name] >> (_RMS_BITS + RATIO_BITS), THRESHOLD_MAX)
    return {name: limit[..., None] for name, limit in limits.items()}


def moments(preprocessor: Preprocessor, recent: Integers) -> tuple[Integers, Integers]:
    """The normalisation's mean and root, each hops × channels."""
    window = recent[..., -preprocessor.geometry.normalisation :]
    mean = arithmetic.mean(window)
    scatter = energy(window - mean)
    if preprocessor.spec.normalize.kind == "swn-shared":
        pooled = (scatter >> preprocessor.channel_bits).sum(axis=1, keepdims=True)
        scatter = np.broadcast_to(pooled, scatter.shape)
    return mean[..., 0], root(scatter)


def features(
    preprocessor: Preprocessor, recent: Integers, limits: Mapping[str, Integers]
) -> Integers:
    geometry = preprocessor.geometry
    window = centred = recent[..., -geometry.window :]
    roots = None
    if geometry.normalisation:
        mean, roots = moments(preprocessor, recent)
        centred = window - mean[..., None]
    values = np.zeros(
        (len(window), preprocessor.channels, len(preprocessor.views), len(preprocessor.columns)),
        np.int64,
    )
    for place, (start, row) in enumerate(preprocessor.views):
        view = _view(preprocessor, centred[..., start : start + geometry.part], row, limits, roots)
        for index, column in enumerate(preprocessor.columns):
            value = FEATURES[column.kind](view, column.bins)
            values[:, :, place, index] = _finish(column, value, roots)
    pairs = [correlations(window)] if preprocessor.correlates else []
    pairs += (
        [matrices(preprocessor, window, np.zeros(len(window), int))]
        if preprocessor.spec.matrices
        else []
    )
    return np.concatenate([values.reshape(len(window), -1), *pairs], axis=1)


def matrices(preprocessor: Preprocessor, window: Integers, left_out: Integers) -> Integers:
    signals = (np.diff(window, MATRICES.index(name)) for name in preprocessor.spec.matrices)
    if table := preprocessor.rational_log:
        return np.hstack([rational_log(table, signal, left_out) for signal in signals])
    return np.hstack([log_covariance(signal, left_out) for signal in signals])


def _view(
    preprocessor: Preprocessor,
    part: Integers,
    row: int,
    limits: Mapping[str, Integers],
    roots: Integers | None,
) -> View:
    def weights(length: int) -> Integers:
        return integer_weights(preprocessor.spec.window.weighting, length)[row].astype(np.int64)

    log_step = np.full(part.shape[:2], preprocessor.log_step)
    if roots is not None:
        inverse, bits = arithmetic.reciprocal(roots)
        log_inverse = arithmetic.log2(np.maximum(inverse, 1)) - (bits + 16 << LOG_BITS)
        log_step = np.where(roots > 0, log_step + log_inverse, 0)
    running = plan_of(preprocessor).feeding.rounds_anew
    return View(part, weights, limits, log_step, preprocessor.geometry.rate_hz, running)


def _finish(column: Column, value: Integers, roots: Integers | None) -> Integers:
    degree = REGISTRY[column.kind].degree
    if roots is not None and degree == 1:
        value = divide(value, roots)
    elif roots is not None and degree == 2:
        value = arithmetic.saturate(divide(root(value), roots), 32) ** 2
    if column.root:
        return root(np.minimum(value, (1 << 47) - 1) << 2 * ROOT_BITS)
    return arithmetic.log2(np.maximum(value, column.log_floor)) if column.log else value


def levels(preprocessor: Preprocessor, recent: Integers) -> Integers:
    """The root of all channels' energy in each window."""
    energies = energy(recent[..., -preprocessor.geometry.window :])
    shifts = preprocessor.level_shifts.astype(np.int64) + preprocessor.channel_bits
    return root((energies >> shifts).sum(axis=1))


def onsets(
    preprocessor: Preprocessor, recent: Integers, limits: Mapping[str, Integers]
) -> Integers:
    """Whether any channel's mean magnitude over the onset window passes its threshold."""
    length = preprocessor.geometry.onset
    magnitudes = np.abs(recent[..., -length:]).sum(axis=-1, keepdims=True)
    return (magnitudes > limits["onset"] * length).any(axis=(1, 2))
