import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.linear import LinearTable
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.dense import dense
from edgeemg.reference.classifiers.softmax import softmax


def classify(table: LinearTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    return softmax(dense(table.dense, inputs), table.fraction_bits)
