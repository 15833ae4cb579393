"""What the adaptive LDA carries from hop to hop."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.model.classifiers.adaptive.table import MOST_GAP


def filter_step(before: Floats, log_likelihoods: Floats, persistence: float) -> Floats:
    """Each class's probability given the hops so far, over the last axis. Zeros start it.

    From one hop to the next the class persists, or else is drawn anew from all of them.
    """
    gaps = np.minimum(log_likelihoods.max(axis=-1, keepdims=True) - log_likelihoods, MOST_GAP)
    return _shares((persistence * before + (1 - persistence) / before.shape[-1]) * np.exp(-gaps))


def tempered(probabilities: Floats, power: float) -> Floats:
    return _shares(probabilities**power)


def _shares(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def leaky_average(values: Floats, leak: float, fresh: NDArray[np.bool_]) -> Floats:
    averages = values.copy()
    for hop in np.flatnonzero(~fresh[1:]) + 1:
        averages[hop] += (1 - leak) * (averages[hop - 1] - values[hop])
    return averages
