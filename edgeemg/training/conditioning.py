"""Turns designed filters into an integer chain with as many fraction bits as cannot overflow."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.units import COUNT_MIN
from edgeemg.definitions.filters import Operation
from edgeemg.model.tables.base import check
from edgeemg.model.tables.conditioning import ONE, Conditioning, Step, steady_gain
from edgeemg.model.tables.headroom import FILTER_LIMIT, filter_bounds

_FULL_SCALE = -COUNT_MIN
_MOST_GROWTH = 31.5  # worst-case gain of the chain so far; under 32 leaves 3 fraction bits
_LEAST_SHIFT = 3


def quantise_filters(operations: Sequence[Operation], signal_limit: int) -> Conditioning:
    """Numerators start from 1, which spares multiplies; their gain is accounted for in ``gain``."""
    steps: list[Step] = []
    gain = 1.0
    for operation in operations:
        if isinstance(operation, np.ndarray):
            growth = _growth([*steps, _biquad(operation, 1)])
            scale = 1 if 1 <= growth < _MOST_GROWTH else 2.0 ** _log2(_MOST_GROWTH / growth)
            steps.append(_biquad(operation, scale))
            gain *= scale / operation[0]
        else:
            factor = operation if isinstance(operation, int) else 1
            steps.append(Step(np.zeros(0, np.int64), rectify=factor == 1, decimation=factor))
    for input_shift in range(7, -1, -1):
        bounds = filter_bounds(steps, _FULL_SCALE << input_shift)
        if max(bounds.outputs) < FILTER_LIMIT:
            break
    output_shift = max(2, -_log2((signal_limit - 1) / bounds.outputs[-1]))
    gain *= 2.0 ** (input_shift - output_shift)
    return Conditioning(input_shift, tuple(steps), output_shift, float(gain))


def _log2(value: float) -> int:
    return math.floor(math.log2(value))


def _growth(steps: list[Step]) -> float:
    full_scale = _FULL_SCALE << _LEAST_SHIFT
    return filter_bounds(steps, full_scale).outputs[-1] / full_scale


def _biquad(section: NDArray[np.float64], scale: float) -> Step:
    values = [*(section[:3] / section[0] * scale), *-section[4:]]
    coefficients = [round(value * ONE) for value in values]
    check(coefficients[0] > 0, "a filter is too narrow")
    # A low notch rings with its rounding errors; second-order feedback keeps them from it.
    low_notch = -2 * ONE < coefficients[1] < -1.5 * ONE and scale == 1
    return Step(np.array([*coefficients, steady_gain(coefficients)], np.int64), low_notch)
