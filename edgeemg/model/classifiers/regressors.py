"""Regressors. Their scores are the outputs' estimates, in the outputs' own steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.classifiers.forest_packing import LEAF
from edgeemg.model.classifiers.mlp import MlpTable
from edgeemg.model.tables.base import ClassifierTable, check, check_array, check_range
from edgeemg.spec.classifiers import MAX_TREES

ESTIMATE_BITS = 15


@dataclass(frozen=True, eq=False)
class PerceptronTable(MlpTable):
    """With no hidden layer, this is a linear regression."""

    KIND = "perceptron-regressor"
    RUN = Function("emg_mlp_estimate", "mlp")


@dataclass(frozen=True, eq=False)
class ValueForestTable(ClassifierTable):
    """Nodes are in preorder, tree after tree. An input at or under its threshold goes left."""

    KIND = "forest-regressor"
    RUN = Function("emg_value_forest_estimate", "value_forest")

    features: NDArray[np.int16]  # a node's input, or LEAF
    thresholds: NDArray[np.int16]  # one a node
    values: NDArray[np.int16]  # leaves × outputs

    def validate(self, inputs: int, classes: int) -> None:
        check_array("features", self.features, np.int16, None)
        check_range("features", self.features, LEAF, inputs - 1)
        check_array("thresholds", self.thresholds, np.int16, len(self.features))
        check_array("values", self.values, np.int16, int((self.features == LEAF).sum()), classes)
        check_range("the number of trees", len(self._links[0]), 1, MAX_TREES)

    @cached_property
    def _links(self) -> tuple[list[int], list[int]]:
        """The roots, and each node's right child or the start of its values."""
        roots, links, leaves = [], [0] * len(self.features), 0
        waiting: list[int] = []  # splits whose right child is still to come
        after_leaf = True
        for node, feature in enumerate(self.features.tolist()):
            if after_leaf and waiting:
                links[waiting.pop()] = node
            elif after_leaf:
                roots.append(node)
            if after_leaf := feature == LEAF:
                links[node] = leaves * self.values.shape[1]
                leaves += 1
            else:
                waiting.append(node)
        check(after_leaf and not waiting, "the last tree is cut short")
        return roots, links

    def lower(self) -> Struct:
        roots, links = (np.array(numbers, np.uint32) for numbers in self._links)
        nodes = {"inputs": self.features, "thresholds": self.thresholds, "links": links}
        trees = {"values": self.values, "roots": roots, "tree_count": len(roots)}
        return Struct("emg_value_forest_t", {**nodes, **trees})  # type: ignore[dict-item]


REGRESSOR_TABLES = (PerceptronTable, ValueForestTable)
