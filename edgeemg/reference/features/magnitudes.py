"""Amplitudes that weigh large samples less than the mean magnitude does."""

import numpy as np

from edgeemg.model.tables.constants import root_knots
from edgeemg.reference import arithmetic
from edgeemg.reference.arithmetic import Integers, bit_length
from edgeemg.reference.features.analysis import log_sizes, power_of_two
from edgeemg.reference.features.view import Compute, View


def _l_scale(view: View, _: range) -> Integers:
    count = view.x.shape[-1]
    return np.sort(view.x) @ np.arange(1 - count, count, 2) >> count.bit_length()


def _summed_roots(view: View, _: range) -> Integers:
    x, knots = view.x, root_knots().astype(np.int64)
    sizes = np.maximum(np.abs(x), 1)
    spare = (32 - bit_length(sizes)) // 2
    top = sizes << 2 * spare
    knot, between = (top >> 26) - 16, top >> 17 & 511
    roots = (knots[knot] + (np.diff(knots)[knot] * between >> 9)) >> spare
    real, other = (
        (roots * side).sum(axis=-1) >> x.shape[-1].bit_length() for side in (x > 0, x < 0)
    )
    return (real**2 + other**2) >> 12


def _log_detector(view: View, _: range) -> Integers:
    mean = arithmetic.mean(log_sizes(view.x))[..., 0]
    return (power_of_two((mean & 0xFFFF) << 4) << (mean >> 16) >> 22) * view.x.any(axis=-1)


FEATURES: dict[str, Compute] = {"ls": _l_scale, "msr": _summed_roots, "ld": _log_detector}
