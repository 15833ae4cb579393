"""Levels in frequency bands."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edgeemg.model.tables import constants
from edgeemg.model.tables.constants import WEIGHT_BITS
from edgeemg.reference.arithmetic import Integers, root, rounded_shift
from edgeemg.reference.features.view import Compute, View
from edgeemg.spec.features import STFT_HOP, STFT_LENGTH


def _stft_band(view: View, bins: range) -> Integers:
    cosines = constants.stft_cosines().astype(np.int64)
    frames = sliding_window_view(view.plain, STFT_LENGTH, axis=-1)[..., ::STFT_HOP, :]
    # Samples n and 64 − n share a Hann weight and are rounded together.
    n = np.arange(1, STFT_LENGTH // 2 + 1)
    mirrored = frames[..., STFT_LENGTH - n] * (n < STFT_LENGTH // 2)
    hann = (1 << WEIGHT_BITS) - cosines[n]
    angles = np.outer(n, bins)
    real = ((frames[..., n] + mirrored) * hann >> 14) @ cosines[angles % STFT_LENGTH]
    sines = cosines[(angles + STFT_LENGTH // 4) % STFT_LENGTH]
    imaginary = ((frames[..., n] - mirrored) * hann >> 14) @ sines
    sizes = root((real >> 18).astype(object) ** 2 + (imaginary >> 18).astype(object) ** 2)
    return sizes.sum(axis=-1) @ view.weights(frames.shape[-2]) >> WEIGHT_BITS


def _swt_detail(view: View) -> Integers:
    detail = np.zeros_like(view.plain)
    for delay, tap in enumerate(constants.swt_taps().tolist()):
        detail += tap * np.roll(view.plain, delay - constants.SWT_LEAD, axis=-1)
    sizes = np.abs(rounded_shift(detail, constants.SWT_TAP_BITS))
    return sizes @ view.weights(sizes.shape[-1]) >> WEIGHT_BITS


FEATURES: dict[str, Compute] = {
    "stft": _stft_band,
    "swt": lambda view, _: _swt_detail(view),
}
