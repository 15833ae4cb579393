"""A matrix of 16-bit weights: the part that linear classifiers and perceptrons share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Struct
from edgeemg.model.tables.base import INPUT_PADDING, Table, check, check_array, check_range

MAX_WEIGHT = 32767  # without -32768, two products add up within 32 bits
MAX_OUTPUT = 2**31 - 1


def padded_length(length: int) -> int:
    return length + -length % INPUT_PADDING


def padded(rows: NDArray[np.int16]) -> NDArray[np.int16]:
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % INPUT_PADDING)))


@dataclass(frozen=True, eq=False)
class Dense(Table):
    """outputs = (weights @ inputs >> shift) + bias"""

    weights: NDArray[np.int16]  # outputs × inputs
    bias: NDArray[np.int32]
    shift: int

    def validate(self, inputs: int, outputs: int | None) -> None:
        check_array("weights", self.weights, np.int16, outputs, inputs)
        check(self.weights.size, "weights is empty")
        check_array("bias", self.bias, np.int32, len(self.weights))
        check_range("weights", self.weights, -MAX_WEIGHT, MAX_WEIGHT)
        check_range("shift", self.shift, 1, 31)
        check(self.worst_output() <= MAX_OUTPUT, "a weighted sum can overflow")

    def worst_output(self) -> int:
        """A bound on the magnitude of the outputs over all inputs."""
        sums = np.abs(self.weights.astype(np.int64)).sum(axis=1) << 15
        return int(((sums >> self.shift) + np.abs(self.bias.astype(np.int64))).max()) + 1

    def lower(self) -> Struct:
        weights = padded(self.weights)
        return Struct(
            "emg_dense_t",
            {
                "weights": weights,
                "bias": self.bias,
                "rows": len(weights),
                "columns": weights.shape[1],
                "shift": self.shift,
            },
        )
