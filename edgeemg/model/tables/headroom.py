"""Proves that no 24-bit input can overflow the filters or the sums that follow them.

A linear filter's output is at most its input's bound times the sum of the magnitudes of its
impulse response (its L1 gain). Each section's rounding is one more input, bounded the same way.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from edgeemg.data.units import COUNT_MIN
from edgeemg.model.tables.base import check
from edgeemg.model.tables.conditioning import Conditioning, Step, steady_gain
from edgeemg.spec.geometry import Geometry

FILTER_LIMIT = 1 << 31
MAX_RUN = 64  # samples that the core sums in 32 bits before it widens them

_SIGNAL_LIMIT = (1 << 32) // MAX_RUN - 1
_TAIL_TIME_CONSTANTS = 30
_MOST_RESPONSE_VALUES = 1 << 23
_MARGIN = 1.001  # covers the response's cut tail and float error


@dataclass(frozen=True)
class Bounds:
    """The largest magnitudes inside the filters, before the output shift."""

    outputs: tuple[float, ...]  # of the input, then of each step
    final_step: float  # between neighbouring output samples
    final_bend: float  # between neighbouring steps


def response_length(steps: Sequence[Step]) -> int:
    """Samples after which the biquads' impulse response is negligible."""
    radii = [abs(pole) for s in steps if s.is_biquad for pole in np.roots(s.denominator)]
    slowest = max(radii, default=0)
    check(slowest < 1, "a filter is unstable")
    length = 64 + 4 * len(steps) + math.ceil((_TAIL_TIME_CONSTANTS + len(steps)) / (1 - slowest))
    check(length * (1 + 2 * len(steps)) <= _MOST_RESPONSE_VALUES, "a filter rings for too long")
    return length


def filter_bounds(steps: Sequence[Step], input_bound: float) -> Bounds:
    """Works on spectra, which spares every command that loads a model the import of SciPy."""
    length = 1 << (response_length(steps) - 1).bit_length()
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(length))
    flat = np.ones((1, len(delay)), np.complex128)
    # One row a source: the input, then each section's errors, all scaled by their bounds.
    spectra: NDArray[np.inexact[Any]] = flat * input_bound
    outputs = [input_bound]
    for step in steps:
        if step.is_biquad:
            passed = spectra * polyval(delay, step.numerator)
            errors = [polyval(delay, source) for source in _errors(step)]
            spectra = np.vstack([passed, *errors]) / polyval(delay, step.denominator)
        else:
            spectra = flat * outputs[-1]
        outputs.append(_bound(spectra))
    return Bounds(tuple(outputs), *(_bound(spectra * (1 - delay) ** order) for order in (1, 2)))


def _bound(spectra: NDArray[np.complex128]) -> float:
    return _MARGIN * float(np.abs(np.fft.irfft(spectra)).sum())


def _errors(step: Step) -> list[list[float]]:
    """How truncation (under 1 a sample) and the rounded start (under 2) enter the recursion."""
    _, a1, a2 = step.denominator
    return [[1, -2, 1] if step.second_order_feedback else [1, -1], [2 * (a1 + a2), 2 * a2]]


def widening(weighted: bool) -> int:
    """Centring or differencing doubles a sample; a weighted, centred difference doubles twice."""
    return 4 if weighted else 2


def signal_limit(geometry: Geometry, weighted: bool) -> int:
    """The largest signal for which every sum of squares stays under 2^63."""
    window = math.isqrt(((1 << 63) - 1) // geometry.span) // widening(weighted)
    trailing = geometry.span + geometry.trailing_hops * geometry.step
    return min(_SIGNAL_LIMIT, window, math.isqrt(((1 << 63) - 1) // trailing))


def prove(conditioning: Conditioning, limit: int) -> int:
    """Check the chain against ``limit``; return how many samples may be summed in 32 bits."""
    for step in conditioning.steps:
        if step.is_biquad:
            *coefficients, dc_gain = map(int, step.coefficients)
            check(dc_gain == steady_gain(coefficients), "a filter has the wrong DC gain")
    bounds = filter_bounds(conditioning.steps, -COUNT_MIN << conditioning.input_shift)
    check(max(bounds.outputs) < FILTER_LIMIT, "a full-scale input would overflow the filters")
    scale = 1 << conditioning.output_shift
    signal = bounds.outputs[-1] / scale + 1
    check(signal <= limit, "a full-scale input would overflow the window sums")
    # The very first difference is taken from zero, so it can be as large as the signal.
    return min(MAX_RUN, int(((1 << 32) - 1 - signal) // (bounds.final_step / scale + 1)))
