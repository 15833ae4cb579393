"""What thresholds do to each window, counted once for a whole grid of ratios.

A search then gets a candidate's features by looking them up.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from edgeemg.array_types import Floats
from edgeemg.model.tables.constants import WEIGHT_BITS, integer_weights
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.windows import hop_batches, hop_ends, windows_ending_at
from edgeemg.reference.arithmetic import Integers, rounded_shift
from edgeemg.reference.windows import moments
from edgeemg.spec.geometry import Geometry
from edgeemg.studies.tuning.annealing import State

ONSET = "onset"


def _turn_sizes(x: Integers, steps: Integers) -> Integers:
    sizes = np.abs(steps)
    return np.maximum(sizes[..., :-1], sizes[..., 1:]) * (steps[..., :-1] * steps[..., 1:] < 0)


# A feature counts those of these sizes that pass its threshold.
_SIZES: dict[str, Callable[[Integers, Integers], Integers]] = {
    "zc": lambda x, steps: np.abs(steps) * (x[..., :-1] * x[..., 1:] < 0),
    "ssc": _turn_sizes,
    "wamp": lambda x, steps: np.abs(steps),
}


@dataclass(frozen=True)
class Counts:
    """The windows' features under any state, whose rows follow ``names``."""

    preprocessor: Preprocessor
    names: tuple[str, ...]
    ratios: Floats  # the grid, rising
    features: Floats  # windows × inputs, under the preprocessor's own thresholds
    tables: Mapping[str, NDArray[Any]]  # channels × ratios × windows × views

    def features_at(self, state: State, rows: Any = slice(None)) -> Floats:
        preprocessor, values = self.preprocessor, self.features[rows].copy()
        kinds = [column.kind for column in preprocessor.columns]
        own = preprocessor.input_count - preprocessor.pairs
        for name, indices in zip(self.names, state, strict=True):
            if name in self.tables:
                counts = self.tables[name][np.arange(preprocessor.channels), indices][:, rows]
                values[:, kinds.index(name) : own : len(kinds)] = np.hstack(list(counts))
        return values


def count_table(
    preprocessor: Preprocessor,
    name: str,
    signal: Integers,
    ends: Integers,
    rms: Floats,
    ratios: Floats,
) -> NDArray[Any]:
    """One of ``Counts.tables``, for the windows at ``ends``; ``rms`` is windows × channels."""
    geometry = preprocessor.geometry
    shape = (preprocessor.channels, len(ratios), len(ends), len(preprocessor.views))
    table = np.zeros(shape, np.min_scalar_type(geometry.part))
    weights = integer_weights(preprocessor.spec.window.weighting, geometry.part).astype(np.int64)
    for batch in hop_batches(preprocessor, len(ends)):
        recent = windows_ending_at(signal, ends[batch], geometry.span)
        window = recent[..., -geometry.window :]
        if geometry.normalisation:
            window = window - moments(preprocessor, recent)[0][..., None]
        for place, (start, row) in enumerate(preprocessor.views):
            x = rounded_shift(
                window[..., start : start + geometry.part] * weights[row], WEIGHT_BITS
            )
            sizes = _SIZES[name](x, np.diff(x)) / _positive(rms[batch, :, None])
            table[:, :, batch, place] = _passing(sizes, ratios).transpose(1, 2, 0)
    return table


def _positive(rms: Floats) -> Floats:
    return np.maximum(rms, 1e-9)


def _passing(sizes: Floats, ratios: Floats) -> Integers:
    """How many sizes along the last axis pass each ratio, by sorting them into the grid."""
    bins = len(ratios) + 1
    passed = np.searchsorted(ratios, sizes).reshape(-1, sizes.shape[-1])
    passed += bins * np.arange(len(passed))[:, None]
    histogram = np.bincount(passed.ravel(), minlength=bins * len(passed)).reshape(-1, bins)
    return (sizes.shape[-1] - histogram.cumsum(axis=1)[:, :-1]).reshape(*sizes.shape[:-1], -1)


def means_between(values: NDArray[Any], starts: Integers, ends: Integers) -> Floats:
    totals = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, dtype=float, out=totals[1:])
    return (totals[ends] - totals[starts]) / (ends - starts)[:, None]


def trailing_rms(geometry: Geometry, signal: Integers) -> Floats:
    """Hops × channels, over the core's span of samples."""
    ends = hop_ends(geometry, len(signal))
    starts = np.concatenate([np.zeros(geometry.trailing_hops, int), ends])[: len(ends)]
    return np.sqrt(means_between(signal * signal, starts, ends))


def onset_ratios(geometry: Geometry, signal: Integers, ends: Integers, rms: Floats) -> Floats:
    """The onset window's mean magnitude over the RMS."""
    return means_between(np.abs(signal), ends - geometry.onset, ends) / _positive(rms)


def held_activity(geometry: Geometry, signal: Integers, rms: Floats) -> Floats:
    """Hops × channels. A hop is idle when no channel's value passes its onset ratio."""
    ratios = onset_ratios(geometry, signal, hop_ends(geometry, len(signal)), rms)
    hold = geometry.onset_hold_hops
    return maximum_filter1d(ratios, hold + 1, axis=0, mode="constant", origin=hold // 2)
