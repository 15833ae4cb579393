"""A convolutional network with 8-bit weights and activations."""

from dataclasses import dataclass
from itertools import pairwise
from math import prod

from edgeemg.model.cdata import Function, Pointer, Struct
from edgeemg.model.classifiers.layers import INPUT_PEAK, TOP_LEVEL, Block, Filters, Shape
from edgeemg.model.tables.base import ClassifierTable, check, check_range

SCORE_FRACTION_BITS = 16
MAX_BLOCKS = 32
MAX_MULTIPLY_ADDS = 1 << 33  # a hop; several seconds on a laptop


@dataclass(frozen=True, eq=False)
class CnnTable(ClassifierTable):
    KIND = "cnn"
    RUN = Function("emg_cnn_classify", "cnn")
    NEEDS = ("convolution", "pooling", "softmax")

    # The first block reads the inputs, at their full 16 bits, as a map of this size.
    rows: int
    columns: int
    blocks: tuple[Block, ...]
    output: Filters  # one a class, on the 1 × 1 map that the last block leaves

    @property
    def input(self) -> Shape:
        return Shape(self.rows, self.columns, self.blocks[0].convolution.filters.weights.shape[3])

    def validate(self, inputs: int, classes: int) -> None:
        check_range("the number of blocks", len(self.blocks), 1, MAX_BLOCKS)
        check(min(self.rows, self.columns) >= 1, "the input map is empty")
        shape = Shape(self.rows, self.columns, inputs // (self.rows * self.columns))
        check(prod(shape) == inputs, f"{inputs} inputs do not fill the input map")
        for index, block in enumerate(self.blocks):
            block.convolution.validate(shape, TOP_LEVEL if index else INPUT_PEAK)
            shape = block.convolution.output(shape)
            if block.pooling:
                block.pooling.validate(shape)
                shape = block.pooling.output(shape)
        check(shape[:2] == (1, 1), "the last map is not 1 × 1")
        self.output.validate(shape.depth, TOP_LEVEL)
        check(self.output.weights.shape[:3] == (classes, 1, 1), "there is not one output a class")
        check_range("the number of multiply-adds", self.multiply_adds(), 1, MAX_MULTIPLY_ADDS)

    def maps(self) -> list[Shape]:
        """The output of every convolution and pool, in order."""
        shapes = [self.input]
        for block in self.blocks:
            shapes.append(block.convolution.output(shapes[-1]))
            if block.pooling:
                shapes.append(block.pooling.output(shapes[-1]))
        return shapes[1:]

    def layer_values(self) -> int:
        return sum(map(prod, self.maps()))

    def multiply_adds(self) -> int:
        shape, total = self.input, self.output.weights.size
        for block in self.blocks:
            shape = block.convolution.output(shape)
            total += shape.rows * shape.columns * block.convolution.filters.weights.size
            shape = block.pooling.output(shape) if block.pooling else shape
        return total

    def arena_bytes(self) -> int:
        """Maps take turns at the arena's two ends, so it holds only a layer's input and output."""
        rooms = [0, *(shape.room for shape in self.maps())]
        return -(-max(map(sum, pairwise(rooms))) // 8) * 8

    def odds_bits(self) -> int:
        return SCORE_FRACTION_BITS

    def scratch_bytes(self) -> int:
        return self.arena_bytes() + max(block.convolution.work_bytes() for block in self.blocks)

    def lower(self) -> Struct:
        arena = self.arena_bytes()
        placed = (
            shape.lower(arena - shape.room if index % 2 else 0)
            for index, shape in enumerate(self.maps())
        )
        blocks = []
        for block in self.blocks:
            convolution = block.convolution.lower(next(placed))
            pooling = Pointer((block.pooling.lower(next(placed)),) if block.pooling else ())
            blocks.append(Struct("emg_block_t", {"convolution": convolution, "pooling": pooling}))
        return Struct(
            "emg_cnn_t",
            {
                "input": self.input.lower(0),
                "blocks": Pointer(tuple(blocks)),
                "block_count": len(blocks),
                "arena_bytes": arena,
                "weights": self.output.matrix,
                "bias": self.output.bias,
                "multipliers": self.output.multipliers,
            },
        )
