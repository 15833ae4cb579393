"""Steps on rows of inputs: imputing a failed channel, weighing, and distances."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.design import Design, sum_shift
from edgeemg.model.classifiers.adaptive.donning import DISTANCE_BITS, UNIT_BITS
from edgeemg.model.classifiers.adaptive.table import WHITENED_BITS
from edgeemg.model.classifiers.dense import Dense
from edgeemg.reference.arithmetic import Integers, energy, saturate
from edgeemg.reference.classifiers.dense import dense


def imputed(
    design: Design, span: range, imputers: tuple[Dense, ...], x: Integers, cases: Integers
) -> Integers:
    """Each row with the failed channel of its case regressed on the others."""
    x = x.astype(np.int64)
    for case in np.unique(cases[cases > 0]):
        rows = np.flatnonzero(cases == case)
        values = saturate(dense(imputers[case - 1], x[rows]), 16)
        x[np.ix_(rows, design.members(span, case))] = values
    return x


def weigh(weights: NDArray[np.int16], x: Integers) -> Integers:
    return x @ weights.T.astype(np.int64) >> sum_shift(range(x.shape[-1]))


def between(start: Integers, end: Integers, quarters: int | Integers) -> Integers:
    return start + quarters * ((end - start) >> 2)


def nats(gaps: Integers, unit: int) -> Integers:
    """Q10."""
    return gaps * unit >> UNIT_BITS


def squared_distances(whitened: Integers) -> Integers:
    """Over the last axis, in Q4."""
    return np.minimum(energy(whitened) >> (2 * WHITENED_BITS - DISTANCE_BITS), (1 << 31) - 1)
