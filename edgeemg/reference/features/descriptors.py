"""The time-domain power spectrum descriptors in Q24, from base-2 logarithms in Q20."""

import math

import numpy as np

from edgeemg.model.tables.constants import fixed_log2
from edgeemg.reference.arithmetic import Integers
from edgeemg.reference.features.analysis import (
    LOG_ONE,
    energy_down,
    fitted_view,
    floored_log,
    fraction,
    log2,
    log_sizes,
    power_of_two,
)
from edgeemg.reference.features.view import Compute, View, noted
from edgeemg.spec.features import DESCRIPTORS, LOG_SERIES_STEP

_LOG_TEN = round(math.log2(10) * (1 << 20))
_TENTH_OF_ROOT = round(0.1 / 2 * 16 * (1 << 30))  # also takes Q16 to Q20


def _log_distance(a: Integers, b: Integers) -> Integers:
    below = -np.abs(a - b)
    smaller = power_of_two(below & 0xFFFFF) >> np.minimum(-(below >> 20), 31)
    return np.maximum(a, b) + (log2(np.maximum((1 << 30) - smaller, 1024)) - 30 * LOG_ONE) * 16


def _describe(x: Integers, shift: Integers, down: Integers, log_step: Integers | int) -> Integers:
    log_count = fixed_log2(x.shape[-1] - 1)
    energies = (energy_down(np.diff(x, order), down) for order in range(3))
    logs = [floored_log(energy, -2 * shift * LOG_ONE) for energy in energies]
    logs[0] -= log_count
    m0, m2, m4 = (_LOG_TEN + ((v + 2 * log_step - log_count) * _TENTH_OF_ROOT >> 30) for v in logs)
    gap2, gap4 = _log_distance(m0, m2), _log_distance(m0, m4)
    first, second = (
        floored_log(np.abs(np.diff(x, order)).sum(axis=-1), -(shift + down) * LOG_ONE)
        for order in (1, 2)
    )
    ratios = m0 - (gap2 + gap4 >> 1), m2 - (m0 + m4 >> 1), (first - second) * 16
    return np.stack([m0, gap2, gap4, *ratios], axis=-1)


def _descriptors(view: View) -> Integers:
    x, shift, down = fitted_view(view)
    series = log_sizes(view.x) + view.log_step[..., None] >> 2
    a = _describe(x, shift, down, view.log_step)
    unshifted = np.zeros_like(shift)
    b = _describe(series, unshifted, unshifted, fixed_log2(LOG_SERIES_STEP))
    return fraction(-2 * a * b, a**2 + b**2, 24) * view.x.any(axis=-1, keepdims=True)


FEATURES: dict[str, Compute] = dict.fromkeys(DESCRIPTORS, noted(_descriptors))
