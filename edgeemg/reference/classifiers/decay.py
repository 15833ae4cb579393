"""The cheap exponential behind confidences and activations."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import UNITY

DECAY_BITS = 10
_LIMIT = 11 << DECAY_BITS  # e^-11 is under one step of Q15
_LOG2_E = 47274  # Q15


def decay(x: NDArray[np.int64]) -> NDArray[np.int64]:
    """e^-x in Q15, for x ≥ 0 in Q10, by a cubic for the fractional power of two."""
    exponent = np.minimum(x, _LIMIT) * _LOG2_E >> DECAY_BITS
    whole, part = exponent >> 15, exponent & 0x7FFF
    power = UNITY - (part * (22663 - (part * (7582 - (part * 1303 >> 15)) >> 15)) >> 15)
    return np.where(x < _LIMIT, power >> whole, 0)
