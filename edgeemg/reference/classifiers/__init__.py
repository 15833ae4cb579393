"""The classifiers in plain integer arithmetic."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.table import ClassifierTable
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers import linear

_CLASSIFIERS: dict[str, Callable[[Any, NDArray[np.int16], int], Verdicts]] = {
    "linear": linear.classify,
}


def classify(table: ClassifierTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    """``inputs`` is hops × inputs, without padding."""
    return _CLASSIFIERS[table.KIND](table, inputs, classes)
