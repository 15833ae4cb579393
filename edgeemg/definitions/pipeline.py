"""Samples to features in float64, in the unit of the training data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions.features import FEATURES
from edgeemg.definitions.features.correlation import correlations
from edgeemg.definitions.features.covariance import log_covariance
from edgeemg.definitions.features.view import View, ratio
from edgeemg.definitions.filters import condition, design
from edgeemg.definitions.normalisation import mean_and_sigma
from edgeemg.model.tables.columns import Column
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.windows import hop_batches, hop_ends, windows_ending_at
from edgeemg.spec.features import MATRICES, REGISTRY
from edgeemg.spec.weighting import weights

_CACHED_VALUES = 1 << 16  # so that a batch and its temporaries stay in the cache


def filtered(preprocessor: Preprocessor, samples: NDArray[Any]) -> Floats:
    return condition(design(preprocessor.spec.filters, preprocessor.rate_hz), samples)


def features(preprocessor: Preprocessor, samples: NDArray[Any]) -> Floats:
    """One row a hop, in the order of ``preprocessor.input_names``."""
    signal = filtered(preprocessor, samples)
    ends = hop_ends(preprocessor.geometry, len(signal))
    rms = trailing_rms(preprocessor, signal, ends)
    rows = [np.empty((0, preprocessor.input_count))]
    for batch in hop_batches(preprocessor, len(ends), _CACHED_VALUES):
        recent = windows_ending_at(signal, ends[batch], preprocessor.geometry.span)
        rows.append(window_features(preprocessor, recent, thresholds(preprocessor, rms[batch])))
    return np.concatenate(rows)


def trailing_rms(preprocessor: Preprocessor, signal: Floats, ends: NDArray[np.int64]) -> Floats:
    """Hops × channels: the RMS since ``trailing_hops`` hops ago, or since the start."""
    hops = preprocessor.geometry.trailing_hops
    if not hops:
        return np.zeros((len(ends), preprocessor.channels))
    starts = np.concatenate([np.zeros(hops, int), ends])[: len(ends)]
    power = [np.mean(signal[a:b] ** 2, axis=0) for a, b in zip(starts, ends, strict=True)]
    return np.sqrt(power).reshape(len(ends), preprocessor.channels)


def thresholds(preprocessor: Preprocessor, rms: Floats) -> dict[str, Floats]:
    """Each active threshold as hops × channels × 1."""
    trailing = preprocessor.spec.trailing_thresholds()
    return {
        name: (level * (rms if name in trailing else np.ones_like(rms)))[..., None]
        for name, level in preprocessor.threshold_levels().items()
    }


def window_features(
    preprocessor: Preprocessor, recent: Floats, limits: Mapping[str, Floats]
) -> Floats:
    """From the last ``span`` filtered samples of each hop: hops × channels × span."""
    spec, geometry = preprocessor.spec, preprocessor.geometry
    window = unnormalised = recent[..., -geometry.window :]
    step = np.full((*window.shape[:2], 1), preprocessor.signal_unit)
    if geometry.normalisation:
        mean, sigma = mean_and_sigma(
            recent[..., -geometry.normalisation :], spec.normalize.kind == "swn-shared"
        )
        window = ratio(window - mean, sigma)
        step = np.where(sigma > 0, ratio(step, sigma), 1)
        limits = {name: ratio(limit, sigma) for name, limit in limits.items()}
    if spec.takes_samples:
        return window.swapaxes(1, 2).reshape(len(window), -1)
    views = [
        _view(preprocessor, window[..., start : start + geometry.part], row, limits, step)
        for start, row in preprocessor.views
    ]
    values = np.zeros((len(window), preprocessor.channels, len(views), len(preprocessor.columns)))
    for index, column in enumerate(preprocessor.columns):
        value = np.stack([FEATURES[column.kind](view, column.bins) for view in views], axis=-1)
        values[..., index] = _finish(preprocessor, column, value)
    pairs = [correlations(unnormalised)] if preprocessor.correlates else []
    pairs += (
        [matrices(preprocessor, unnormalised, np.zeros(len(window), int))] if spec.matrices else []
    )
    return np.concatenate([values.reshape(len(window), -1), *pairs], axis=1)


def matrices(preprocessor: Preprocessor, window: Floats, left_out: NDArray[np.int64]) -> Floats:
    signals = (np.diff(window, MATRICES.index(name)) for name in preprocessor.spec.matrices)
    return np.hstack([log_covariance(x, preprocessor.signal_unit**2, left_out) for x in signals])


def _view(
    preprocessor: Preprocessor, part: Floats, row: int, limits: Mapping[str, Floats], step: Floats
) -> View:
    name = preprocessor.spec.window.weighting
    return View(
        part, lambda length: weights(name, length)[row], limits, step, preprocessor.geometry.rate_hz
    )


def _finish(preprocessor: Preprocessor, column: Column, value: Floats) -> Floats:
    if column.log:
        floor = column.log_floor * preprocessor.unit_of(column)
        return np.log(np.maximum(value, floor)) * REGISTRY[column.kind].factor
    return np.sqrt(value) if column.root else value
