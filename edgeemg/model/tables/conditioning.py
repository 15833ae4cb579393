"""The integer filter chain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import Table, check, check_array, check_range

ONE = 1 << 32  # coefficients are Q32
MAX_STEPS = 128


@dataclass(frozen=True, eq=False)
class Step(Table):
    """One of a biquad, a rectifier and a decimation.

    A biquad's coefficients are b0, b1, b2, c1, c2 and its DC gain:
    ``sum = b0·x + b1·x1 + b2·x2 + c1·y1 + c2·y2 + carry`` and ``y = sum >> 32``. The carry is
    the last sum's low 32 bits r1, or 2·r1 − r2 with second-order feedback.
    """

    coefficients: NDArray[np.int64]
    second_order_feedback: bool = False
    rectify: bool = False
    decimation: int = 1

    @property
    def is_biquad(self) -> bool:
        return self.coefficients.size > 0

    @property
    def numerator(self) -> NDArray[np.float64]:
        return self.coefficients[:3] / ONE

    @property
    def denominator(self) -> NDArray[np.float64]:
        return np.append(1, -self.coefficients[3:5] / ONE)

    def validate(self) -> None:
        check_array("a filter", self.coefficients, np.int64, 6 if self.is_biquad else 0)
        check_range("a filter coefficient", self.coefficients, -(ONE << 24), ONE << 24)
        check_range("a decimation", self.decimation, 1, 64)
        check(self.is_biquad + self.rectify + (self.decimation > 1) == 1, "a filter has no one job")


@dataclass(frozen=True, eq=False)
class Conditioning(Table):
    input_shift: int  # counts move left by this, so the filters carry fraction bits
    steps: tuple[Step, ...]
    output_shift: int  # the result moves right by this, rounded to nearest, to give the signal
    gain: float  # signal units a count, in the pass band

    def validate(self) -> None:
        check_range("the input shift", self.input_shift, 0, 7)
        check_range("the output shift", self.output_shift, 2, 24)
        check_range("the filter gain", self.gain, 1e-12, 1e12)
        check_range("the number of filter sections", len(self.steps), 0, MAX_STEPS)
        for step in self.steps:
            step.validate()


def steady_gain(coefficients: list[int]) -> int:
    """The Q32 DC gain of b0, b1, b2, c1, c2."""
    b0, b1, b2, c1, c2 = coefficients
    check(c1 + c2 < ONE, "a filter is unstable")
    return (b0 + b1 + b2) * ONE // (ONE - c1 - c2)
