"""k nearest neighbours."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.neighbors import KNeighborsClassifier

from edgeemg.errors import InputError
from edgeemg.model.classifiers.knn import KnnTable
from edgeemg.spec.classifiers import KnnSpec
from edgeemg.training.classifiers.base import Examples, Fitted, plain, unsupported
from edgeemg.training.classifiers.graph import Graph, integers
from edgeemg.training.classifiers.quantise import storable

ESTIMATORS = (KNeighborsClassifier,)
_EXACT_MATCH = 1e-30  # a squared distance whose vote outweighs all others


def make(spec: KnnSpec) -> Any:
    return KNeighborsClassifier(spec.k, weights=spec.weights)


def options(estimator: Any) -> dict[str, Any]:
    metric, p = estimator.metric, estimator.p
    if estimator.metric_params or not (
        metric in ("euclidean", "l2") or (metric, p) == ("minkowski", 2)
    ):
        setting = f"metric={metric!r}, p={p!r}, metric_params={estimator.metric_params!r}"
        raise unsupported(estimator, setting, "plain Euclidean distance")
    weights = estimator.weights or "uniform"
    return {"kind": "knn", "k": plain(estimator.n_neighbors), "weights": weights}


def _to_onnx(vectors: Any, table: KnnTable, classes: int) -> bytes:
    """One matrix product, where skl2onnx loops over the stored windows."""
    graph = Graph()
    z_scores = graph.cast(graph.input("inputs", vectors.shape[1]))
    all_distances = graph.squared_distances(z_scores, vectors)
    distances, nearest = graph.node("TopK", 2, all_distances, integers(table.k), largest=0)
    labels = graph("Gather", table.labels.astype(np.int32), nearest)
    each_class = np.arange(classes, dtype=np.int32)[:, None]
    ballots = graph.cast(graph("Equal", graph("Unsqueeze", labels, integers(1)), each_class))
    if table.by_distance:
        lengths = graph("Sqrt", graph("Max", distances, _EXACT_MATCH))
        ballots = graph("Div", ballots, graph("Unsqueeze", lengths, integers(1)))
    votes = graph.sum(ballots)
    return graph.classifier(votes, graph("Div", votes, graph.sum(votes, keep=True)), classes)


def fit(estimator: Any, examples: Examples) -> Fitted:
    """Fitting is remembering, so the estimator gives only its settings."""
    k, windows = int(estimator.n_neighbors), len(examples.targets)
    if k > windows:
        raise InputError(
            f"knn looks at {k} neighbours, but there are only {windows} training windows. "
            "Lower k or record more data."
        )
    labels = examples.targets.astype(np.uint16)
    table = KnnTable(storable(examples.inputs), labels, k, estimator.weights == "distance")
    return Fitted(table, partial(_to_onnx, examples.inputs, table, examples.class_count))
