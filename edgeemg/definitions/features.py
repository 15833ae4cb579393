"""The features in float64. Windows are hops × channels × samples; results are hops × channels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import get_window

from edgeemg.spec.features import STFT_HOP, STFT_LENGTH

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class View:
    """One part of the normalised window under one weighting."""

    plain: Floats
    weights: Callable[[int], Floats]  # for a run of that length
    thresholds: Mapping[str, Floats]  # hops × channels × 1, normalised like the samples

    @property
    def x(self) -> Floats:
        return self.plain * self.weights(self.plain.shape[-1])


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A quotient that is 0 where the denominator is, as on a flat channel."""
    return np.where(denominator > 0, numerator / np.where(denominator > 0, denominator, 1), 0)


def deviations(x: Floats) -> Floats:
    """x minus its mean; exactly 0 on a flat window."""
    shifted = x - x[..., :1]
    return shifted - shifted.mean(axis=-1, keepdims=True)


def zero_crossings(view: View) -> Floats:
    x = view.x
    crosses = x[..., :-1] * x[..., 1:] < 0
    return np.sum(crosses & (np.abs(np.diff(x)) > view.thresholds["zc"]), axis=-1)


def slope_sign_changes(view: View) -> Floats:
    slope = np.diff(view.x)
    before, after = slope[..., :-1], slope[..., 1:]
    large = np.maximum(np.abs(before), np.abs(after)) > view.thresholds["ssc"]
    return np.sum((before * after < 0) & large, axis=-1)


def standard_moment(view: View, order: int) -> Floats:
    centred = deviations(view.x)
    return ratio(np.mean(centred**order, axis=-1), np.mean(centred**2, axis=-1) ** (order / 2))


def stft_band(view: View, bins: range) -> Floats:
    frames = sliding_window_view(view.plain, STFT_LENGTH, axis=-1)[..., ::STFT_HOP, :]
    hann = get_window("hann", STFT_LENGTH)
    spectrum = np.abs(np.fft.rfft(frames * hann)) / hann.sum()
    level = spectrum[..., bins.start : bins.stop].mean(axis=-1)
    return np.mean(level * view.weights(level.shape[-1]), axis=-1)


def swt_detail(view: View) -> Floats:
    """The transform is periodic, so repeating the part gives PyWavelets its multiple of 8."""
    length = view.plain.shape[-1]
    repeated = np.tile(view.plain, 8 // np.gcd(length, 8))
    detail = pywt.swt(repeated, "db2", level=3, axis=-1)[0][1][..., :length]
    return np.mean(np.abs(detail) * view.weights(length), axis=-1)


# Each takes the view and, for the STFT, a band's bins.
FEATURES: dict[str, Callable[[View, range], Floats]] = {
    "mav": lambda view, _: np.mean(np.abs(view.x), axis=-1),
    "iemg": lambda view, _: np.sum(np.abs(view.x), axis=-1),
    "rms": lambda view, _: np.sqrt(np.mean(view.x**2, axis=-1)),
    "var": lambda view, _: np.mean(deviations(view.x) ** 2, axis=-1),
    "wl": lambda view, _: np.sum(np.abs(np.diff(view.x)), axis=-1),
    "mwl": lambda view, _: np.mean(np.abs(np.diff(view.x)), axis=-1),
    "drms": lambda view, _: np.sqrt(np.mean(np.diff(view.x) ** 2, axis=-1)),
    "zc": lambda view, _: zero_crossings(view),
    "ssc": lambda view, _: slope_sign_changes(view),
    "wamp": lambda view, _: np.sum(np.abs(np.diff(view.x)) > view.thresholds["wamp"], axis=-1),
    "skewness": lambda view, _: standard_moment(view, 3),
    "kurtosis": lambda view, _: standard_moment(view, 4),
    "stft": stft_band,
    "swt": lambda view, _: swt_detail(view),
}


def correlations(windows: Floats) -> Floats:
    """Pearson's r of each channel pair (1,2), (1,3), ... (2,3), ...: hops × pairs."""
    centred = deviations(windows)
    unit = ratio(centred, np.linalg.norm(centred, axis=-1, keepdims=True))
    first, second = np.triu_indices(windows.shape[1], k=1)
    return (unit @ unit.swapaxes(1, 2))[:, first, second]
