"""Float weights to 16-bit ones, with headroom proven for every input."""

import math

import numpy as np
from numpy.typing import NDArray

from edgeemg.errors import InputError
from edgeemg.model.classifiers.dense import MAX_OUTPUT, MAX_WEIGHT, Dense
from edgeemg.model.classifiers.softmax import MAX_FRACTION_BITS, MIN_FRACTION_BITS
from edgeemg.model.table import INPUT_FRACTION_BITS

Floats = NDArray[np.float64]
_TINY = 2.0**-60


def bits_that_fit(magnitude: float, limit: float) -> int:
    """The most fraction bits with which ``magnitude`` stays within ``limit``."""
    if not math.isfinite(magnitude):
        raise InputError(
            "The classifier's fit diverged: its weights are not finite. "
            "Regularise it more, or choose another classifier."
        )
    return math.floor(math.log2(limit / max(magnitude, _TINY)))


def quantise_dense(
    weights: Floats, bias: Floats, input_bits: int = INPUT_FRACTION_BITS, limit: int = MAX_OUTPUT
) -> tuple[Dense, int]:
    """A layer whose outputs stay within ``limit``, and the fraction bits of those outputs."""
    per_step = weights * 2.0**-input_bits
    worst = float((np.abs(per_step).sum(axis=1) * 32768 + np.abs(bias)).max())
    weight_bits = bits_that_fit(float(np.abs(per_step).max()), MAX_WEIGHT)
    output_bits = min(bits_that_fit(worst, limit), weight_bits - 1)
    while True:  # Rounding can add to the worst case.
        shift = min(weight_bits - output_bits, 31)
        dense = Dense(
            np.rint(per_step * 2.0 ** (output_bits + shift)).astype(np.int16),
            np.rint(bias * 2.0**output_bits).astype(np.int32),
            shift,
        )
        if dense.worst_output() <= limit:
            return dense, output_bits
        output_bits -= 1


def score_bits(fraction_bits: int) -> int:
    """Scores outside the softmax's range give a confidence of 1, or chance, either way."""
    return min(max(fraction_bits, MIN_FRACTION_BITS), MAX_FRACTION_BITS)
