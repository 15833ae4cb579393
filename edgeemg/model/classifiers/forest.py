"""Decision trees, as they are stored."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.classifiers.forest_packing import LEAF, Packed, pack
from edgeemg.model.tables.base import ClassifierTable, check, check_array, check_range
from edgeemg.spec.classifiers import MAX_TREES

TREE_VOTE = 240  # divides evenly among the few windows of a small leaf
MAX_TREE_CLASSES = 256
MAX_TREE_INPUTS = 32_768


@dataclass(frozen=True, eq=False)
class ForestTable(ClassifierTable):
    """Nodes are in preorder, tree after tree. An input at or under its threshold goes left."""

    KIND = "forest"
    RUN = Function("emg_forest_classify", "forest")
    NEEDS = ("share",)

    features: NDArray[np.int16]  # a node's input, or LEAF
    thresholds: NDArray[np.int16]  # one a node
    votes: NDArray[np.uint16]  # leaves × classes; each row adds up to TREE_VOTE

    def validate(self, inputs: int, classes: int) -> None:
        check_range("the number of classes of a tree", classes, 1, MAX_TREE_CLASSES)
        check_array("features", self.features, np.int16, None)
        check_range("features", self.features, LEAF, min(inputs, MAX_TREE_INPUTS) - 1)
        check_array("thresholds", self.thresholds, np.int16, len(self.features))
        check_array("votes", self.votes, np.uint16, int((self.features == LEAF).sum()), classes)
        check(np.all(self.votes.sum(axis=1) == TREE_VOTE), "a leaf's votes do not add up")
        check_range("the number of trees", len(self._packed.roots), 1, MAX_TREES)

    @cached_property
    def _packed(self) -> Packed:
        return pack(self.features, self.thresholds, self.votes)

    def lower(self) -> Struct:
        packed = self._packed
        return Struct("emg_forest_t", {**packed._asdict(), "tree_count": len(packed.roots)})
