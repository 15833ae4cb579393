"""The layers of an 8-bit convolutional network; edgeemg/convolution.h and pooling.h define them."""

from dataclasses import dataclass
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Struct
from edgeemg.model.tables.base import Table, check, check_array, check_range

ZERO = -128  # activations follow a ReLU, so all 256 levels lie at or above zero
TOP_LEVEL = 255
INPUT_PEAK = 32768
MULTIPLIER_BITS = 32
AVERAGE_BITS = 24  # of an average pool's multipliers
MAX_INT32 = 2**31 - 1
MAX_AVERAGED = 32768  # values in one pool
MAX_TAPS = 1 << 20  # weights in one filter
MAX_MAP_VALUES = 1 << 24
TILE = 4  # the core takes positions, and a filter's weights, this many at a time


def tiled(count: int) -> int:
    return count + -count % TILE


class Shape(NamedTuple):
    rows: int
    columns: int
    depth: int

    @property
    def room(self) -> int:
        """Bytes in the arena."""
        return tiled(self.rows * self.columns) * self.depth

    def lower(self, offset: int) -> Struct:
        return Struct("emg_map_t", {**self._asdict(), "offset": offset})


@dataclass(frozen=True, eq=False)
class Filters(Table):
    """Weighted sums in 32 bits, each with a scale of its own."""

    weights: NDArray[np.int8]  # filters × kernel rows × kernel columns × depth
    bias: NDArray[np.int32]
    multipliers: NDArray[np.int32]

    @property
    def matrix(self) -> NDArray[np.int8]:
        return self.weights.reshape(len(self.weights), -1)

    def validate(self, depth: int | None, peak: int) -> None:
        """`peak` bounds the magnitude of the values that the filters read."""
        check_array("weights", self.weights, np.int8, None, None, None, depth)
        check(self.weights.size, "weights is empty")
        check_array("bias", self.bias, np.int32, len(self.weights))
        check_array("multipliers", self.multipliers, np.int32, len(self.weights))
        check_range("a filter's size", self.matrix.shape[1], 1, MAX_TAPS)
        check_range("multipliers", self.multipliers, 0, MAX_INT32)
        gains = np.abs(self.matrix.astype(np.int16)).sum(axis=1, dtype=np.int64)
        worst = gains * peak + np.abs(self.bias.astype(np.int64))
        check(worst.max() <= MAX_INT32, "a weighted sum can overflow")


@dataclass(frozen=True, eq=False)
class Convolution(Table):
    filters: Filters
    stride_rows: int
    stride_columns: int

    def output(self, source: Shape) -> Shape:
        rows, columns = (
            -(-source.rows // self.stride_rows),
            -(-source.columns // self.stride_columns),
        )
        return Shape(rows, columns, len(self.filters.weights))

    def validate(self, source: Shape, peak: int) -> None:
        self.filters.validate(source.depth, peak)
        check(prod(self.filters.weights.shape[1:3]) % 2, "a kernel's size is even")
        check_range("stride_rows", self.stride_rows, 1, MAX_MAP_VALUES)
        check_range("stride_columns", self.stride_columns, 1, MAX_MAP_VALUES)
        check_range("a map's size", prod(self.output(source)), 1, MAX_MAP_VALUES)

    def work_bytes(self) -> int:
        """A tile of patches and one more patch, in 16 bits."""
        return 2 * (TILE + 1) * tiled(self.filters.matrix.shape[1])

    def lower(self, output: Struct) -> Struct:
        matrix = self.filters.matrix
        return Struct(
            "emg_convolution_t",
            {
                "weights": np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % TILE))),
                "bias": self.filters.bias,
                "multipliers": self.filters.multipliers,
                "kernel_rows": self.filters.weights.shape[1],
                "kernel_columns": self.filters.weights.shape[2],
                "stride_rows": self.stride_rows,
                "stride_columns": self.stride_columns,
                "output": output,
            },
        )


@dataclass(frozen=True, eq=False)
class Pooling(Table):
    rows: int
    columns: int
    multipliers: NDArray[np.int32]  # one a channel for the average; empty for the maximum

    def output(self, source: Shape) -> Shape:
        return Shape(source.rows // self.rows, source.columns // self.columns, source.depth)

    def validate(self, source: Shape) -> None:
        check_range("a pool's rows", self.rows, 1, source.rows)
        check_range("a pool's columns", self.columns, 1, source.columns)
        average = bool(self.multipliers.size)
        check_array("multipliers", self.multipliers, np.int32, source.depth if average else 0)
        check_range("multipliers", self.multipliers, 0, MAX_INT32)
        if average:
            check_range("an average's size", self.rows * self.columns, 1, MAX_AVERAGED)

    def lower(self, output: Struct) -> Struct:
        size = {"rows": self.rows, "columns": self.columns}
        return Struct("emg_pooling_t", {**size, "multipliers": self.multipliers, "output": output})


@dataclass(frozen=True, eq=False)
class Block(Table):
    convolution: Convolution
    pooling: Pooling | None
