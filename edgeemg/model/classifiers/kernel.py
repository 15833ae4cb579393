"""Weighted sums of Gaussian kernels around support vectors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Pointer, Struct
from edgeemg.model.classifiers.dense import MAX_OUTPUT
from edgeemg.model.classifiers.vectors import check_vectors, lower_vectors
from edgeemg.model.tables.base import Table, check, check_array, check_range

KERNEL_BITS = 30
EXPONENT_BITS = 26
MAX_TOTAL_WEIGHT = 2**32  # of one sum, which then fits 63 bits


@dataclass(frozen=True, eq=False)
class KernelBlock(Table):
    """Vectors that share a kernel width and feed the same sums.

    With d the squared distance, the kernel is 2^-((d >> distance_shift) * gamma >> gamma_shift).
    """

    vectors: NDArray[np.int16]
    weights: NDArray[np.int32]  # vectors × len(sums)
    sums: NDArray[np.uint32]  # the sum that each column of weights feeds
    gamma: int
    distance_shift: int
    gamma_shift: int

    def validate(self, inputs: int, sums: int) -> None:
        check_vectors(self.vectors, inputs)
        check_array("sums", self.sums, np.uint32, None)
        check(self.sums.size, "sums is empty")
        check_range("sums", self.sums, 0, sums - 1)
        check_array("weights", self.weights, np.int32, len(self.vectors), len(self.sums))
        check_range("gamma", self.gamma, 0, MAX_OUTPUT)
        check_range("distance_shift", self.distance_shift, 0, 31)
        check_range("gamma_shift", self.gamma_shift, 0, 62)

    def lower(self) -> Struct:
        return Struct(
            "emg_kernel_block_t",
            {
                "vectors": lower_vectors(self.vectors),
                "weights": self.weights,
                "sums": self.sums,
                "width": len(self.sums),
                "gamma": self.gamma,
                "distance_shift": self.distance_shift,
                "gamma_shift": self.gamma_shift,
            },
        )


@dataclass(frozen=True, eq=False)
class Kernel(Table):
    """outputs = (sums >> shift) + bias, saturated. Weights cancel, so a bound would be loose."""

    blocks: tuple[KernelBlock, ...]
    bias: NDArray[np.int32]
    shift: int

    def validate(self, inputs: int, sums: int) -> None:
        check_array("bias", self.bias, np.int32, sums)
        check_range("shift", self.shift, 0, 62)
        totals = np.zeros(sums, np.int64)
        for block in self.blocks:
            block.validate(inputs, sums)
            np.add.at(totals, block.sums, np.abs(block.weights.astype(np.int64)).sum(axis=0))
        check_range("the total weight of a sum", totals, 0, MAX_TOTAL_WEIGHT)

    def lower(self) -> Struct:
        return Struct(
            "emg_kernel_t",
            {
                "blocks": Pointer(tuple(block.lower() for block in self.blocks)),
                "bias": self.bias,
                "block_count": len(self.blocks),
                "sum_count": len(self.bias),
                "shift": self.shift,
            },
        )

    def scratch_bytes(self) -> int:
        return 8 * len(self.bias)
