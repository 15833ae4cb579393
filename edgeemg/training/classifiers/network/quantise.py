"""A float network to 8-bit weights and activations, with a scale for each channel of each layer.

EMG at rest is a hundredth of EMG at full effort, which 8 bits cannot span, so the first layer
reads the 16-bit inputs as they are.
"""

from math import prod

import numpy as np

from edgeemg.definitions.network import FloatArray, FloatBlock, FloatNetwork
from edgeemg.model.classifiers.cnn import CnnTable
from edgeemg.model.classifiers.cnn_stream import StreamingCnnTable
from edgeemg.model.classifiers.layers import (
    AVERAGE_BITS,
    INPUT_PEAK,
    MAX_INT32,
    MULTIPLIER_BITS,
    TOP_LEVEL,
    Block,
    Convolution,
    Filters,
    Pooling,
)
from edgeemg.model.tables.base import INPUT_FRACTION_BITS

_MAX_WEIGHT = 127
_TINY = 1e-12
_CHUNK = 8  # windows at a time
_USUAL = 0.99  # of the windows
_HEADROOM = 1.25


def quantise(network: FloatNetwork, windows: FloatArray) -> CnnTable | StreamingCnnTable:
    """`windows`, from the training data, set the range of every activation."""
    steps: FloatArray = np.full(network.shape[2], 2.0**-INPUT_FRACTION_BITS)
    blocks: list[Block] = []
    for block, (convolved, pooled) in zip(network.blocks, _ranges(network, windows), strict=True):
        peak = TOP_LEVEL if blocks else INPUT_PEAK
        # Clipping commutes with the maximum, so only what the pool keeps needs a range.
        wanted = (convolved if block.average else pooled) / TOP_LEVEL
        weights, bias, sum_steps = _round_weights(block.weights * steps, block.bias, peak)
        multipliers, steps = _rescale(sum_steps, wanted, MULTIPLIER_BITS)
        pooling, steps = _pooling(block, steps, pooled / TOP_LEVEL)
        blocks.append(
            Block(Convolution(Filters(weights, bias, multipliers), *block.stride), pooling)
        )
    output = _output(network, steps)
    if not network.blocks[0].streaming:
        return CnnTable(*network.shape[:2], tuple(blocks), output)
    unpooled = Pooling(1, 1, np.zeros(0, np.int32))
    first, last = blocks[0].pooling or unpooled, blocks[-1].pooling or unpooled
    convolutions = tuple(block.convolution for block in blocks)
    return StreamingCnnTable(*network.shape[:2], convolutions, first, last, output)


def _ranges(network: FloatNetwork, windows: FloatArray) -> list[FloatArray]:
    """For each block, how high each channel goes before and after pooling."""
    peaks: list[list[FloatArray]] = [[] for _ in network.blocks]
    for start in range(0, len(windows), _CHUNK):
        maps = network.input_maps(windows[start : start + _CHUNK])
        for block, seen in zip(network.blocks, peaks, strict=True):
            convolved = block.convolve(maps)
            maps = block.reduce(convolved)
            seen.append(np.stack([convolved.max(axis=(1, 2)), maps.max(axis=(1, 2))], axis=1))
    return [_range(np.concatenate(seen).astype(np.float64)) for seen in peaks]


def _range(peaks: FloatArray) -> FloatArray:
    """A rare spike is left to clip, but a channel that seldom fires keeps a range."""
    return np.maximum(_HEADROOM * np.quantile(peaks, _USUAL, axis=0), peaks.max(axis=0) / 4)


def _round_weights(
    weights: FloatArray, bias: FloatArray, peak: int
) -> tuple[np.ndarray, np.ndarray, FloatArray]:
    """Integer weights and bias, and the value of one step of each filter's sum."""
    sizes = np.abs(weights).reshape(len(weights), -1)
    worst = sizes.sum(axis=1) * peak + np.abs(bias)
    # Rounding at most doubles a value, so half of 32 bits' range proves that no sum overflows.
    steps = np.maximum(sizes.max(axis=1) / _MAX_WEIGHT, worst / (MAX_INT32 // 2)).clip(_TINY)
    rounded = np.rint(weights / steps[:, None, None, None]).astype(np.int8)
    return rounded, np.rint(bias / steps).astype(np.int32), steps


def _rescale(steps: FloatArray, wanted: FloatArray, bits: int) -> tuple[np.ndarray, FloatArray]:
    """Multipliers that take `steps` to about `wanted`, and the steps that they really give."""
    multipliers = np.floor(steps / wanted.clip(_TINY) * 2.0**bits).clip(1, MAX_INT32)
    return multipliers.astype(np.int32), steps * 2.0**bits / multipliers


def _pooling(
    block: FloatBlock, steps: FloatArray, wanted: FloatArray
) -> tuple[Pooling | None, FloatArray]:
    if block.pool == (1, 1):
        return None, steps
    multipliers = np.zeros(0, np.int32)
    if block.average:
        multipliers, steps = _rescale(steps / prod(block.pool), wanted, AVERAGE_BITS)
    return Pooling(*block.pool, multipliers), steps


def _output(network: FloatNetwork, steps: FloatArray) -> Filters:
    # A softmax ignores what all classes share; without it the weights are smaller.
    centred = (network.weights - network.weights.mean(axis=0)) * steps
    weights, bias, sum_steps = _round_weights(centred[:, None, None], network.bias, TOP_LEVEL)
    multipliers = np.rint(sum_steps * 2.0**MULTIPLIER_BITS).clip(0, MAX_INT32)
    return Filters(weights, bias, multipliers.astype(np.int32))
