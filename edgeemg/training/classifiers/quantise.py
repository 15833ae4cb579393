"""Float weights to 16-bit ones, with headroom proven for every input."""

import math

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.errors import InputError
from edgeemg.model.classifiers.dense import MAX_OUTPUT, MAX_WEIGHT, Dense
from edgeemg.model.classifiers.softmax import MAX_FRACTION_BITS, MIN_FRACTION_BITS
from edgeemg.model.tables.base import INPUT_FRACTION_BITS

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
    weights: Floats,
    bias: Floats,
    input_bits: int = INPUT_FRACTION_BITS,
    max_bits: int = MAX_FRACTION_BITS,
) -> tuple[Dense, int]:
    """A layer that no inputs overflow, and its outputs' fraction bits: ``max_bits`` or fewer."""
    per_step = weights * 2.0**-input_bits
    worst = float((np.abs(per_step).sum(axis=1) * 32768 + np.abs(bias)).max())
    weight_bits = bits_that_fit(float(np.abs(per_step).max()), MAX_WEIGHT)
    output_bits = min(bits_that_fit(worst, MAX_OUTPUT), weight_bits - 1, max_bits)
    while True:  # Rounding can add to the worst case.
        shift = min(weight_bits - output_bits, 31)
        dense = Dense(
            np.rint(per_step * 2.0 ** (output_bits + shift)).astype(np.int16),
            np.rint(bias * 2.0**output_bits).astype(np.int32),
            shift,
        )
        if dense.worst_output() <= MAX_OUTPUT:
            return dense, output_bits
        output_bits -= 1


def score_bits(fraction_bits: int) -> int:
    """Scores too large for the softmax's format are scaled down, which keeps their order."""
    return max(fraction_bits, MIN_FRACTION_BITS)


def storable(vectors: NDArray[np.int16]) -> NDArray[np.int16]:
    return np.maximum(vectors, -MAX_WEIGHT)


def per_class(weights: Floats, bias: Floats) -> tuple[Floats, Floats]:
    """One centred row a class. Of two classes, scikit-learn scores only the second."""
    bias = np.broadcast_to(bias, len(weights))
    if len(weights) == 1:
        weights, bias = np.vstack([0 * weights, weights]), np.append(0.0, bias)
    return weights - weights.mean(axis=0), bias - bias.mean()
