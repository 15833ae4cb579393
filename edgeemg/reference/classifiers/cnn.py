"""The convolutional network in plain integer arithmetic."""

from dataclasses import replace
from math import prod

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.cnn import SCORE_FRACTION_BITS, CnnTable
from edgeemg.model.classifiers.cnn_stream import StreamingCnnTable
from edgeemg.model.classifiers.layers import (
    AVERAGE_BITS,
    MAX_INT32,
    MULTIPLIER_BITS,
    TOP_LEVEL,
    ZERO,
    Convolution,
    Filters,
    Pooling,
)
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.softmax import softmax

# Rows × columns × depth. Activations run from 0 to 255 here; the core stores them 128 lower.
Map = NDArray[np.int64]


def _scale(sums: Map, multipliers: NDArray[np.int32], bits: int) -> Map:
    return (sums * multipliers + (1 << (bits - 1))) >> bits


def convolve(layer: Convolution, source: Map, padded: bool = True) -> Map:
    # Sums stay under 2^31, so float64 holds them exactly, and its matrix product is far quicker.
    weights = layer.filters.weights.astype(np.float64)
    _, height, width, _ = weights.shape
    margins = [(height // 2,) * 2, (width // 2,) * 2, (0, 0)] if padded else 0
    values = np.pad(source.astype(np.float64), margins)
    rows, columns = values.shape[0] - height + 1, values.shape[1] - width + 1
    sums = layer.filters.bias.astype(np.float64)
    for down, across in np.ndindex(height, width):
        shifted = values[down : down + rows, across : across + columns]
        under_tap = shifted[:: layer.stride_rows, :: layer.stride_columns]
        sums = sums + np.tensordot(under_tap, weights[:, down, across].T, 1)
    levels = _scale(sums.astype(np.int64), layer.filters.multipliers, MULTIPLIER_BITS)
    return levels.clip(0, TOP_LEVEL)


def pool(layer: Pooling, source: Map) -> Map:
    rows, columns = source.shape[0] // layer.rows, source.shape[1] // layer.columns
    covered = source[: rows * layer.rows, : columns * layer.columns]
    pools = covered.reshape(rows, layer.rows, columns, layer.columns, -1)
    if not layer.multipliers.size:
        return pools.max(axis=(1, 3))
    return _scale(pools.sum(axis=(1, 3)), layer.multipliers, AVERAGE_BITS).clip(0, TOP_LEVEL)


def classify(table: CnnTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    layers = np.empty((len(inputs), table.layer_values()), np.int8)
    sums = np.empty((len(inputs), classes), np.int64)
    for hop, window in enumerate(inputs):
        maps = [window.astype(np.int64).reshape(table.input)]
        for block in table.blocks:
            maps.append(convolve(block.convolution, maps[-1]))
            if block.pooling:
                maps.append(pool(block.pooling, maps[-1]))
        layers[hop] = np.concatenate(maps[1:], axis=None) + ZERO
        sums[hop] = table.output.matrix @ maps[-1][0, 0] + table.output.bias
    return _verdicts(table.output, sums, layers)


def classify_streaming(
    table: StreamingCnnTable, inputs: NDArray[np.int16], classes: int
) -> Verdicts:
    """Each whole window, with nothing carried over. The layers are each map's newest columns."""
    layers = np.empty((len(inputs), table.layer_values()), np.int8)
    sums = np.empty((len(inputs), classes), np.int64)
    first, *others = table.convolutions
    shapes = table.maps()
    for hop, window in enumerate(inputs):
        steps = window[-prod(table.input) :].astype(np.int64).reshape(table.input)
        maps = [convolve(first, steps, padded=False)[:, : shapes[0].columns]]
        maps.append(pool(table.first_pooling, maps[0]).reshape(1, -1, shapes[0].depth))
        for layer in others:
            maps.append(convolve(layer, maps[-1], padded=False))
        maps.append(pool(table.last_pooling, maps[-1]))
        newest = [one[-1, -shape.columns :] for one, shape in zip(maps, shapes, strict=True)]
        layers[hop] = np.concatenate(newest, axis=None) + ZERO
        sums[hop] = table.output.matrix @ maps[-1][0, 0] + table.output.bias
    return _verdicts(table.output, sums, layers)


def _verdicts(output: Filters, sums: NDArray[np.int64], layers: NDArray[np.int8]) -> Verdicts:
    scores = _scale(sums, output.multipliers, MULTIPLIER_BITS - SCORE_FRACTION_BITS)
    verdicts = softmax(scores.clip(-MAX_INT32 - 1, MAX_INT32), SCORE_FRACTION_BITS)
    return replace(verdicts, layers=layers)
