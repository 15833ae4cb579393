"""Fits a preprocessor to training data: its scale, integer filters and thresholds."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.array_types import Floats
from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.data.units import COUNT_MAX
from edgeemg.definitions.filters import design
from edgeemg.definitions.guard import window_energies
from edgeemg.feedback import log
from edgeemg.model.memory import WORD, layout, plan_of
from edgeemg.model.tables.base import TableError
from edgeemg.model.tables.guard import Guard
from edgeemg.model.tables.headroom import signal_limit
from edgeemg.model.tables.preprocessor import (
    MAX_LEVEL_SHIFT,
    RATIO_BITS,
    THRESHOLD_MAX,
    THRESHOLD_NAMES,
    Preprocessor,
    RunningAnalyses,
    ads1298_counts_per,
)
from edgeemg.spec.base import SpecError
from edgeemg.spec.geometry import geometry_of
from edgeemg.spec.pipeline import Spec, Threshold
from edgeemg.training.classifiers.adaptive.fit import check_design
from edgeemg.training.conditioning import quantise_filters
from edgeemg.training.guard import fit_guard
from edgeemg.training.rational_log import fit_rational_log

_PEAK_COUNTS = 1 << 21  # where data of unknown unit peaks: 4 to 8 times under full scale
_FAINT_COUNTS = 1000  # 48 µV from peak to peak: less than any contraction
_MOST_CLIPPED = 0.01


class FittedPreprocessor(NamedTuple):
    preprocessor: Preprocessor
    mean: Floats  # this and the RMS are each channel's after filtering, in signal units
    rms: Floats


def fit_preprocessor(spec: Spec, dataset: Dataset) -> FittedPreprocessor:
    """Raises SpecError when the spec cannot be built for this data."""
    limit = signal_limit(geometry_of(spec, dataset.rate_hz), spec.window.weighting != "flat")
    try:
        conditioning = quantise_filters(design(spec.filters, dataset.rate_hz), limit)
        conditioning.validate()
    except TableError as error:
        raise SpecError(
            f"the filters cannot run in 32-bit integers at {dataset.rate_hz:g} Hz, because {error}."
            " Raise the lowest edge, lower the order or the notch's q, or decimate first"
        ) from error
    preprocessor = Preprocessor(
        spec=spec,
        rate_hz=dataset.rate_hz,
        channel_names=dataset.channel_names,
        unit=dataset.unit,
        counts_per_unit=_counts_per_unit(dataset),
        envelope=dataset.envelope,
        conditioning=conditioning,
        thresholds=np.zeros((dataset.channels, len(THRESHOLD_NAMES)), np.int32),
        level_shifts=np.zeros(dataset.channels, np.uint8),
    )
    marked = replace(preprocessor, running=RunningAnalyses())
    if plan_of(marked).feeding.rounds_anew:
        preprocessor = marked
    _check_size(preprocessor)
    if spec.matrices:
        preprocessor = replace(preprocessor, rational_log=fit_rational_log(dataset.channels))
    mean, rms, energies = _signal_moments(preprocessor, dataset)
    preprocessor = replace(
        preprocessor, level_shifts=_level_shifts(rms), thresholds=_thresholds(preprocessor, rms)
    )
    if spec.decision.guard:
        preprocessor = replace(preprocessor, guard=fit_guard(preprocessor, dataset, energies))
    return FittedPreprocessor(preprocessor, mean, rms)


def guard_for(preprocessor: Preprocessor, dataset: Dataset) -> Guard | None:
    """The guard that training on ``dataset`` would give these filters and this scale."""
    return fit_guard(preprocessor, dataset, _signal_moments(preprocessor, dataset)[2], warn=False)


def _level_shifts(rms: Floats) -> NDArray[np.uint8]:
    """Brings loud channels down to the usual one, or a noisy electrode would set the strength."""
    usual = np.median(rms[rms > 0]) if rms.any() else 1
    excess = np.rint(2 * np.log2(np.maximum(rms / usual, 1)))
    return np.minimum(excess, MAX_LEVEL_SHIFT).astype(np.uint8)


def _check_size(preprocessor: Preprocessor) -> None:
    if preprocessor.input_count == 0:
        raise SpecError("corr needs two channels, and the data has one. Choose other features")
    if preprocessor.spec.matrices and preprocessor.channels > limits.MAX_MATRIX_CHANNELS:
        raise SpecError(
            f"{preprocessor.spec.matrices[0]} takes up to {limits.MAX_MATRIX_CHANNELS} channels, "
            f"and the data has {preprocessor.channels}. Choose other features, or fewer channels"
        )
    if preprocessor.spec.adaptive:
        check_design(preprocessor)
    if preprocessor.input_count > limits.MAX_INPUTS:
        raise SpecError(
            f"the features come to {preprocessor.input_count} values a window, and the limit is "
            f"{limits.MAX_INPUTS}. Use fewer features, divisions or channels"
        )
    if layout(preprocessor, 0, 0)[1] * WORD > limits.MAX_STATE_BYTES // 2:
        raise SpecError("the windows need too much memory. Lengthen the step or shorten the window")


def _counts_per_unit(dataset: Dataset) -> float:
    arrays = [recording.samples for recording in dataset.recordings]
    peak = max(max(float(x.max()), -float(x.min())) for x in arrays)
    if dataset.unit is not None:
        scale = ads1298_counts_per(dataset.unit)
        rail = (COUNT_MAX + 2) / scale
        beyond = sum(np.sum((x > rail) | (x < -rail)) for x in arrays) if peak > rail else 0
        share = beyond / sum(x.size for x in arrays)
        if share <= _MOST_CLIPPED:
            if beyond:
                log.warning("%d samples lie beyond the ADS1298's ±400 mV and clip.", beyond)
            _warn_if_faint(dataset, scale)
            return scale
        log.warning(
            "%.0f%% of the samples would clip at the ADS1298's ±400 mV, so the model gets a scale "
            "of its own. Check the unit (%s), unless the signal was amplified.",
            100 * share,
            dataset.unit,
        )
    if peak == 0:
        return 1.0
    scale = 2.0 ** np.clip(math.floor(math.log2(_PEAK_COUNTS) - math.log2(peak)), -300, 300)
    # A converter's own counts keep every bit, at the cost of headroom that it cannot use anyway.
    if scale < 1 and peak <= COUNT_MAX + 1 and all(np.all(x == np.rint(x)) for x in arrays):
        return 1.0
    return float(scale)


def _warn_if_faint(dataset: Dataset, scale: float) -> None:
    swing = 0.0
    for recording in dataset.recordings:
        samples = recording.samples
        swing = max(swing, np.subtract(samples.max(0), samples.min(0), dtype=float).max())
        if swing * scale >= _FAINT_COUNTS:
            return
    if swing:
        log.warning(
            "The signal spans only %.3g %s, or %.3g counts of an ADS1298, so rounding will cost "
            "accuracy. Check the unit; another converter's counts are best given without one.",
            swing,
            dataset.unit,
            swing * scale,
        )


def _signal_moments(preprocessor: Preprocessor, dataset: Dataset) -> tuple[Floats, Floats, Floats]:
    """Each channel's mean and RMS, and the energy of each of its windows."""
    extractor, energies = Extractor(preprocessor), []
    total, squares, count = np.zeros(preprocessor.channels), np.zeros(preprocessor.channels), 0
    for recording in dataset.recordings:
        signal = extractor.signal(recording.samples, recording.unit).astype(float)
        total += signal.sum(axis=0)
        squares += np.square(signal).sum(axis=0)
        count += len(signal)
        energies.append(window_energies(preprocessor.geometry, signal))
    return total / count, np.sqrt(squares / count), np.concatenate(energies)


def _thresholds(preprocessor: Preprocessor, training_rms: Floats) -> NDArray[np.int32]:
    table = np.zeros_like(preprocessor.thresholds)
    for name, threshold in preprocessor.spec.active_thresholds().items():
        if len(threshold.values) not in (1, preprocessor.channels):
            raise SpecError(
                f"thresholds.{name} has {len(threshold.values)} values, but the data has "
                f"{preprocessor.channels} channels. Give one value, or one a channel"
            )
        scale = _threshold_scale(preprocessor, name, threshold, training_rms)
        levels = np.multiply(threshold.values, scale)
        table[:, THRESHOLD_NAMES.index(name)] = np.minimum(np.floor(levels), THRESHOLD_MAX)
    return table


def _threshold_scale(
    preprocessor: Preprocessor, name: str, threshold: Threshold, training_rms: Floats
) -> Floats | float:
    if threshold.unit == "training-rms":
        return training_rms
    if threshold.unit == "trailing-rms":
        return 1 << RATIO_BITS
    if threshold.unit == "data":
        return 1 / preprocessor.signal_unit
    if preprocessor.unit is None:
        raise SpecError(
            f"thresholds.{name} is in {threshold.unit}, but the data states no unit. Give --unit, "
            'or write the threshold with unit = "data" or "training-rms"'
        )
    return preprocessor.in_own_unit(threshold.unit) / preprocessor.signal_unit
