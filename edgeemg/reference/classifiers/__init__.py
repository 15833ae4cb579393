"""The classifiers in plain integer arithmetic."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import ClassifierTable
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers import cnn, forest, knn, linear, mlp, rbf

_CLASSIFIERS: dict[str, Callable[[Any, NDArray[np.int16], int], Verdicts]] = {
    "linear": linear.classify,
    "linear-ovo": linear.classify_ovo,
    "rbf": rbf.classify,
    "rbf-ovo": rbf.classify_ovo,
    "knn": knn.classify,
    "forest": forest.classify,
    "mlp": mlp.classify,
    "cnn": cnn.classify,
    "cnn-stream": cnn.classify_streaming,
}
_BATCH = 128  # bounds the memory of hops × stored vectors


def classify(table: ClassifierTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    """``inputs`` is hops × inputs, without padding."""
    batches = np.split(inputs, range(_BATCH, len(inputs), _BATCH))
    parts = [_CLASSIFIERS[table.KIND](table, batch, classes) for batch in batches]
    layers = [part.layers for part in parts if part.layers is not None]
    shares = [part.probabilities for part in parts if part.probabilities is not None]
    return Verdicts(
        np.concatenate([part.scores for part in parts]),
        np.concatenate([part.labels for part in parts]),
        np.concatenate([part.confidence for part in parts]),
        np.concatenate(layers) if layers else None,
        np.concatenate(shares) if shares else None,
    )
