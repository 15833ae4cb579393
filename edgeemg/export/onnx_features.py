"""The features as ONNX nodes in float64, mirroring ``definitions.features``.

Windows are batch × channels × samples, and results batch × channels.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pywt
from scipy.signal import get_window

from edgeemg.definitions.features import Floats
from edgeemg.spec.features import STFT_HOP, STFT_LENGTH
from edgeemg.training.classifiers.graph import Graph, Operand, integers

_END = np.iinfo(np.int64).max


def cut(g: Graph, x: str, start: int, stop: int = _END) -> str:
    """``x[..., start:stop]``"""
    return g("Slice", x, integers(start), integers(stop), integers(-1))


def ratio(g: Graph, numerator: Operand, denominator: str) -> str:
    usable = g("Greater", denominator, 0.0)
    return g("Mul", g("Div", numerator, g("Where", usable, denominator, 1.0)), g.cast(usable))


def deviations(g: Graph, x: str) -> str:
    shifted = g("Sub", x, cut(g, x, 0, 1))
    return g("Sub", shifted, g.mean(shifted, keep=True))


def square(g: Graph, x: str) -> str:
    return g("Mul", x, x)


@dataclass(frozen=True)
class View:
    """One part of the normalised window under one weighting."""

    graph: Graph
    plain: str
    length: int
    weights: Callable[[int], Floats]  # for a run of that length
    thresholds: Mapping[str, Operand]

    def weighted(self, values: str, length: int) -> str:
        weights = self.weights(length)
        return values if np.all(weights == 1) else self.graph("Mul", values, weights)

    @cached_property
    def x(self) -> str:
        return self.weighted(self.plain, self.length)

    @cached_property
    def slopes(self) -> str:
        return self.graph("Sub", cut(self.graph, self.x, 1), cut(self.graph, self.x, 0, -1))

    @cached_property
    def steps(self) -> str:
        return self.graph("Abs", self.slopes)


def _count_sign_changes(g: Graph, values: str, sizes: str, threshold: Operand) -> str:
    changes = g("Less", g("Mul", cut(g, values, 0, -1), cut(g, values, 1)), 0.0)
    return g.sum(g.cast(g("And", changes, g("Greater", sizes, threshold))))


def _slope_sign_changes(g: Graph, view: View, _: range) -> str:
    larger = g("Max", cut(g, view.steps, 0, -1), cut(g, view.steps, 1))
    return _count_sign_changes(g, view.slopes, larger, view.thresholds["ssc"])


def _standard_moment(g: Graph, view: View, order: float) -> str:
    centred = deviations(g, view.x)
    spread = g("Pow", g.mean(square(g, centred)), order / 2)
    return ratio(g, g.mean(g("Pow", centred, order)), spread)


def _stft_band(g: Graph, view: View, bins: range) -> str:
    starts, times = np.arange(0, view.length - STFT_LENGTH + 1, STFT_HOP), np.arange(STFT_LENGTH)
    frames = g.take(view.plain, starts[:, None] + times)
    hann = get_window("hann", STFT_LENGTH)
    basis = np.fft.rfft(np.diag(hann / hann.sum()))[:, bins.start : bins.stop]
    power = [square(g, g("MatMul", frames, part)) for part in (basis.real, basis.imag)]
    return g.mean(view.weighted(g.mean(g("Sqrt", g("Add", *power))), len(starts)))


def _swt_detail(g: Graph, view: View, _: range) -> str:
    """A circular convolution with the transform's response to an impulse."""
    middle = 32
    response = pywt.swt(np.eye(2 * middle)[middle], "db2", level=3)[0][1]
    taps = np.flatnonzero(response)
    sources = (np.arange(view.length)[:, None] - (taps - middle)) % view.length
    detail = g("MatMul", g.take(view.plain, sources), response[taps])
    return g.mean(view.weighted(g("Abs", detail), view.length))


# Each takes the graph, the view and, for the STFT, a band's bins.
FEATURES: dict[str, Callable[[Graph, View, range], str]] = {
    "mav": lambda g, view, _: g.mean(g("Abs", view.x)),
    "iemg": lambda g, view, _: g.sum(g("Abs", view.x)),
    "rms": lambda g, view, _: g("Sqrt", g.mean(square(g, view.x))),
    "var": lambda g, view, _: g.mean(square(g, deviations(g, view.x))),
    "wl": lambda g, view, _: g.sum(view.steps),
    "mwl": lambda g, view, _: g.mean(view.steps),
    "drms": lambda g, view, _: g("Sqrt", g.mean(square(g, view.slopes))),
    "zc": lambda g, view, _: _count_sign_changes(g, view.x, view.steps, view.thresholds["zc"]),
    "ssc": _slope_sign_changes,
    "wamp": lambda g, view, _: g.sum(g.cast(g("Greater", view.steps, view.thresholds["wamp"]))),
    "skewness": lambda g, view, _: _standard_moment(g, view, 3.0),
    "kurtosis": lambda g, view, _: _standard_moment(g, view, 4.0),
    "stft": _stft_band,
    "swt": _swt_detail,
}


def correlations(g: Graph, windows: str, channels: int) -> str:
    centred = deviations(g, windows)
    unit = ratio(g, centred, g("Sqrt", g.sum(square(g, centred), keep=True)))
    every_pair = g("Flatten", g("MatMul", unit, g("Transpose", unit, perm=[0, 2, 1])))
    first, second = np.triu_indices(channels, k=1)
    return g.take(every_pair, first * channels + second)
