"""The first class with the most votes, and its share of them."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import Verdicts


def shares(votes: NDArray[np.int64]) -> NDArray[np.int64]:
    """Over the last axis, in Q15."""
    total = votes.sum(axis=-1, keepdims=True)
    excess = np.maximum(np.frexp(total)[1] - 17, 0)  # The core divides in 32 bits.
    return np.asarray((votes >> excess) * UNITY // (total >> excess))


def share(votes: NDArray[np.int64]) -> Verdicts:
    every = shares(votes)
    return Verdicts(votes.astype(np.int32), votes.argmax(axis=1), every.max(axis=1), None, every)
