"""The logarithm of the channels' covariance matrix."""

import numpy as np

from edgeemg.model.tables.columns import LOG_BITS, jacobi_sweeps
from edgeemg.reference.arithmetic import Integers, bit_length, log2, shift_right
from edgeemg.reference.jacobi import diagonalise
from edgeemg.spec.features import RIDGE_DIVISOR

_TRACE_BITS = 28


def log_covariance(windows: Integers, left_out: Integers) -> Integers:
    """The upper triangle of log2 of the sums of products, in Q16.

    ``windows`` is hops × channels × samples; ``left_out`` is each hop's failed channel, from 1.
    """
    channels, length = windows.shape[1:]
    identity = np.eye(channels, dtype=np.int64)
    failed = np.arange(1, channels + 1) == left_out[:, None]
    sound = np.where(failed[..., None], 0, windows)
    sums = sound @ sound.swapaxes(1, 2)

    channel_bits = (channels - 1).bit_length()
    measure = (np.diagonal(sums, axis1=1, axis2=2) >> channel_bits).sum(axis=1) + length + channels
    shift = bit_length(measure) + channel_bits - _TRACE_BITS
    matrices = shift_right(sums, shift[:, None, None])
    trace = np.trace(matrices, axis1=1, axis2=2)
    usual = trace // (channels - failed.sum(axis=1))
    ridge = usual // RIDGE_DIVISOR + shift_right(np.array(length), shift)
    matrices = matrices + identity * (ridge[:, None] + failed * usual[:, None])[:, None]

    values, vectors = diagonalise(matrices, jacobi_sweeps(channels))
    weighted = (log2(np.maximum(values, 1)) << 8)[..., None] * vectors >> 32
    logarithm = (weighted.swapaxes(1, 2) @ vectors + (1 << 31)) >> 32
    first, second = np.triu_indices(channels)
    return logarithm[:, first, second] + (first == second) * (shift[:, None] << LOG_BITS)
