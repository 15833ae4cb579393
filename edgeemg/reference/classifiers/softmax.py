"""The top class of a row of scores, and its share of their softmax."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.softmax import MIN_FRACTION_BITS
from edgeemg.model.table import UNITY
from edgeemg.model.trace import Verdicts

_NEGLIGIBLE = 11 << MIN_FRACTION_BITS  # e^-11 is under one step of Q15
_LOG2_E = 47274  # Q15


def softmax(scores: NDArray[Any], fraction_bits: int) -> Verdicts:
    """``scores`` is hops × classes, in natural logarithms. The first of equal scores wins."""
    wide = scores.astype(np.int64)
    gaps = (wide.max(axis=1, keepdims=True) - wide) >> (fraction_bits - MIN_FRACTION_BITS)
    exponent = np.minimum(gaps, _NEGLIGIBLE) * _LOG2_E >> MIN_FRACTION_BITS
    whole, part = exponent >> 15, exponent & 0x7FFF
    # A cubic for 2^-part, in Q15.
    power = UNITY - (part * (22663 - (part * (7582 - (part * 1303 >> 15)) >> 15)) >> 15)
    total = np.where(gaps < _NEGLIGIBLE, power >> whole, 0).sum(axis=1)
    return Verdicts(scores.astype(np.int32), wide.argmax(axis=1), UNITY * UNITY // total)
