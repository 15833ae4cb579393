"""What fitting a classifier takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.table import INPUT_FRACTION_BITS, ClassifierTable


@dataclass(frozen=True, eq=False)
class Examples:
    inputs: NDArray[np.int16]  # windows × inputs, Q10 z-scores
    targets: NDArray[np.int64]  # class indices; every class occurs
    groups: NDArray[np.int64]  # one integer a repetition
    class_count: int
    channels: int

    @property
    def z_scores(self) -> NDArray[np.float64]:
        return self.inputs / float(1 << INPUT_FRACTION_BITS)


@dataclass(frozen=True, eq=False)
class Fitted:
    table: ClassifierTable
    # The float model: "inputs" (float32 z-scores, N × inputs) to "label" (int64 class index).
    to_onnx: Callable[[], bytes]
