"""The top class of a row of scores, and its share of their softmax."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.decay import DECAY_BITS, decay


def softmax(scores: NDArray[Any], fraction_bits: int) -> Verdicts:
    """``scores`` is hops × classes, in natural logarithms. The first of equal scores wins."""
    wide = scores.astype(np.int64)
    gaps = (wide.max(axis=1, keepdims=True) - wide) >> (fraction_bits - DECAY_BITS)
    every = decay(gaps) * UNITY // decay(gaps).sum(axis=1, keepdims=True)
    return Verdicts(scores.astype(np.int32), wide.argmax(axis=1), every.max(axis=1), None, every)
