"""Correlations between channels."""

import numpy as np

from edgeemg.model.tables.columns import CORRELATION_BITS
from edgeemg.reference import arithmetic
from edgeemg.reference.arithmetic import Integers, energy, reciprocal, root
from edgeemg.reference.features.view import about_mean


def correlations(windows: Integers) -> Integers:
    """Hops × pairs, in Q20."""
    deviations = about_mean(windows)
    inverse, bits = reciprocal(root(energy(deviations)))
    a, b = np.triu_indices(windows.shape[1], k=1)
    products = (deviations @ deviations.swapaxes(1, 2))[:, a, b]
    scaled = arithmetic.shift_right(products, bits[:, a] + bits[:, b] - CORRELATION_BITS)
    return (scaled * inverse[:, a] >> 16) * inverse[:, b] >> 16
