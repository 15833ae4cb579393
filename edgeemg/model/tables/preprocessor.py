"""The preprocessor: all that turns samples into features."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.data.units import COUNT_MAX, COUNT_MIN, VOLTS_PER_UNIT
from edgeemg.model.tables import columns as formats
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, Table, check, check_array, check_range
from edgeemg.model.tables.columns import Column, columns_of, integer_unit
from edgeemg.model.tables.conditioning import Conditioning
from edgeemg.model.tables.constants import fixed_log2
from edgeemg.model.tables.guard import Guard
from edgeemg.model.tables.headroom import prove, signal_limit
from edgeemg.model.tables.rational_log import RationalLog
from edgeemg.spec.features import CORRELATION, COUNTS, MATRICES, REGISTRY
from edgeemg.spec.geometry import Geometry, geometry_of
from edgeemg.spec.pipeline import MAX_RMS_MULTIPLE, Spec
from edgeemg.spec.weighting import WEIGHTINGS

THRESHOLD_NAMES = (*COUNTS, "onset")  # the columns of Preprocessor.thresholds, as in emg_limits_t
THRESHOLD_MAX = 1 << 29  # above any step of the signal
MAX_LEVEL_SHIFT = 48
RATIO_BITS = 16  # fraction bits of a multiple of the trailing RMS


@dataclass(frozen=True, eq=False)
class RunningAnalyses(Table):
    """Marks a model that may use the feeders that round unlike a rescan. Older ones lack it."""


@dataclass(frozen=True, eq=False)
class Preprocessor:
    spec: Spec
    rate_hz: float
    channel_names: tuple[str, ...]
    unit: str | None  # of the training data
    counts_per_unit: float
    envelope: bool
    conditioning: Conditioning
    thresholds: NDArray[np.int32]  # channels × 4: signal units, or a Q16 multiple when trailing
    level_shifts: NDArray[np.uint8]  # extra bits off each channel's energy, in the strength
    guard: Guard | None = None  # stored among the model's optional tables
    running: RunningAnalyses | None = None  # likewise
    rational_log: RationalLog | None = None  # likewise

    @property
    def channels(self) -> int:
        return len(self.channel_names)

    @cached_property
    def geometry(self) -> Geometry:
        return geometry_of(self.spec, self.rate_hz)

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        return columns_of(self.spec, self.geometry)

    @property
    def views(self) -> list[tuple[int, int]]:
        """The first sample and the row of weights of each view of the window."""
        rows = len(WEIGHTINGS[self.spec.window.weighting][1])
        return [(start, row) for start in self.geometry.part_starts for row in range(rows)]

    @property
    def pairs(self) -> int:
        """The inputs that come after the channels' own: correlations, or matrices' triangles."""
        if self.spec.uses(CORRELATION):
            return math.comb(self.channels, 2)
        return len(self.spec.matrices) * math.comb(self.channels + 1, 2)

    @property
    def correlates(self) -> bool:
        return self.pairs > 0 and not self.spec.matrices

    @property
    def input_count(self) -> int:
        if self.spec.takes_samples:
            return self.geometry.window * self.channels
        return self.channels * len(self.views) * len(self.columns) + self.pairs

    @cached_property
    def input_names(self) -> tuple[str, ...]:
        names = self.channel_names
        if self.spec.takes_samples:
            return tuple(f"{name}:{t}" for t in range(self.geometry.window) for name in names)
        count = len(self.views)
        views = [f"/{number}" for number in range(1, count + 1)] if count > 1 else [""]
        own = [
            f"{n}:{column.name}{view}" for n in names for view in views for column in self.columns
        ]
        pairs = [f"{a}*{b}:corr" for a, b in combinations(names, 2)] if self.correlates else []
        for matrix in self.spec.matrices:
            pairs += [f"{a}*{b}:{matrix}" for a, b in combinations_with_replacement(names, 2)]
        return (*own, *pairs)

    @property
    def signal_unit(self) -> float:
        """One step of the filtered integer signal, in the data's unit."""
        return 1 / (self.counts_per_unit * self.conditioning.gain)

    @property
    def ads1298_scale(self) -> bool:
        """Whether a count of this model is a count of an ADS1298 at gain 6."""
        if self.unit is None:
            return False
        return math.isclose(self.counts_per_unit, ads1298_counts_per(self.unit))

    def optional_tables(self) -> dict[str, Any]:
        tables = {"guard": self.guard, "running": self.running, "rational_log": self.rational_log}
        return {name: table for name, table in tables.items() if table}

    def unit_of(self, column: Column) -> float:
        """What one integer of a column is worth, before any logarithm or root."""
        kind = REGISTRY[column.kind]
        unit = integer_unit(column.kind, self.geometry, column.bins)
        if not self.geometry.normalisation or not kind.degree:
            return unit * self.signal_unit**kind.degree
        # The core divides by a root that is sigma times the root of this many samples.
        samples = self.geometry.normalisation * self.shared_weight
        return unit * (math.sqrt(samples) / (1 << formats.NORMALISED_BITS)) ** kind.degree

    @property
    def channel_bits(self) -> int:
        """Each channel's term moves right by this before a sum over the channels."""
        return (self.channels - 1).bit_length()

    @property
    def shared_weight(self) -> float:
        shared = self.spec.normalize.kind == "swn-shared"
        return self.channels / (1 << self.channel_bits) if shared else 1

    @property
    def root_length(self) -> int:
        """Q16: the normalisation's root over its sigma."""
        samples = self.geometry.normalisation * self.shared_weight
        return round(math.sqrt(samples) * (1 << formats.NORMALISED_BITS))

    @cached_property
    def feature_scale(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """(unit, zero): a feature is its integer × unit + zero."""
        if self.spec.takes_samples:
            unit = 2.0**-INPUT_FRACTION_BITS if self.geometry.normalisation else self.signal_unit
            return np.full(self.input_count, unit), np.zeros(self.input_count)
        own = [self._scale_of(column) for column in self.columns]
        pairs = self._matrix_scales() or [(2.0**-formats.CORRELATION_BITS, 0.0)] * self.pairs
        units, zeros = np.array(own * (self.channels * len(self.views)) + pairs).T
        return units, zeros

    def _matrix_scales(self) -> list[tuple[float, float]]:
        """The core takes sums, in signal units; a factor moves only the logarithm's diagonal."""
        unit, window = math.log(2) / (1 << formats.LOG_BITS), self.geometry.window
        return [
            (unit, (a == b) * math.log(self.signal_unit**2 / (window - MATRICES.index(matrix))))
            for matrix in self.spec.matrices
            for a, b in combinations_with_replacement(range(self.channels), 2)
        ]

    def _scale_of(self, column: Column) -> tuple[float, float]:
        unit, factor = self.unit_of(column), REGISTRY[column.kind].factor
        if column.log:
            return factor * math.log(2) / (1 << formats.LOG_BITS), factor * math.log(unit)
        return math.sqrt(unit) / (1 << formats.ROOT_BITS) if column.root else unit, 0

    @property
    def log_step(self) -> int:
        """Q16: log2 of one step of a view, but for any division by the normalisation's root."""
        if self.geometry.normalisation:
            return fixed_log2(self.root_length / (1 << formats.NORMALISED_BITS))
        return fixed_log2(self.signal_unit)

    def physical(self, features: NDArray[Any]) -> NDArray[np.float64]:
        """Integer features in the unit of the training data."""
        unit, zero = self.feature_scale
        values = features * unit
        values += zero
        return values

    def threshold_levels(self) -> dict[str, NDArray[np.float64]]:
        """Each active threshold by channel: in the data's unit, or as a multiple when trailing."""
        trailing = self.spec.trailing_thresholds()
        levels = {}
        for name in self.spec.active_thresholds():
            stored = self.thresholds[:, THRESHOLD_NAMES.index(name)]
            # An integer step passes a threshold T from T + 1 on, so a real one does from T + 0.5.
            fixed = np.where(stored > 0, stored + 0.5, 0) * self.signal_unit
            levels[name] = stored / (1 << RATIO_BITS) if name in trailing else fixed
        return levels

    def in_own_unit(self, unit: str | None) -> float:
        """The factor from ``unit`` to the training data's; 1 when either is unknown."""
        if unit is None or self.unit is None:
            return 1.0
        return VOLTS_PER_UNIT[unit] / VOLTS_PER_UNIT[self.unit]

    def counts_per(self, unit: str | None) -> float:
        return self.counts_per_unit * self.in_own_unit(unit)

    def to_counts(self, samples: NDArray[Any], unit: str | None = None) -> NDArray[np.int32]:
        """Finite samples as 24-bit counts. Those past a rail land on it."""
        scaled = np.multiply(samples, self.counts_per(unit), dtype=float)
        np.rint(scaled, out=scaled)
        return scaled.clip(COUNT_MIN, COUNT_MAX, out=scaled).astype(np.int32, order="C")

    @cached_property
    def run_limit(self) -> int:
        """Samples that the core may sum in 32 bits. Raises TableError if anything can overflow."""
        weighted = self.spec.window.weighting != "flat"
        return prove(self.conditioning, signal_limit(self.geometry, weighted))

    def validate(self) -> None:
        check_range("the channel count", self.channels, 1, limits.MAX_CHANNELS)
        few = self.channels <= limits.MAX_MATRIX_CHANNELS
        check(few or not self.spec.matrices, "there are too many channels for a matrix")
        check_range("the rate", self.rate_hz, limits.MIN_RATE_HZ, limits.MAX_RATE_HZ)
        check_range("the scale", self.counts_per_unit, 1e-100, 1e100)
        check(self.unit is None or self.unit in VOLTS_PER_UNIT, "the unit is unknown")
        check_range("the input count", self.input_count, 1, limits.MAX_INPUTS)
        check_array("thresholds", self.thresholds, np.int32, self.channels, len(THRESHOLD_NAMES))
        check_range("a threshold", self.thresholds, 0, THRESHOLD_MAX)
        for name in self.spec.trailing_thresholds():
            ratios = self.thresholds[:, THRESHOLD_NAMES.index(name)]
            check_range("a threshold", ratios, 0, MAX_RMS_MULTIPLE << RATIO_BITS)
        check_array("level shifts", self.level_shifts, np.uint8, self.channels)
        check_range("a level shift", self.level_shifts, 0, MAX_LEVEL_SHIFT)
        self.conditioning.validate()
        if self.guard:
            self.guard.validate(self.channels)
        if self.rational_log:
            check(self.spec.matrices, "it has a logarithm and no matrix")
            self.rational_log.validate()
        decimation = math.prod(step.decimation for step in self.conditioning.steps)
        check(decimation == self.geometry.decimation, "the filters do not match the spec")
        check(self.run_limit > 0, "the window sums could overflow")


def ads1298_counts_per(unit: str) -> float:
    return VOLTS_PER_UNIT[unit] / VOLTS_PER_UNIT["counts"]
