"""A vote among the nearest training windows."""

import math

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.knn import KnnTable
from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.dense import squared_distances
from edgeemg.reference.classifiers.share import share


def _closeness(closest: int, distance: int) -> int:
    """√(closest / distance) in Q15, from the top 31 or 32 bits of the squared distance."""
    if distance == 0:
        return UNITY
    up = max(63 - distance.bit_length(), 16)
    return math.isqrt(closest << up >> 32) * UNITY // math.isqrt(distance << up >> 32)


def classify(table: KnnTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    votes = np.zeros((len(inputs), classes), np.int64)
    for hop, distances in enumerate(squared_distances(inputs, table.vectors)):
        near = np.flatnonzero(distances <= np.partition(distances, table.k - 1)[table.k - 1])
        nearest = near[np.argsort(distances[near], kind="stable")[: table.k]]
        found = distances[nearest].tolist()
        weights = [_closeness(found[0], distance) for distance in found] if table.by_distance else 1
        np.add.at(votes[hop], table.labels[nearest], weights)
    return share(votes)
