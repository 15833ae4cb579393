"""Integer functions that several stages share. Shifts and divisions round down."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.columns import LOG_BITS

Integers = NDArray[np.int64]

_LOG_KNOTS = np.rint(np.log2(1 + np.arange(33) / 32) * (1 << LOG_BITS)).astype(np.int64)


def _each(function: Any, values: Any) -> Integers:
    """Apply a function of Python's unbounded integers."""
    return np.vectorize(lambda value: function(int(value)), otypes=[np.int64])(values)


def root(values: Any) -> Integers:
    return _each(math.isqrt, values)


def bit_length(values: Integers) -> Integers:
    sizes = np.abs(np.asarray(values, np.int64))
    high = np.frexp(sizes >> 32)[1].astype(np.int64)  # a float holds either half exactly
    return np.where(high > 0, high + 32, np.frexp(sizes & 0xFFFFFFFF)[1])


def shift_right(values: Integers, bits: Integers) -> Integers:
    """A negative count shifts left."""
    return values << np.maximum(-bits, 0) >> np.maximum(bits, 0)


def rounded_shift(values: Integers, bits: int) -> Integers:
    return (values + (1 << (bits - 1))) >> bits


def mean(x: Integers) -> Integers:
    """Over the last axis, which is kept; to nearest, halves up."""
    count = x.shape[-1]
    return (x.sum(axis=-1, keepdims=True) + count // 2) // count


def energy(x: Integers) -> Integers:
    return (x * x).sum(axis=-1)


def reciprocal(divisor: Integers) -> tuple[Integers, Integers]:
    """(inverse, bits) from the divisor's top 16 bits; the inverse of 0 is 0."""
    bits = bit_length(divisor)
    top = shift_right(divisor, bits - 16)
    return np.where(divisor > 0, ((1 << 32) - 1) // np.maximum(top, 1), 0), bits


def divide(values: Integers, divisor: Integers) -> Integers:
    """values / divisor in Q16."""
    inverse, bits = reciprocal(divisor)
    return values * inverse >> bits


def log2(values: Integers) -> Integers:
    """Q16, by straight lines between 33 knots an octave."""
    exponent = bit_length(values) - 1
    mantissa = shift_right(values, exponent - 21)
    knot, between = mantissa >> 16 & 31, mantissa & 0xFFFF
    rise = _LOG_KNOTS[knot + 1] - _LOG_KNOTS[knot]
    return (exponent << LOG_BITS) + _LOG_KNOTS[knot] + (rise * between >> 16)


def saturate(values: Integers, bits: int) -> Integers:
    return np.clip(values, -(1 << (bits - 1)), (1 << (bits - 1)) - 1)
