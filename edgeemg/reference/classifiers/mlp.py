"""A multilayer perceptron."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.mlp import TANH_OUTPUT_BITS, MlpTable
from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.decay import decay
from edgeemg.reference.classifiers.dense import dense
from edgeemg.reference.classifiers.softmax import softmax


def _relu(sums: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.clip(sums, 0, 32767)


def tanh(sums: NDArray[np.int64]) -> NDArray[np.int64]:
    decayed = decay(np.abs(sums))  # x in Q11 is 2x in Q10
    return np.sign(sums) * (((UNITY - decayed) << TANH_OUTPUT_BITS) // (UNITY + decayed))


_ACTIVATIONS = {"relu": _relu, "tanh": tanh}


def sums(table: MlpTable, inputs: NDArray[np.integer]) -> NDArray[np.int64]:
    values = inputs.astype(np.int64)
    for layer in table.hidden:
        values = _ACTIVATIONS[table.activation](dense(layer, values))
    return dense(table.output, values)


def classify(table: MlpTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    return softmax(sums(table, inputs), table.fraction_bits)
