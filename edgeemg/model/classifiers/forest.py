"""Decision trees, stored as plain arrays and packed for the core (see forest.h)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.table import ClassifierTable, check, check_array, check_range
from edgeemg.spec.classifiers import MAX_TREE_DEPTH, MAX_TREES

LEAF = -1
TREE_VOTE = 480  # divides evenly among the few windows of a small leaf
MAX_TREE_CLASSES = 256
MAX_TREE_INPUTS = 32_768
MAX_LEAF_CLASSES = 128

_END_OF_TRUNK = 0xFFFF
_TWIG_INPUTS = 128
_MAX_TWIG_SKIP = 0xFF
_MAX_TRUNK_SKIP = 0xFFFF


class _Branch(NamedTuple):
    words: list[int]
    twigs_only: bool
    depth: int

    def in_trunk(self) -> list[int]:
        return [_END_OF_TRUNK, *self.words] if self.twigs_only else self.words


def _pack_leaf(votes: list[int]) -> _Branch:
    top = votes.index(max(votes))
    others = [vote << 8 | label for label, vote in enumerate(votes) if vote and label != top]
    return _Branch([(0xFF - len(others)) << 8 | top, *others], True, 0)


def _pack_split(feature: int, threshold: int, left: _Branch, right: _Branch) -> _Branch:
    depth, skip = 1 + max(left.depth, right.depth), 2 + len(left.words)
    check(depth <= MAX_TREE_DEPTH, f"a tree is over {MAX_TREE_DEPTH} splits deep")
    if left.twigs_only and right.twigs_only and feature < _TWIG_INPUTS and skip <= _MAX_TWIG_SKIP:
        return _Branch([feature << 8 | skip, threshold, *left.words, *right.words], True, depth)
    below = left.in_trunk()
    check(3 + len(below) <= _MAX_TRUNK_SKIP, "a branch of a tree is over 128 KB")
    return _Branch([feature, threshold, 3 + len(below), *below, *right.in_trunk()], False, depth)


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
        shared_by = np.count_nonzero(self.votes, axis=1)
        check_range("the number of classes in a leaf", shared_by, 1, MAX_LEAF_CLASSES)
        check_range("the number of trees", len(self._packed), 1, MAX_TREES)

    @cached_property
    def _packed(self) -> list[NDArray[np.int16]]:
        """The words of each tree. Read backwards, a split's branches come just before it."""
        branches: list[_Branch] = []
        leaves = iter(self.votes[::-1])
        thresholds = self.thresholds.view(np.uint16)
        nodes = zip(self.features[::-1].tolist(), thresholds[::-1].tolist(), strict=True)
        for feature, threshold in nodes:
            if feature == LEAF:
                branches.append(_pack_leaf(next(leaves).tolist()))
            else:
                check(len(branches) >= 2, "a split lacks a branch")
                branches.append(_pack_split(feature, threshold, branches.pop(), branches.pop()))
        return [np.array(tree.in_trunk(), np.uint16).view(np.int16) for tree in branches[::-1]]

    def lower(self) -> Struct:
        sizes = [len(tree) for tree in self._packed]
        return Struct(
            "emg_forest_t",
            {
                "words": np.concatenate(self._packed),
                "roots": np.cumsum([0, *sizes[:-1]]).astype(np.uint32),
                "tree_count": len(sizes),
            },
        )
