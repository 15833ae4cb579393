"""What fitting a classifier takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.errors import InputError
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, ClassifierTable


@dataclass(frozen=True, eq=False)
class Examples:
    inputs: NDArray[np.int16]  # windows × inputs, Q10 z-scores
    targets: NDArray[np.int64]  # class indices; every class occurs
    groups: NDArray[np.int64]  # one integer a repetition
    class_count: int
    channels: int
    step: int = 0  # samples between windows, which only a streaming network asks

    @property
    def z_scores(self) -> NDArray[np.float64]:
        return self.inputs / float(1 << INPUT_FRACTION_BITS)


@dataclass(frozen=True, eq=False)
class Fitted:
    table: ClassifierTable
    # The float model, from "inputs" (float32 z-scores, N × inputs) to "label" (int64 class
    # indices) and "probabilities" (float32, N × classes).
    to_onnx: Callable[[], bytes]


def unsupported(estimator: Any, setting: str, remedy: str) -> InputError:
    return InputError(
        f"{type(estimator).__name__} with {setting} cannot run on the device. Use {remedy}."
    )


def plain(value: Any) -> Any:
    """A NumPy number, as a grid search leaves it, as the Python number that a spec takes."""
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Real) else value
