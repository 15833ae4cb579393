"""LDA, logistic regression and linear SVMs."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.linear import LinearOvoTable, LinearTable
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.dense import dense
from edgeemg.reference.classifiers.one_vs_one import vote
from edgeemg.reference.classifiers.softmax import softmax


def classify(table: LinearTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    return softmax(dense(table.dense, inputs), table.fraction_bits)


def classify_ovo(table: LinearOvoTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    return vote(table.one_vs_one, dense(table.dense, inputs), classes)
