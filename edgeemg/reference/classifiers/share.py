"""The first class with the most votes, and its share of them."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.table import UNITY
from edgeemg.model.trace import Verdicts


def share(votes: NDArray[np.int64]) -> Verdicts:
    total = votes.sum(axis=1)
    excess = np.maximum(np.frexp(total)[1] - 17, 0)  # The core divides in 32 bits.
    confidence = (votes.max(axis=1) >> excess) * UNITY // (total >> excess)
    return Verdicts(votes.astype(np.int32), votes.argmax(axis=1), confidence)
