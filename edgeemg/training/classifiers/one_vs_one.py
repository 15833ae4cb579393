"""One-vs-one voting as ONNX nodes. skl2onnx ignores ``break_ties``."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.training.classifiers.graph import Graph


def _places(classes: int) -> NDArray[np.int64]:
    """Where each class's lead over each other is, in the margins followed by their negatives."""
    first, second = np.triu_indices(classes, 1)
    places = np.zeros((classes, classes), np.int64)
    places[first, second] = np.arange(len(first))
    places[second, first] = np.arange(len(first)) + len(first)
    return places


def merits(graph: Graph, margins: str, classes: int, break_ties: bool) -> str:
    rivals = _places(classes)[~np.eye(classes, dtype=bool)].reshape(classes, classes - 1)
    wins = graph.cast(graph("Greater", margins, 0.0))
    votes = graph.sum(graph.take(graph.concat([wins, graph("Sub", 1.0, wins)]), rivals))
    if not break_ties:
        return votes
    total = graph.sum(graph.take(graph.concat([margins, graph("Neg", margins)]), rivals))
    bound = graph("Mul", graph("Add", graph("Abs", total), 1.0), 3.0)
    return graph("Add", votes, graph("Div", total, bound))


def probabilities(graph: Graph, margins: str, winner: str, classes: int) -> str:
    """From each class's odds against the winner, at most even: the core's confidence."""
    leads = graph.concat([margins, graph("Neg", margins)])
    own = graph("GatherElements", leads, graph("Gather", _places(classes), winner), axis=1)
    own = graph("Mul", own, graph("Gather", 1 - np.eye(classes), winner))
    return graph("Softmax", graph("Min", graph("Neg", own), 0.0), axis=1)
