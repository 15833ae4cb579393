"""The mean frequency as a Q24 share of half the rate, and the median as a bin."""

import numpy as np

from edgeemg.model.tables.constants import half_turn_cosines
from edgeemg.reference.arithmetic import Integers, rounded_shift
from edgeemg.reference.features.analysis import fitted, fraction
from edgeemg.reference.features.view import Compute, View, noted
from edgeemg.spec.features import padded_length

Complex = tuple[Integers, Integers]


def _turned(re: Integers, im: Integers, cosines: Integers) -> Complex:
    """Value k of n turns back by k / n of half a turn."""
    half = len(cosines) - 1
    angles = np.arange(0, half, half // re.shape[-1])
    c, s = cosines[angles], cosines[np.abs(half // 2 - angles)]
    return rounded_shift(re * c + im * s, 30), rounded_shift(im * c - re * s, 30)


def _transform(re: Integers, im: Integers, cosines: Integers) -> Complex:
    if re.shape[-1] == 1:
        return re, im
    # The even and the odd samples go through together, along a new first axis.
    halves = (np.stack([part[..., ::2], part[..., 1::2]]) for part in (re, im))
    (even_re, odd_re), (even_im, odd_im) = _transform(next(halves), next(halves), cosines)
    odd_re, odd_im = _turned(odd_re, odd_im, cosines)
    return (
        np.concatenate([even_re + odd_re, even_re - odd_re], axis=-1),
        np.concatenate([even_im + odd_im, even_im - odd_im], axis=-1),
    )


def _frequencies(view: View) -> Integers:
    count = view.x.shape[-1]
    size = padded_length(count)
    cosines, bins = half_turn_cosines(size).astype(np.int64), np.arange(size // 2)
    x = np.pad(fitted(view.x, 28 - size.bit_length() // 2)[0], [(0, 0), (0, 0), (0, size - count)])
    re, im = _transform(x[..., ::2], x[..., 1::2], cosines)
    late_re, late_im = _turned(im + im[..., -bins], re[..., -bins] - re, cosines)
    power = (re + re[..., -bins] + late_re) ** 2 + (im - im[..., -bins] + late_im) ** 2 >> 27
    total = power.sum(axis=-1)
    median = np.argmax(2 * power.cumsum(axis=-1) > total[..., None], axis=-1)
    return np.stack([fraction(power @ bins, total * len(bins), 24), median], axis=-1)


FEATURES: dict[str, Compute] = dict.fromkeys(("mnf", "mdf"), noted(_frequencies))
