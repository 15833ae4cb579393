"""Steps that the features which analyse a view's samples share."""

import numpy as np

from edgeemg.reference import arithmetic
from edgeemg.reference.arithmetic import Integers, bit_length, energy
from edgeemg.reference.features.view import View
from edgeemg.spec.features import LEAST_SIZE

LOG_ONE = 1 << 16


def log2(values: Integers) -> Integers:
    return arithmetic.log2(np.maximum(values, 1))


def log_sizes(x: Integers) -> Integers:
    return log2(np.maximum(np.abs(x), LEAST_SIZE))


def floored_log(sums: Integers, offset: Integers) -> Integers:
    """Of sums × 2^offset, taken as at least 1; the offset is Q16."""
    return np.where(sums > 0, np.maximum(log2(sums) + offset, 0), 0)


def fitted(x: Integers, bits: int) -> tuple[Integers, Integers]:
    """x shifted until the root of its energy is just under 2^bits, and the left shift."""
    shift = bits - (bit_length(energy(x)) + 1) // 2
    return arithmetic.shift_right(x, -shift[..., None]), shift


def fitted_view(view: View) -> tuple[Integers, Integers, Integers]:
    """As `fitted` to 26 bits, then the right shift that is left for `energy_down` to make.

    Running sums cannot shift each sample right, so they are exact until the end.
    """
    x, shift = fitted(view.x, 26)
    down = np.maximum(-shift, 0) * view.running
    return np.where(down[..., None] > 0, view.x, x), shift, down


def energy_down(x: Integers, down: Integers) -> Integers:
    """The energy over 4^down. Before that it may pass 64 bits."""
    high, low = x >> 16, x & 0xFFFF
    a, b, c = (part.sum(axis=-1).astype(object) for part in (high * high, high * low, low * low))
    return ((a << 32) + (b << 17) + c >> 2 * down.astype(object)).astype(np.int64)


def scatter(x: Integers) -> Integers:
    return energy(x - arithmetic.mean(x))


def fraction(part: Integers, whole: Integers, bits: int) -> Integers:
    """Rounded towards zero; 0 where the whole is."""
    size = (np.abs(part).astype(object) << bits) // np.maximum(whole, 1).astype(object)
    return size.astype(np.int64) * np.sign(part) * (whole > 0)


def power_of_two(x: Integers) -> Integers:
    """Q30, for x from 0 to under 1 in Q20, by eight terms of the series."""
    exponent = x * round(np.log(2) * (1 << 30)) >> 20
    total = np.full_like(x, 1 << 30)
    for term in range(8, 0, -1):
        total = (1 << 30) + (total * exponent >> 30) // term
    return total
