"""The logarithm of the channels' covariance matrix, from three inverses."""

import numpy as np

from edgeemg.model.tables.columns import LOG_BITS
from edgeemg.model.tables.rational_log import RationalLog
from edgeemg.reference.arithmetic import (
    Integers,
    bit_length,
    log2,
    reciprocal,
    rounded_shift,
    shift_right,
)
from edgeemg.reference.inversion import minus_inverses

_VARIANCE_BITS = 25
_LOG_RIDGED = 95  # of 1.001


def rational_log(table: RationalLog, windows: Integers, left_out: Integers) -> Integers:
    """The upper triangle of log2 of the sums of products, in Q16.

    ``windows`` is hops × channels × samples; ``left_out`` is each hop's failed channel, from 1.
    """
    hops, channels, length = windows.shape
    logarithms = np.zeros((hops, channels, channels), np.int64)
    for failed in np.unique(left_out):
        rows = np.flatnonzero(left_out == failed)
        used = np.flatnonzero(np.arange(1, channels + 1) != failed)
        sound, identity = windows[np.ix_(rows, used)], np.eye(len(used), dtype=np.int64)
        x, level = _over_trace(sound @ sound.swapaxes(1, 2) + length * identity, failed > 0)
        total = rounded_shift(x * table.slope, 32)
        total += identity * (level + table.constant)[:, None, None]
        for shift, pole, weight in zip(table.shifts, table.poles, table.weights, strict=True):
            total += rounded_shift(minus_inverses((x >> shift) + pole * identity) * weight, 32)
        logarithms[np.ix_(rows, used, used)] = total
        if failed:  # it is unrelated to the others, and has their mean variance
            logarithms[rows, failed - 1, failed - 1] = (
                level + _LOG_RIDGED - log2(np.array(channels))
            )
    return logarithms[:, *np.triu_indices(channels)]


def _over_trace(sums: Integers, one_more: bool) -> tuple[Integers, Integers]:
    """In Q29, and log2 of the trace, which may count one more channel of the mean variance."""
    variances = np.diagonal(sums, axis1=1, axis2=2)
    shift = bit_length(variances.max(axis=1)) - _VARIANCE_BITS
    trace = shift_right(variances, shift[:, None]).sum(axis=1)
    inverse, bits = reciprocal(trace + one_more * (trace // sums.shape[1]))
    shift = shift + bits - 31
    x = rounded_shift(shift_right(sums, shift[:, None, None]) * (inverse << 14)[:, None, None], 32)
    return x, (shift + 47 << LOG_BITS) - log2(inverse)
