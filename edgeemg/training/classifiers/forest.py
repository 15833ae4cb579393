"""Decision trees and forests of them."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier, ExtraTreeClassifier

from edgeemg.errors import InputError
from edgeemg.model.classifiers.forest import (
    LEAF,
    MAX_TREE_CLASSES,
    MAX_TREE_INPUTS,
    TREE_VOTE,
    ForestTable,
)
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.spec.classifiers import ForestSpec, TreeSpec
from edgeemg.training.classifiers.base import Examples, Fitted, plain
from edgeemg.training.classifiers.graph import Graph

ESTIMATORS = (
    DecisionTreeClassifier,
    ExtraTreeClassifier,
    RandomForestClassifier,
    ExtraTreesClassifier,
)


def make(spec: TreeSpec | ForestSpec) -> Any:
    depth = None if spec.max_depth == "unlimited" else spec.max_depth
    if isinstance(spec, ForestSpec):
        return RandomForestClassifier(spec.trees, max_depth=depth)
    leaves = None if spec.max_splits == "unlimited" else spec.max_splits + 1
    return DecisionTreeClassifier(max_depth=depth, max_leaf_nodes=leaves)


def options(estimator: Any) -> dict[str, Any]:
    depth, leaves = plain(estimator.max_depth) or "unlimited", plain(estimator.max_leaf_nodes)
    if hasattr(estimator, "n_estimators"):
        return {"kind": "forest", "trees": plain(estimator.n_estimators), "max_depth": depth}
    return {"kind": "tree", "max_splits": leaves - 1 if leaves else "unlimited", "max_depth": depth}


def preorder(tree: Any) -> NDArray[np.int64]:
    """A tree grown best-first is stored in another order."""
    left, right = tree.children_left.tolist(), tree.children_right.tolist()
    order, waiting = [], [0]
    while waiting:
        order.append(node := waiting.pop())
        if left[node] >= 0:
            waiting += [right[node], left[node]]
    return np.array(order)


def integer_thresholds(tree: Any) -> NDArray[np.float64]:
    """For an integer x, x ≤ t exactly when x ≤ ⌊t⌋."""
    return np.floor(tree.threshold * 2**INPUT_FRACTION_BITS)


def _shares(tree: Any) -> NDArray[np.float64]:
    values = tree.value[:, 0]
    return values / values.sum(axis=1, keepdims=True)


def leaf_votes(shares: NDArray[np.float64]) -> NDArray[np.uint16]:
    """Rounds each leaf's shares to votes that add up, keeping its top class on top."""
    exact = shares * TREE_VOTE
    votes = np.floor(exact + 1e-9)
    # Spare votes go to the largest remainders, which never reverses the order of two classes.
    spare = TREE_VOTE - votes.sum(axis=1, keepdims=True)
    needs = np.argsort(np.argsort(votes - exact, axis=1, kind="stable"), axis=1)
    votes += needs < spare
    rows, top = np.arange(len(votes)), shares.argmax(axis=1)
    # It can make them equal, though, and then the earlier class would win.
    usurper = votes.argmax(axis=1)
    votes[rows, usurper] -= 1
    votes[rows, top] += 1
    return votes.astype(np.uint16)


def _table(trees: list[Any]) -> ForestTable:
    features, thresholds, votes = [], [], []
    for tree in trees:
        order = preorder(tree)
        is_leaf = tree.children_left[order] < 0
        features.append(np.where(is_leaf, LEAF, tree.feature[order]))
        thresholds.append(np.where(is_leaf, 0, integer_thresholds(tree)[order]))
        votes.append(leaf_votes(_shares(tree)[order[is_leaf]]))
    return ForestTable(
        np.concatenate(features).astype(np.int16),
        np.concatenate(thresholds).astype(np.int16),
        np.concatenate(votes),
    )


def _onnx_attributes(number: int, tree: Any, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    is_leaf = tree.children_left < 0
    shares = values * is_leaf[:, None]
    leaves, classes = np.nonzero(shares)
    return {
        "nodes_treeids": np.full(tree.node_count, number),
        "nodes_nodeids": np.arange(tree.node_count),
        "nodes_modes": np.where(is_leaf, "LEAF", "BRANCH_LEQ"),
        "nodes_featureids": np.maximum(tree.feature, 0),
        # Halfway to the next step, so an input turns the same way before and after rounding.
        "nodes_values": (integer_thresholds(tree) + 0.5) / 2**INPUT_FRACTION_BITS,
        "nodes_truenodeids": np.maximum(tree.children_left, 0),
        "nodes_falsenodeids": np.maximum(tree.children_right, 0),
        "target_treeids": np.full(len(leaves), number),
        "target_nodeids": leaves,
        "target_ids": classes,
        "target_weights": shares[leaves, classes],
    }


def summed_leaves(graph: Graph, z_scores: str, trees: list[Any], values: list[NDArray[Any]]) -> str:
    """``values`` has nodes × outputs for each tree."""
    each = [_onnx_attributes(n, *pair) for n, pair in enumerate(zip(trees, values, strict=True))]
    attributes = {name: np.concatenate([tree[name] for tree in each]).tolist() for name in each[0]}
    attributes["n_targets"] = values[0].shape[1]
    return graph("TreeEnsembleRegressor", z_scores, domain="ai.onnx.ml", **attributes)


def _to_onnx(trees: list[Any], inputs: int, classes: int) -> bytes:
    """Sums whole votes; skl2onnx adds fractions of them, whose rounding can break a tie."""
    graph = Graph()
    votes = summed_leaves(graph, graph.input("inputs", inputs), trees, list(map(_shares, trees)))
    return graph.classifier(votes, graph("Div", votes, np.array(len(trees), np.float32)), classes)


def fit(estimator: Any, examples: Examples) -> Fitted:
    inputs, classes = examples.inputs.shape[1], examples.class_count
    if classes > MAX_TREE_CLASSES or inputs > MAX_TREE_INPUTS:
        raise InputError(
            f"Trees take up to {MAX_TREE_CLASSES} classes and {MAX_TREE_INPUTS} inputs, and this "
            f"model has {classes} and {inputs}. Choose another classifier."
        )
    estimator.fit(examples.z_scores, examples.targets)
    trees = [member.tree_ for member in getattr(estimator, "estimators_", [estimator])]
    return Fitted(_table(trees), partial(_to_onnx, trees, inputs, classes))
