"""Integer constants that the reference and the core both read: weights, cosines and taps."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from edgeemg.spec.features import (
    LOG_SERIES_STEP,
    STFT_LENGTH,
    WAVELET,
    padded_length,
    wavelet_levels,
)
from edgeemg.spec.geometry import Geometry
from edgeemg.spec.pipeline import Spec
from edgeemg.spec.weighting import weights

WEIGHT_BITS = 15
SWT_TAP_BITS = 24
SWT_LEAD = 14  # output n starts from sample n + 14, which lines it up with PyWavelets


class Front(Protocol):
    """What a feature's table is made from."""

    @property
    def spec(self) -> Spec: ...
    @property
    def geometry(self) -> Geometry: ...
    @property
    def log_step(self) -> int: ...


def fixed_log2(value: float) -> int:
    return round(math.log2(value) * (1 << 16))


def integer_weights(weighting: str, length: int) -> NDArray[np.uint16]:
    return np.rint(weights(weighting, length) * (1 << WEIGHT_BITS)).astype(np.uint16)


def stft_cosines() -> NDArray[np.int32]:
    angles = 2 * np.pi * np.arange(STFT_LENGTH) / STFT_LENGTH
    return np.rint(np.cos(angles) * (1 << WEIGHT_BITS)).astype(np.int32)


def stft_table(preprocessor: Front) -> NDArray[np.int32]:
    frame_weights = integer_weights(
        preprocessor.spec.window.weighting, preprocessor.geometry.stft_frames
    )
    return np.append(stft_cosines(), frame_weights).astype(np.int32)


def swt_table(preprocessor: Front) -> NDArray[np.int32]:
    return swt_taps()


def swt_taps() -> NDArray[np.int32]:
    """db2's two low-passes and one high-pass, each twice as spread out, as one filter."""
    root3 = np.sqrt(3)
    low = np.array([1 - root3, 3 - root3, 3 + root3, 1 + root3]) / (4 * np.sqrt(2))
    high = low[::-1] * [-1, 1, -1, 1]
    taps = low
    for stage, spread in ((low, 2), (high, 4)):
        sparse = np.zeros(3 * spread + 1)
        sparse[::spread] = stage
        taps = np.convolve(taps, sparse)
    return np.rint(taps * (1 << SWT_TAP_BITS)).astype(np.int32)


def root_knots() -> NDArray[np.int32]:
    """The roots of 16 to 64 times 2^26, in Q12."""
    return np.rint(np.sqrt(np.arange(16, 65)) * (1 << 25)).astype(np.int32)


def root_table(preprocessor: Front) -> NDArray[np.int32]:
    return root_knots()


def _with_step(preprocessor: Front, *values: int) -> NDArray[np.int32]:
    return np.array(
        [preprocessor.log_step, preprocessor.geometry.normalisation > 0, *values], np.int32
    )


def descriptor_table(preprocessor: Front) -> NDArray[np.int32]:
    return _with_step(
        preprocessor, fixed_log2(preprocessor.geometry.part - 1), fixed_log2(LOG_SERIES_STEP)
    )


def wavelet_taps() -> NDArray[np.int32]:
    """Taps × (low-pass, high-pass) in Q30, the oldest sample's first."""
    import pywt

    return np.rint(np.array(pywt.Wavelet(WAVELET).filter_bank[:2]).T[::-1] * (1 << 30)).astype(
        np.int32
    )


def wavelet_table(preprocessor: Front) -> NDArray[np.int32]:
    return _with_step(
        preprocessor, wavelet_levels(preprocessor.geometry.rate_hz), *wavelet_taps().ravel()
    )


def half_turn_cosines(size: int) -> NDArray[np.int32]:
    return np.rint(np.cos(np.linspace(0, np.pi, size // 2 + 1)) * (1 << 30)).astype(np.int32)


def frequency_table(preprocessor: Front) -> NDArray[np.int32]:
    return half_turn_cosines(padded_length(preprocessor.geometry.part))
