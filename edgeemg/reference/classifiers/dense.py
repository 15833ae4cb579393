import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.dense import Dense


def dense(table: Dense, inputs: NDArray[np.integer]) -> NDArray[np.int64]:
    return (inputs.astype(np.int64) @ table.weights.astype(np.int64).T >> table.shift) + table.bias
