"""Time-domain power spectrum descriptors, after Al-Timemy, Khushaba, Bugmann and Escudero."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View, noted, ratio
from edgeemg.spec.features import DESCRIPTORS, LOG_SERIES_STEP

_POWER = 0.1
_LEAST_GAP = 2.0**-20  # between two moments, as a share of the larger


def _describe(x: Floats, step: Floats | float) -> Floats:
    """Each sum counts as at least one step."""
    steps = x / step, np.diff(x) / step, np.diff(x, 2) / step
    count = x.shape[-1] - 1
    roots = [np.sqrt(np.maximum((s**2).sum(-1, keepdims=True), 1) / count) * step for s in steps]
    m0, m2, m4 = (m**_POWER / _POWER for m in (roots[0] / np.sqrt(count), *roots[1:]))
    gap2, gap4 = (np.maximum(abs(m0 - m), _LEAST_GAP * np.maximum(m0, m)) for m in (m2, m4))
    first, second = (np.maximum(np.abs(s).sum(-1, keepdims=True), 1) for s in steps[1:])
    sparseness, irregularity = m0 / np.sqrt(gap2 * gap4), m2 / np.sqrt(m0 * m4)
    return np.log(np.concatenate([m0, gap2, gap4, sparseness, irregularity, first / second], -1))


def descriptors(view: View) -> Floats:
    a, b = _describe(view.x, view.step), _describe(2 * view.log_sizes, LOG_SERIES_STEP)
    return ratio(-2 * a * b, a**2 + b**2) * view.live[..., None]


FEATURES: dict[str, Compute] = dict.fromkeys(DESCRIPTORS, noted(descriptors))
