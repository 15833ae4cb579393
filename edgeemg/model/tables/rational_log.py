"""The rational function that stands for the logarithm of a covariance matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import Table, check_array, check_range

POLES = 3
UNIT_TRACE_BITS = 29  # of X, the matrix over its trace
ELEMENT_BITS = 22  # of the matrices that are inverted


@dataclass(frozen=True, eq=False)
class RationalLog(Table):
    """log2(X + ridge) ≈ constant + slope × X − Σ weight × ((X >> shift) + pole)⁻¹.

    A model with matrices and no such table diagonalises them by Jacobi rotations.
    """

    constant: int  # Q16
    slope: int  # Q19
    shifts: NDArray[np.int32]  # from Q29 to Q22, less a gain of up to 2^7
    poles: NDArray[np.int32]  # Q22
    weights: NDArray[np.int32]  # Q26

    def validate(self) -> None:
        """The eigenvalues are then within 2^-7 and 132, as inversion.h asks."""
        for name in ("shifts", "poles", "weights"):
            check_array(f"the logarithm's {name}", getattr(self, name), np.int32, POLES)
        check_range("the logarithm's shifts", self.shifts, 0, UNIT_TRACE_BITS - ELEMENT_BITS)
        check_range("the logarithm's poles", self.poles, 1 << 15, 3 << ELEMENT_BITS)
        check_range("the logarithm's weights", self.weights, 0, 1 << 30)
        for name in ("constant", "slope"):
            check_range(f"the logarithm's {name}", getattr(self, name), -(1 << 24), 1 << 24)

    def lower(self) -> NDArray[np.int32]:
        parts = ([self.constant, self.slope], self.shifts, self.poles, self.weights)
        return np.concatenate(parts).astype(np.int32)
