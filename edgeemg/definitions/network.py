"""A convolutional network in floating point.

Maps are windows × rows × columns × depth. A 2-D network reads a window as time × channels × 1,
and a 1-D network as 1 × time × channels. A streaming network reads the window's last whole steps as
steps × time × channels.
"""

from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

FloatArray = NDArray[np.floating]


@dataclass(frozen=True, eq=False)
class FloatBlock:
    """A zero-padded convolution, ReLU and pooling. On a 1 × 1 map it is a dense layer."""

    weights: FloatArray  # filters × kernel rows × kernel columns × depth
    bias: FloatArray
    stride: tuple[int, int]
    pool: tuple[int, int]  # what does not fill a pool is dropped
    average: bool  # otherwise the pool takes the maximum
    streaming: bool = False  # no padding, and the pooled rows are laid end to end

    def convolve(self, maps: FloatArray) -> FloatArray:
        _, rows, columns, _ = self.weights.shape
        if not self.streaming:
            maps = np.pad(maps, [(0, 0), (rows // 2,) * 2, (columns // 2,) * 2, (0, 0)])
        patches = _patches(maps, (rows, columns), self.stride)
        return np.maximum(
            np.tensordot(patches, self.weights.transpose(1, 2, 3, 0), 3) + self.bias, 0
        )

    def reduce(self, maps: FloatArray) -> FloatArray:
        pools = _patches(maps, self.pool, self.pool)
        pooled = pools.mean(axis=(3, 4)) if self.average else pools.max(axis=(3, 4))
        return pooled.reshape(len(maps), 1, -1, maps.shape[3]) if self.streaming else pooled


def _patches(maps: FloatArray, size: tuple[int, int], stride: tuple[int, int]) -> FloatArray:
    """Windows × rows × columns × patch rows × patch columns × depth."""
    patches = sliding_window_view(maps, size, axis=(1, 2))  # type: ignore[call-overload]
    return np.moveaxis(patches[:, :: stride[0], :: stride[1]], 3, 5)


@dataclass(frozen=True, eq=False)
class FloatNetwork:
    shape: tuple[int, int, int]  # of the input map
    blocks: tuple[FloatBlock, ...]  # the last leaves a 1 × 1 map
    weights: FloatArray  # classes × depth
    bias: FloatArray

    def input_maps(self, inputs: FloatArray) -> FloatArray:
        """`inputs` is windows × values, in time-major order."""
        return inputs[:, -prod(self.shape) :].reshape(-1, *self.shape)

    def logits(self, inputs: FloatArray) -> FloatArray:
        maps = self.input_maps(inputs)
        for block in self.blocks:
            maps = block.reduce(block.convolve(maps))
        return maps[:, 0, 0] @ self.weights.T + self.bias
