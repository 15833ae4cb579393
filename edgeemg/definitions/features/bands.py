"""Levels in frequency bands."""

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View
from edgeemg.spec.features import STFT_HOP, STFT_LENGTH


def stft_band(view: View, bins: range) -> Floats:
    frames = sliding_window_view(view.plain, STFT_LENGTH, axis=-1)[..., ::STFT_HOP, :]
    hann = np.hanning(STFT_LENGTH + 1)[:-1]  # periodic
    spectrum = np.abs(np.fft.rfft(frames * hann)) / hann.sum()
    level = spectrum[..., bins.start : bins.stop].mean(axis=-1)
    return np.mean(level * view.weights(level.shape[-1]), axis=-1)


def swt_detail(view: View) -> Floats:
    """The transform is periodic, so repeating the part gives PyWavelets its multiple of 8."""
    length = view.plain.shape[-1]
    repeated = np.tile(view.plain, 8 // np.gcd(length, 8))
    detail = pywt.swt(repeated, "db2", level=3, axis=-1)[0][1][..., :length]
    return np.mean(np.abs(detail) * view.weights(length), axis=-1)


FEATURES: dict[str, Compute] = {
    "stft": stft_band,
    "swt": lambda view, _: swt_detail(view),
}
