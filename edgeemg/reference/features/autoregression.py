"""Burg's autoregressive coefficients in Q22."""

from functools import partial

import numpy as np

from edgeemg.reference.arithmetic import Integers, energy, rounded_shift, shift_right
from edgeemg.reference.features.analysis import fitted, fraction
from edgeemg.reference.features.view import Compute, View, noted

_ONE = 1 << 22


def _extended(a: Integers, k: Integers) -> Integers:
    return np.concatenate([a - rounded_shift(k * a[..., ::-1], 30), k >> 8], axis=-1)


def _by_lattice(x: Integers, order: int) -> Integers:
    forward = backward = fitted(x, 26)[0]
    a = forward[..., :0]
    for _ in range(order):
        f, b = forward[..., 1:], backward[..., :-1]
        k = fraction(2 * (f * b).sum(axis=-1), energy(f) + energy(b), 30)[..., None]
        forward, backward = f - rounded_shift(k * b, 30), b - rounded_shift(k * f, 30)
        a = _extended(a, k)
    return a


def _inner_sums(x: Integers, order: int) -> Integers:
    """[i, j], for i ≤ j, sums the products of samples j − i apart, but for i at either end."""
    inner = np.empty((*x.shape[:-1], order + 1, order + 1), np.int64)
    for lag in range(order + 1):
        count = x.shape[-1] - lag
        products = x[..., lag:] * x[..., :count]
        for i in range(order + 1 - lag):
            total = products[..., i:].sum(axis=-1) - products[..., count - i :].sum(axis=-1)
            inner[..., i, i + lag] = inner[..., i + lag, i] = total
    return shift_right(inner, -2 * fitted(x, 25)[1][..., None, None])


def _weighted(values: Integers, taps: Integers) -> Integers:
    """By Q22 taps along the last axis, rounded down once."""
    high, low = np.divmod(values, _ONE)
    return (high * taps).sum(axis=-1) + (low * taps).sum(axis=-1) // _ONE


def _by_lag_sums(x: Integers, order: int) -> Integers:
    """The errors' energy and products are quadratic forms of the prediction-error filter."""
    inner, a = _inner_sums(x, order), x[..., :0]
    one = np.ones_like(x[..., :1])
    for stage in range(1, order + 1):
        corner = inner[..., : stage + 1, : stage + 1]
        taps = np.concatenate([one * _ONE, -a, one * 0], axis=-1)
        rows = _weighted(corner + corner[..., ::-1, ::-1], taps[..., None, :])
        whole, part = _weighted(rows, taps), _weighted(rows, taps[..., ::-1])
        whole *= whole >= 4**stage  # rounding alone can leave less
        a = _extended(a, fraction(part.clip(-whole, whole), whole, 30)[..., None])
    return a


def _burg(view: View, order: int) -> Integers:
    return (_by_lag_sums if view.running else _by_lattice)(view.x, order)


FEATURES: dict[str, Compute] = {
    "ar": noted(partial(_burg, order=4)),
    "ar9": noted(partial(_burg, order=9)),
}
