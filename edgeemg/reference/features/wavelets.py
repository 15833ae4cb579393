"""Four base-2 logarithms in Q16 for each band of the wavelet decomposition."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeemg.model.tables.constants import wavelet_taps
from edgeemg.reference.arithmetic import Integers, bit_length, rounded_shift, shift_right
from edgeemg.reference.features.analysis import LOG_ONE, floored_log, fraction, log2, scatter
from edgeemg.reference.features.view import Compute, View, noted
from edgeemg.spec.features import WAVELET_MEASURES, WAVELET_TAPS, wavelet_levels


def _fit_peak(x: Integers, bits: int) -> tuple[Integers, Integers]:
    peak = np.abs(x).max(axis=-1)
    shift = np.where(peak > 0, bits - bit_length(peak), 0)
    return shift_right(x, -shift[..., None]), shift


def _describe(band: Integers, shift: Integers, log_step: Integers) -> list[Integers]:
    band, further = _fit_peak(band, 24)
    power, offset = band**2 >> 24, (24 - 2 * (shift + further)) * LOG_ONE
    total, log_count = power.sum(axis=-1), log2(np.array(band.shape[-1]))
    return [
        floored_log(total, offset) + 2 * log_step,
        floored_log(scatter(power), 2 * offset - log_count) + 4 * log_step,
        floored_log(np.abs(np.diff(power)).sum(axis=-1), offset) + 2 * log_step,
        log2(total) - fraction((power * log2(power)).sum(axis=-1), total, 0),
    ]


def _bands(view: View) -> Integers:
    low, shift, taps = view.x, np.zeros_like(view.log_step), wavelet_taps().astype(np.int64)
    notes: list[Integers] = []
    for _ in range(wavelet_levels(view.rate_hz)):
        low, further = _fit_peak(low, 26)
        shift = shift + further
        ends = [(0, 0), (0, 0), (WAVELET_TAPS - 2, WAVELET_TAPS - 1)]
        runs = sliding_window_view(np.pad(low, ends, "symmetric"), WAVELET_TAPS, axis=-1)
        low, high = np.moveaxis(rounded_shift(runs[..., ::2, :] @ taps, 30), -1, 0)
        notes[:0] = _describe(high, shift, view.log_step)
    return np.stack(_describe(low, shift, view.log_step) + notes, axis=-1)


FEATURES: dict[str, Compute] = dict.fromkeys(WAVELET_MEASURES, noted(_bands))
