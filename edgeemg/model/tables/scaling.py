"""The learned maps around the classifier: scaler, day-to-day calibration and strength."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import (
    INPUT_FRACTION_BITS,
    Table,
    check,
    check_array,
    check_range,
)

GAIN_BITS = 22
STRENGTH_BITS = 24
INPUT_LIMIT = 32.0  # z-scores saturate here

_INT32_MAX = (1 << 31) - 1


@dataclass(frozen=True, eq=False)
class Scaler(Table):
    """``input = saturate16((saturate32((feature − offset) >> shift) × gain + half) >> 22)``.

    One entry a feature, or one a channel when the inputs are the samples themselves.
    """

    offsets: NDArray[np.int64]
    gains: NDArray[np.int32]  # 0 for a feature that was constant in training
    shifts: NDArray[np.uint8]

    def validate(self, count: int, of_samples: bool) -> None:
        check_array("scaler offsets", self.offsets, np.int64, count)
        check_array("scaler gains", self.gains, np.int32, count)
        check_array("scaler shifts", self.shifts, np.uint8, count)
        low, high = (-(1 << 26), 1 << 26) if of_samples else (-(1 << 40), 1 << 62)
        check_range("a scaler offset", self.offsets, low, high)
        check_range("a scaler gain", self.gains, 0, _INT32_MAX)
        check_range("a scaler shift", self.shifts, 0, 0 if of_samples else 48)

    @property
    def slopes(self) -> NDArray[np.float64]:
        """z-score per integer of each feature."""
        return self.gains * 2.0 ** -(GAIN_BITS + INPUT_FRACTION_BITS + self.shifts.astype(int))


@dataclass(frozen=True, eq=False)
class Calibration(Table):
    """An affine map of the inputs: ``saturate16((bias + weights @ inputs + half) >> shift)``."""

    weights: NDArray[np.int16]
    bias: NDArray[np.int32]
    shift: int

    def validate(self, inputs: int) -> None:
        check_array("calibration weights", self.weights, np.int16, inputs, inputs)
        check_array("calibration bias", self.bias, np.int32, inputs)
        check_range("the calibration shift", self.shift, 1, 15)

    def as_floats(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """(matrix, offset) that act on z-scores."""
        scale = 2.0**-self.shift
        return self.weights.astype(np.float64) * scale, self.bias * scale / (
            1 << INPUT_FRACTION_BITS
        )


@dataclass(frozen=True, eq=False)
class Strength(Table):
    """``strength = min(UNITY, max(0, level − floor) × gain >> 24)`` with each class's gain."""

    floor: int
    gains: NDArray[np.uint32]

    def validate(self, classes: int) -> None:
        check_range("the strength floor", self.floor, 0, (1 << 32) - 1)
        check_array("strength gains", self.gains, np.uint32, classes)


@dataclass(frozen=True, eq=False)
class StoredFeatures(Table):
    """Training windows kept so that a later day can be aligned to them, in recorded order."""

    inputs: NDArray[np.int16]  # windows × inputs
    targets: NDArray[np.int16]  # class indices
    repetitions: NDArray[np.int32]  # 0, 1, ... within each class

    def validate(self, inputs: int, classes: int) -> None:
        check_array("stored inputs", self.inputs, np.int16, None, inputs)
        check_array("stored targets", self.targets, np.int16, len(self.inputs))
        check_array("stored repetitions", self.repetitions, np.int32, len(self.inputs))
        check_range("a stored window's class", self.targets, 0, classes - 1)
        check(np.all(self.repetitions >= 0), "a stored window's repetition is negative")
