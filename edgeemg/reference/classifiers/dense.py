"""Exact products of 16-bit rows."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.dense import Dense


def _dots(inputs: NDArray[np.integer], rows: NDArray[np.int16]) -> NDArray[np.int64]:
    # Every partial sum is an integer under 2^46, which float64 holds exactly and multiplies fast.
    return (inputs.astype(np.float64) @ rows.astype(np.float64).T).astype(np.int64)


def dense(table: Dense, inputs: NDArray[np.integer]) -> NDArray[np.int64]:
    return (_dots(inputs, table.weights) >> table.shift) + table.bias


def squared_distances(inputs: NDArray[np.int16], vectors: NDArray[np.int16]) -> NDArray[np.int64]:
    own, theirs = (np.square(rows, dtype=np.int64).sum(axis=1) for rows in (inputs, vectors))
    return own[:, None] - 2 * _dots(inputs, vectors) + theirs
