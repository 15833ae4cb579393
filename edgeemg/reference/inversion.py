"""Inverts symmetric positive definite matrices by the sweep operator."""

import numpy as np

from edgeemg.model.tables.rational_log import ELEMENT_BITS
from edgeemg.reference.arithmetic import Integers, bit_length, rounded_shift

_GUESSES = np.rint(128 / np.sqrt((np.arange(16, 64) + 0.5) / 64)).astype(np.int64)


def minus_inverses(matrices: Integers) -> Integers:
    """Over the last two axes, in Q22. The last row is the first pivot."""
    matrices = matrices.copy()
    for k in reversed(range(matrices.shape[-1])):
        root = _inverse_root(matrices[..., k, k])
        u = matrices[..., k, :] * root[..., None] >> ELEMENT_BITS
        u[..., k] = -root
        matrices[..., k, :] = matrices[..., :, k] = 0
        matrices += rounded_shift(-u[..., :, None] * u[..., None, :], 32)
    return matrices


def _inverse_root(pivots: Integers) -> Integers:
    """Q22 to Q27, by two of Newton's steps."""
    spare = (32 - bit_length(pivots)) // 2 * 2
    top = pivots << (spare - 1)
    root = _GUESSES[(top >> 25) - 16] << 20
    for _ in range(2):
        gap = (3 << 27) + rounded_shift(-16 * rounded_shift(4 * top * root, 32) * root, 32)
        root = rounded_shift(16 * root * gap, 32)
    return np.asarray(root << 3 >> (8 - spare // 2))
