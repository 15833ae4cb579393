"""Conditioning in float64: SciPy's filters, started from the first sample."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from edgeemg.spec.filters import Bandpass, Decimate, FilterSpec, Highpass, Lowpass, Notch

# A second-order section [b0, b1, b2, 1, a1, a2], a decimation factor, or np.abs.
Operation = NDArray[np.float64] | int | np.ufunc

_ANTIALIAS_ORDER = 8
_ANTIALIAS_EDGE = 0.35  # of the new rate: 25 dB down at its Nyquist, 43 dB where aliases reach it


def _butterworth(order: int, edges: Any, kind: str, rate: float) -> list[Operation]:
    zeros, poles, gain = signal.butter(order, edges, kind, fs=rate, output="zpk")
    sections = signal.zpk2sos(zeros, poles, gain)
    # Sections that block DC go first, so that the others never carry an electrode offset.
    return sorted(sections, key=lambda section: bool(dc_gain(section)))


def _edge(step: Lowpass | Highpass, rate: float) -> list[Operation]:
    return _butterworth(step.order, step.hz, step.kind, rate)


def _band(step: Bandpass, rate: float) -> list[Operation]:
    return _butterworth(step.order, [step.low_hz, step.high_hz], "bandpass", rate)


def _notch(step: Notch, rate: float) -> list[Operation]:
    return [
        np.concatenate(signal.iirnotch(step.hz * harmonic, step.q, fs=rate))
        for harmonic in range(1, step.harmonics + 1)
    ]


def _decimate(step: Decimate, rate: float) -> list[Operation]:
    edge = _ANTIALIAS_EDGE * rate / step.factor
    guard = _butterworth(_ANTIALIAS_ORDER, edge, "lowpass", rate) if step.antialias else []
    return [*guard, step.factor]


_DESIGNS: dict[str, Callable[[Any, float], list[Operation]]] = {
    "lowpass": _edge,
    "highpass": _edge,
    "bandpass": _band,
    "notch": _notch,
    "decimate": _decimate,
    "rectify": lambda step, rate: [np.abs],
}


def design(filters: Sequence[FilterSpec], rate_hz: float) -> list[Operation]:
    operations = []
    for step in filters:
        operations += _DESIGNS[step.kind](step, rate_hz)
        rate_hz /= step.decimation
    return operations


def dc_gain(section: NDArray[np.float64]) -> float:
    numerator = section[:3].sum()
    return 0.0 if abs(numerator) < 1e-13 * abs(section[0]) else numerator / section[3:].sum()


def condition(operations: Sequence[Operation], samples: NDArray[Any]) -> NDArray[np.float64]:
    """Filter samples × channels as if the first sample had been there for ever."""
    x = np.asarray(samples, dtype=np.float64)
    steady = x[:1]
    for operation in operations:
        if isinstance(operation, int):
            x = x[operation - 1 :: operation]
        elif isinstance(operation, np.ufunc):
            x, steady = operation(x), operation(steady)
        elif len(x):
            change = signal.sosfilt(operation[None], x - steady, axis=0)
            steady = dc_gain(operation) * steady
            x = steady + change
    return x
