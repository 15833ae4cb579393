"""Sliding-window normalisation in float64."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import deviations


def mean_and_sigma(recent: Floats, shared: bool) -> tuple[Floats, Floats]:
    """Of hops × channels × samples; each result is hops × channels × 1.

    Sigma is the population's. Shared, it is the root of the channels' mean variance.
    """
    centred = deviations(recent)
    variance = np.mean(centred**2, axis=-1, keepdims=True)
    if shared:
        variance = np.broadcast_to(variance.mean(axis=1, keepdims=True), variance.shape)
    return recent[..., :1] - centred[..., :1], np.sqrt(variance)
