"""Fits an adaptive LDA to a new donning, from one contraction of each gesture."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions.adaptive import gaussians
from edgeemg.definitions.adaptive.filters import leaky_average
from edgeemg.model.classifiers.adaptive.design import Indices, Pose
from edgeemg.model.classifiers.adaptive.donning import DISTANCE_BITS, Donning
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, UNITY
from edgeemg.model.tables.scaling import StoredFeatures
from edgeemg.training.classifiers.adaptive.fit import class_means
from edgeemg.training.classifiers.adaptive.tables import donning_of

_NEW_SHARE = 0.5
_GATE_NEW_SHARE = 0.75  # the gate asks how near a window is, which the old means blur
_GATE_SLACK = 1.25  # one contraction places a mean less surely than a training session does
_MEDIAN_SLACK = 2.5  # over the median distance, which a late start does not move


@dataclass(frozen=True, eq=False)
class NewDonning:
    table: AdaptiveTable  # as trained: an earlier quick calibration plays no part
    windows: StoredFeatures
    dead: list[int]  # channels, from 0

    @cached_property
    def placement(self) -> int:
        """The one that brings the trained class means nearest to these."""
        design = self.table.design
        means = class_means(self._z_scores(), self.windows.targets.astype(np.int64))
        inverse = gaussians.inverted(self._covariances.classes)

        def distance(placement: int) -> float:
            pose = design.pose(placement)
            gaps = means[:, self._undo(pose)] - self._trained_means(pose)
            return float(gaussians.squared_distances(gaps * self._live(pose), inverse).sum())

        return min(range(design.placements), key=distance)

    @property
    def pose(self) -> Pose:
        return self.table.design.pose(self.placement)

    def turned_back(self) -> NDArray[np.int16]:
        """The windows with whole turns undone, and a dead channel's inputs as in training."""
        expected = self._trained_means(self.pose)[self.windows.targets] * (1 << INPUT_FRACTION_BITS)
        inputs = self.windows.inputs[:, self._undo(self.pose)]
        return np.where(self._live(self.pose), inputs, np.rint(expected)).astype(np.int16)

    def donning(self) -> Donning:
        """Halfway between the trained means, at this placement, and the new ones."""
        z, targets = self.turned_back() / (1 << INPUT_FRACTION_BITS), self.windows.targets
        old = self._trained_means(self.pose)
        moves = class_means(z, targets.astype(np.int64)) - old
        gate = None
        if self.table.gate:
            centres = old + _GATE_NEW_SHARE * moves
            gate = centres, self._gate_limits(z, centres)
        temperature = self.table.smoothing.temperature
        means = old + _NEW_SHARE * moves
        return donning_of(self._covariances, means, temperature, gate, self.placement)

    @cached_property
    def _covariances(self) -> gaussians.Covariances:
        return gaussians.Covariances(self.table.design, self.table.spread)

    def _z_scores(self) -> Floats:
        return self.windows.inputs / float(1 << INPUT_FRACTION_BITS)

    def _undo(self, pose: Pose) -> Indices:
        return self.table.design.undo(self.table.design.everything, pose.turns, pose.mirrored)

    def _live(self, pose: Pose) -> NDArray[np.bool_]:
        owners = self.table.design.owners[self._undo(pose), 1:]
        return np.asarray(~np.isin(owners, self.dead).any(axis=1))

    def _trained_means(self, pose: Pose) -> Floats:
        design, means = self.table.design, self.table.donning.means.astype(float)
        return gaussians.turned(design, design.everything, means, pose.quarters)

    def _gate_limits(self, z: Floats, centres: Floats) -> Floats:
        """No tighter than in training, where repetitions were left out; wider if these need it."""
        table, targets, span = self.table, self.windows.targets, self.table.design.pattern
        fresh = np.diff(targets, prepend=-1) != 0
        averages = leaky_average(z[:, span], table.gate_leak / UNITY, fresh)
        inverse = gaussians.inverted(self._covariances.gate)
        distances = gaussians.squared_distances(averages - centres[:, span][targets], inverse)
        needed = [np.median(distances[targets == target]) for target in range(len(centres))]
        trained = table.donning.gate_limits / (1 << DISTANCE_BITS)
        return np.asarray(np.maximum(_GATE_SLACK * trained, _MEDIAN_SLACK * np.array(needed)))
