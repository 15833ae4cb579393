"""Khushaba's multiscale wavelet features, from the squared coefficients of each band."""

import warnings

import numpy as np
import pywt

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View, noted, ratio
from edgeemg.spec.features import WAVELET, WAVELET_MEASURES, wavelet_levels


def _entropy(shares: Floats) -> Floats:
    return -np.sum(shares * np.log(np.where(shares > 0, shares, 1)), axis=-1)


def bands(view: View) -> Floats:
    # PyWavelets warns that every coefficient of the low bands feels the window's ends.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        parts = pywt.wavedec(view.x, WAVELET, level=wavelet_levels(view.rate_hz), axis=-1)
    floor, notes = view.step[..., 0] ** 2, []
    for power in (part**2 for part in parts):
        energy = power.sum(axis=-1)
        notes += [
            np.log(np.maximum(energy, floor)),
            np.log(np.maximum(power.var(axis=-1), floor**2)),
            np.log(np.maximum(np.abs(np.diff(power)).sum(axis=-1), floor)),
            _entropy(ratio(power, energy[..., None])) * view.live,
        ]
    return np.stack(notes, axis=-1)


FEATURES: dict[str, Compute] = dict.fromkeys(WAVELET_MEASURES, noted(bands))
