"""The integer features, each from its whole window of hops × channels × samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgeemg.model import constants
from edgeemg.model.columns import CORRELATION_BITS, MOMENT_BITS
from edgeemg.model.constants import WEIGHT_BITS
from edgeemg.reference import arithmetic
from edgeemg.reference.arithmetic import Integers, energy, reciprocal, root, rounded_shift
from edgeemg.spec.features import STFT_HOP, STFT_LENGTH


@dataclass(frozen=True)
class View:
    """One part of the centred window under one weighting."""

    plain: Integers
    weights: Callable[[int], Integers]  # Q15, for a run of that length
    thresholds: Mapping[str, Integers]  # hops × channels × 1

    @property
    def x(self) -> Integers:
        return rounded_shift(self.plain * self.weights(self.plain.shape[-1]), WEIGHT_BITS)

    @property
    def step_sizes(self) -> Integers:
        return np.abs(np.diff(self.x))


def _sign_changes(values: Integers) -> NDArray[np.bool_]:
    signs = np.sign(values)
    return signs[..., :-1] * signs[..., 1:] < 0


def _crossings(view: View) -> Integers:
    return (_sign_changes(view.x) & (view.step_sizes > view.thresholds["zc"])).sum(axis=-1)


def _turns(view: View) -> Integers:
    large = view.step_sizes > view.thresholds["ssc"]
    return (_sign_changes(np.diff(view.x)) & (large[..., :-1] | large[..., 1:])).sum(axis=-1)


def _deviations(x: Integers) -> Integers:
    return x - arithmetic.mean(x)


def _summed_power(view: View, power: int) -> Integers:
    """Of the deviations over the root of their energy, in Q24."""
    deviations = _deviations(view.x)
    inverse, bits = reciprocal(root(energy(deviations))[..., None])
    unit = (deviations * inverse << (MOMENT_BITS - 16)) >> bits
    square = unit * unit >> MOMENT_BITS
    return (square * (square if power == 4 else unit)).sum(axis=-1) >> MOMENT_BITS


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


FEATURES: dict[str, Callable[[View, range], Integers]] = {
    "mav": lambda view, _: np.abs(view.x).sum(axis=-1),
    "iemg": lambda view, _: np.abs(view.x).sum(axis=-1),
    "rms": lambda view, _: root(energy(view.x)),
    "var": lambda view, _: energy(_deviations(view.x)),
    "wl": lambda view, _: view.step_sizes.sum(axis=-1),
    "mwl": lambda view, _: view.step_sizes.sum(axis=-1),
    "drms": lambda view, _: root(energy(view.step_sizes)),
    "zc": lambda view, _: _crossings(view),
    "ssc": lambda view, _: _turns(view),
    "wamp": lambda view, _: (view.step_sizes > view.thresholds["wamp"]).sum(axis=-1),
    "skewness": lambda view, _: _summed_power(view, 3),
    "kurtosis": lambda view, _: _summed_power(view, 4),
    "stft": _stft_band,
    "swt": lambda view, _: _swt_detail(view),
}


def correlations(windows: Integers) -> Integers:
    """Hops × pairs, in Q20."""
    deviations = _deviations(windows)
    inverse, bits = reciprocal(root(energy(deviations)))
    a, b = np.triu_indices(windows.shape[1], k=1)
    products = (deviations @ deviations.swapaxes(1, 2))[:, a, b]
    scaled = arithmetic.shift_right(products, bits[:, a] + bits[:, b] - CORRELATION_BITS)
    return (scaled * inverse[:, a] >> 16) * inverse[:, b] >> 16
