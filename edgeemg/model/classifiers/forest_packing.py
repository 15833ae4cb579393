"""Packs trees into the words that forest.h describes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import check
from edgeemg.spec.classifiers import MAX_TREE_DEPTH

LEAF = -1

_END_OF_TRUNK = 0
_MIXED = 0x80
_MAX_TWIG_INPUT = 0x7F
_MAX_TWIG_SKIP = 0xFF
_MAX_WORD = 0xFFFF

_Leaf = tuple[int, ...]


class Packed(NamedTuple):
    words: NDArray[np.uint16]
    roots: NDArray[np.uint32]
    mixes: NDArray[np.uint32]


class _Split(NamedTuple):
    input: int  # from 1
    threshold: int  # as an unsigned word
    left: "_Node"
    right: "_Node"


class _Node(NamedTuple):
    content: _Split | _Leaf
    twigs_only: bool
    size: int  # in words, before any leaves are shared; of use only for twigs
    depth: int


def _leaf(votes: list[int], mixes: dict[bytes, int]) -> _Leaf:
    """Unfamiliar inputs reach the few leaves with many classes, so those are made quick."""
    entries = [vote << 8 | label for label, vote in enumerate(votes) if vote]
    if len(entries) == 1:
        return ((entries[0] & 0xFF) << 8,)
    row = bytes(votes) + bytes(-len(votes) % 4)
    start = mixes.get(row, len(mixes) * len(row) // 4)
    if len(entries) >= max(4, len(row) // 4) and start <= _MAX_WORD:
        return _MIXED, mixes.setdefault(row, start)
    return len(entries) << 8 | _MIXED, *entries


def _node(split: _Split) -> _Node:
    fits = split.input <= _MAX_TWIG_INPUT and 2 + split.left.size <= _MAX_TWIG_SKIP
    twigs_only = fits and split.left.twigs_only and split.right.twigs_only
    depth = 1 + max(split.left.depth, split.right.depth)
    check(depth <= MAX_TREE_DEPTH, f"a tree is over {MAX_TREE_DEPTH} splits deep")
    return _Node(split, twigs_only, 2 + split.left.size + split.right.size, depth)


class _Writer:
    """Writes from the last word to the first, so that a skip's target is known before it."""

    def __init__(self) -> None:
        self.backwards = [0]
        self._leaves: dict[_Leaf, int] = {}

    def _prepend(self, *words: int) -> int:
        """Returns their place, counted from the end."""
        self.backwards += words[::-1]
        return len(self.backwards)

    def trunk(self, node: _Node) -> int:
        split = node.content
        if node.twigs_only or not isinstance(split, _Split):
            self._twig(node)
            return self._prepend(_END_OF_TRUNK)
        right = self.trunk(split.right)
        skip = self.trunk(split.left) + 3 - right
        check(skip <= _MAX_WORD, "a branch of a tree is over 128 KB")
        return self._prepend(split.input, split.threshold, skip)

    def _twig(self, node: _Node) -> int:
        split = node.content
        if not isinstance(split, _Split):
            self._leaves[split] = self._prepend(*split)
            return self._leaves[split]
        right = self._shared_leaf(split) or self._twig(split.right)
        skip = self._twig(split.left) + 2 - right
        return self._prepend(skip << 8 | split.input, split.threshold)

    def _shared_leaf(self, split: _Split) -> int:
        """The place of an equal leaf that the split can skip to, or 0."""
        if isinstance(split.right.content, _Split):
            return 0
        place = self._leaves.get(split.right.content, 0)
        return place if len(self.backwards) + split.left.size + 2 - place <= _MAX_TWIG_SKIP else 0


def pack(
    features: NDArray[np.int16], thresholds: NDArray[np.int16], votes: NDArray[np.uint16]
) -> Packed:
    """Raises TableError unless the nodes make whole trees."""
    mixes: dict[bytes, int] = {}
    nodes: list[_Node] = []  # Read backwards, a split's branches come just before it.
    leaves = iter(votes[::-1])
    words = thresholds.view(np.uint16)
    for feature, threshold in zip(features[::-1].tolist(), words[::-1].tolist(), strict=True):
        if feature == LEAF:
            leaf = _leaf(next(leaves).tolist(), mixes)
            nodes.append(_Node(leaf, True, len(leaf), 0))
        else:
            check(len(nodes) >= 2, "a split lacks a branch")
            nodes.append(_node(_Split(feature + 1, threshold, nodes.pop(), nodes.pop())))
    writer = _Writer()
    places = [writer.trunk(tree) for tree in nodes]
    return Packed(
        np.array(writer.backwards[::-1], np.uint16),
        np.array([len(writer.backwards) - place for place in places[::-1]], np.uint32),
        np.frombuffer(b"".join(mixes) + bytes(8), "<u4"),
    )
