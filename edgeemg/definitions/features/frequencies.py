"""The mean and median frequency of the window's periodogram."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View, noted, ratio
from edgeemg.spec.features import padded_length


def frequencies(view: View) -> Floats:
    size = padded_length(view.x.shape[-1])
    power = np.abs(np.fft.rfft(view.x, size)[..., : size // 2]) ** 2
    hz, total = np.arange(size // 2) * view.rate_hz / size, power.sum(axis=-1)
    median = hz[np.argmax(power.cumsum(axis=-1) > total[..., None] / 2, axis=-1)]
    return np.stack([ratio(power @ hz, total), median], axis=-1) * view.live[..., None]


FEATURES: dict[str, Compute] = dict.fromkeys(("mnf", "mdf"), noted(frequencies))
