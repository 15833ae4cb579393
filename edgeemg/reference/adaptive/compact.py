"""The steps that a compact table takes in its own way."""

from itertools import product

import numpy as np

from edgeemg.model.classifiers.adaptive.design import Design
from edgeemg.model.classifiers.adaptive.precision import PULL_SHIFT, Precision
from edgeemg.model.classifiers.adaptive.ring import SCORE_SHIFT, SHARE_BITS, Ring, RingScreen
from edgeemg.model.classifiers.dense import Dense
from edgeemg.reference.arithmetic import Integers, rounded_shift, saturate
from edgeemg.reference.classifiers.dense import dense


def imputed_inputs(design: Design, precision: Precision, x: Integers, case: int) -> Integers:
    """Rows of all the inputs, with one channel's at what the others lead one to expect."""
    members, x = design.members(design.everything, case), x.copy()
    x[:, members] = 0
    pulls = saturate(x @ precision.matrix[:, members].astype(np.int64) >> PULL_SHIFT, 16)
    x[:, members] = saturate(pulls @ precision.inverses[case - 1] >> precision.shift, 16)
    return x


def imputed_pattern(design: Design, imputer: Dense, x: Integers, left_out: Integers) -> Integers:
    """The imputer is the first channel's, so each failed one is turned to be first."""
    x, members = x.copy(), design.members(design.pattern, 1)
    for failed in np.unique(left_out[left_out > 0]):
        rows, turn = np.flatnonzero(left_out == failed), design.undo(design.pattern, failed - 1)
        x[np.ix_(rows, turn[members])] = saturate(dense(imputer, x[np.ix_(rows, turn)]), 16)
    return x


def whole_turns(ring: Ring, weights: Integers, x: Integers) -> Integers:
    """Plain and mirrored × turns × hops × classes, from folded weights."""
    channels = ring.design.channels
    scores = np.zeros((2, channels, len(x), weights.shape[1]), np.int64)
    for mirrored, turns in product(range(2), range(channels)):
        rows = np.roll(ring.sources[mirrored], -(turns % ring.turns), axis=0)
        near, far = x[:, rows[: ring.turns]], x[:, rows[-ring.turns :]]
        sums = np.tensordot(near + far >> 1, weights[0], ((1, 2), (1, 2)))
        if ring.folds == 2:
            differences = np.tensordot(near - far >> 1, weights[1], ((1, 2), (1, 2)))
            sums += differences if turns < ring.turns else -differences
        scores[mirrored, turns] = sums >> SCORE_SHIFT
    return scores


def whitened(design: Design, screen: RingScreen, own: Integers) -> Integers:
    """Hops × channels × each one's inputs."""
    turned = (own[:, design.undo(design.own, turns)] for turns in range(design.channels))
    return np.stack([dense(screen.whitener, x) for x in turned], axis=1).astype(np.int64)


def without(screen: RingScreen, values: Integers, left_out: Integers) -> Integers:
    """Whitened values as they would be with each hop's failed channel imputed, in any order."""
    values = values.copy()
    for failed in np.unique(left_out[left_out > 0]):
        turned = np.roll(values[left_out == failed], 1 - failed, axis=1)
        taken = rounded_shift(-turned[:, :1] * screen.shares, SHARE_BITS).sum(axis=2)
        turned[:, 1:] += taken.reshape(turned[:, 1:].shape)
        turned[:, 0] = 0
        values[left_out == failed] = turned
    return values
