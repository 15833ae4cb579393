"""Correlations between channels."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import deviations, ratio


def correlations(windows: Floats) -> Floats:
    """Pearson's r of each channel pair (1,2), (1,3), ... (2,3), ...: hops × pairs."""
    centred = deviations(windows)
    unit = ratio(centred, np.linalg.norm(centred, axis=-1, keepdims=True))
    first, second = np.triu_indices(windows.shape[1], k=1)
    return (unit @ unit.swapaxes(1, 2))[:, first, second]
