"""Fits a network's layers to the size of the window."""

from dataclasses import dataclass, replace
from math import ceil, floor, prod

from edgeemg.errors import InputError
from edgeemg.model.classifiers.cnn import MAX_MULTIPLY_ADDS
from edgeemg.model.classifiers.layers import MAX_AVERAGED, MAX_MAP_VALUES, MAX_TAPS, Shape
from edgeemg.spec.classifiers import CnnSpec, NetworkSpec, StreamingCnnSpec

_AUTO_STEPS = 100
_LEAST_SPAN = 3


@dataclass(frozen=True)
class BlockPlan:
    """Pairs are rows and columns."""

    source: Shape
    convolved: Shape
    kernel: tuple[int, int] = (1, 1)
    stride: tuple[int, int] = (1, 1)
    pool: tuple[int, int] = (1, 1)
    dense: bool = False
    streaming: bool = False  # as FloatBlock's

    @property
    def taps(self) -> int:
        return prod(self.kernel) * self.source.depth

    @property
    def multiply_adds(self) -> int:
        return prod(self.convolved) * self.taps

    @property
    def output(self) -> Shape:
        rows, columns, depth = self.convolved
        rows, columns = rows // self.pool[0], columns // self.pool[1]
        return Shape(1, rows * columns, depth) if self.streaming else Shape(rows, columns, depth)


def plan_blocks(spec: CnnSpec, samples: int, channels: int, classes: int) -> list[BlockPlan]:
    shape = Shape(samples, channels, 1) if spec.dimensions == 2 else Shape(1, samples, channels)
    step = _first_stride(spec, samples)
    blocks = []
    for index in range(len(spec.filters)):
        blocks.append(_plan_convolution(spec, index, shape, 1 if index else step))
        shape = blocks[-1].output
    for width in spec.dense:
        blocks.append(BlockPlan(shape, Shape(1, 1, width), dense=True))
        shape = blocks[-1].output
    _check_size(spec, blocks, classes, f"{samples} samples of {channels} channels")
    return blocks


def _plan_convolution(spec: CnnSpec, index: int, source: Shape, step: int) -> BlockPlan:
    span = spec.kernel + 2 * (step - 1)
    kernel = (span, spec.kernel) if spec.dimensions == 2 else (1, span)
    stride = (step, 1) if spec.dimensions == 2 else (1, step)
    rows, columns = -(-source.rows // stride[0]), -(-source.columns // stride[1])
    # A pool shrinks to a smaller map, so that every window has a network.
    pool = (min(spec.pools[index], rows), min(spec.pools[index], columns))
    if index == len(spec.filters) - 1:  # A pool and then a global pool are one large pool.
        pool = (rows - rows % pool[0], columns - columns % pool[1])
    return BlockPlan(source, Shape(rows, columns, spec.filters[index]), kernel, stride, pool)


def _first_stride(spec: CnnSpec | StreamingCnnSpec, samples: int) -> int:
    return max(1, round(samples / _AUTO_STEPS)) if spec.stride == "auto" else spec.stride


def plan_streaming_blocks(
    spec: StreamingCnnSpec, step: int, samples: int, channels: int, classes: int
) -> list[BlockPlan]:
    steps, stride = samples // step, _first_stride(spec, samples)
    span = max(_LEAST_SPAN, 2 * stride)
    if steps < 2:
        raise InputError(
            f"cnn-stream reuses what it computed for earlier steps, so a window ({samples} "
            f"samples) must hold at least two steps ({step} each). Use a shorter step, or the "
            "classifier cnn."
        )
    if step < span:
        raise InputError(
            f"The first filters of cnn-stream span {span} samples and must fit in one step, which "
            f"has {step}. Use a longer step, a smaller classifier.stride, or the classifier cnn."
        )
    positions = (step - span) // stride + 1
    pool = _streaming_pool(positions, spec.columns / steps)
    source, convolved = Shape(steps, step, channels), Shape(steps, positions, spec.filters[0])
    blocks = [BlockPlan(source, convolved, (1, span), (1, stride), (1, pool), streaming=True)]
    earlier, reach = (steps - 1) * (positions // pool), (len(spec.filters) - 1) * (spec.kernel - 1)
    if earlier < reach:
        raise InputError(
            f"The convolutions of cnn-stream reach back {reach} columns, and a window has only "
            f"{earlier} before its last step. Use a longer window, more classifier.columns, or a "
            "smaller classifier.kernel."
        )
    for count in spec.filters[1:]:
        source = blocks[-1].output
        convolved = Shape(1, source.columns - spec.kernel + 1, count)
        blocks.append(BlockPlan(source, convolved, (1, spec.kernel), streaming=True))
    blocks[-1] = replace(blocks[-1], pool=(1, convolved.columns))
    _check_size(spec, blocks, classes, f"{samples} samples of {channels} channels")
    return blocks


def _streaming_pool(positions: int, columns: float) -> int:
    """Of the two sizes that leave about so many columns, the one that drops fewer positions."""
    exact = min(max(positions / columns, 1), positions)
    return min(ceil(exact), floor(exact), key=lambda size: positions % size)


def _check_size(spec: NetworkSpec, blocks: list[BlockPlan], classes: int, window: str) -> None:
    averaged = max(prod(block.pool) for block in blocks) if spec.pooling == "average" else 0
    work = sum(block.multiply_adds for block in blocks) + blocks[-1].output.depth * classes
    for what, size, limit in (
        ("multiply-adds a window", work, MAX_MULTIPLY_ADDS),
        ("values in one layer", max(prod(b.convolved) for b in blocks), MAX_MAP_VALUES),
        ("weights in one filter", max(b.taps for b in blocks), MAX_TAPS),
        ("values in one average pool", averaged, MAX_AVERAGED),
    ):
        if size > limit:
            raise InputError(
                f"On a window of {window}, this network has {size:,} {what}; the limit is "
                f"{limit:,}. Use a shorter window, fewer channels, fewer filters or a smaller "
                "kernel."
            )
