"""A convolutional network of which the core computes only each step's new columns."""

from dataclasses import dataclass
from math import prod

from edgeemg.model.cdata import Function, Pointer, Struct
from edgeemg.model.classifiers.cnn import MAX_BLOCKS, MAX_MULTIPLY_ADDS, SCORE_FRACTION_BITS
from edgeemg.model.classifiers.layers import (
    INPUT_PEAK,
    MAX_MAP_VALUES,
    TILE,
    TOP_LEVEL,
    Convolution,
    Filters,
    Pooling,
    Shape,
    tiled,
)
from edgeemg.model.tables.base import ClassifierTable, check, check_range
from edgeemg.model.tables.preprocessor import Preprocessor


@dataclass(frozen=True, eq=False)
class StreamingCnnTable(ClassifierTable):
    """No convolution is padded. The first, and its pool, take each whole step of the window alone.

    Their columns are laid end to end for the others, and the last pool takes all that are left.
    """

    KIND = "cnn-stream"
    RUN = Function("emg_cnn_stream_classify", "cnn_stream")
    NEEDS = ("convolution", "pooling", "softmax")

    steps: int  # whole ones in a window
    step: int  # samples
    convolutions: tuple[Convolution, ...]
    first_pooling: Pooling
    last_pooling: Pooling
    output: Filters  # one a class

    @property
    def input(self) -> Shape:
        return Shape(self.steps, self.step, self.convolutions[0].filters.weights.shape[3])

    @property
    def columns(self) -> int:
        """That each step adds to every map after the first pool."""
        first = self.convolutions[0]
        positions = (self.step - _kernel(first)) // first.stride_columns + 1
        return positions // self.first_pooling.columns

    def validate(self, inputs: int, classes: int) -> None:
        check_range("the number of convolutions", len(self.convolutions), 2, MAX_BLOCKS)
        depth = None
        for index, layer in enumerate(self.convolutions):
            layer.filters.validate(depth, TOP_LEVEL if index else INPUT_PEAK)
            depth, rows = layer.filters.weights.shape[:2]
            check(rows == layer.stride_rows == 1, "a convolution has more than one row")
            check_range("stride_columns", layer.stride_columns, 1, 1 if index else self.step)
        check(self.steps >= 1 and prod(self.input) <= inputs, "the steps do not fit the window")
        self.first_pooling.validate(Shape(1, self.step, len(self.convolutions[0].filters.bias)))
        left = self.steps * self.columns - sum(_kernel(one) - 1 for one in self.convolutions[1:])
        check(1 <= self.columns <= left, "the window is too short for the convolutions")
        last = self.maps()[-1]
        self.last_pooling.validate(Shape(1, left, last.depth))
        check(self.last_pooling.columns == left, "the last pool does not take every column")
        self.output.validate(last.depth, TOP_LEVEL)
        check(self.output.weights.shape[:3] == (classes, 1, 1), "there is not one output a class")
        check_range("a map's size", self.steps * max(map(prod, self.maps())), 1, MAX_MAP_VALUES)
        work = self.steps * self.multiply_adds()  # the reference takes the whole window
        check_range("the number of multiply-adds", work, 1, MAX_MULTIPLY_ADDS)

    def check_preprocessor(self, preprocessor: Preprocessor) -> None:
        geometry = preprocessor.geometry
        wanted = (geometry.window // geometry.step, geometry.step, preprocessor.channels)
        check(self.input == wanted, "the network's steps are not those of the window")

    def maps(self) -> list[Shape]:
        """What a step adds to the output of every convolution and pool, in order."""
        depths = [len(layer.filters.bias) for layer in self.convolutions]
        first = Shape(1, self.columns * self.first_pooling.columns, depths[0])
        return [first, *(Shape(1, self.columns, d) for d in depths), Shape(1, 1, depths[-1])]

    def layer_values(self) -> int:
        return sum(map(prod, self.maps()))

    def multiply_adds(self) -> int:
        """Of one step."""
        first, *others = (layer.filters.weights.size for layer in self.convolutions)
        return (
            self.maps()[0].columns * first + self.columns * sum(others) + self.output.weights.size
        )

    def odds_bits(self) -> int:
        return SCORE_FRACTION_BITS

    def scratch_bytes(self) -> int:
        return self._work_offset() + max(layer.work_bytes() for layer in self.convolutions)

    def history_bytes(self) -> int:
        return self._history()[1]

    def _work_offset(self) -> int:
        first, *_, last = self.maps()
        return -(-max(first.room, last.depth) // 8) * 8

    def _kept(self) -> list[int]:
        """For each convolution, the columns of earlier steps that the layer after it reads."""
        reaches = [_kernel(layer) - 1 for layer in self.convolutions[1:]]
        return [*reaches, self.last_pooling.columns - self.columns]

    def _history(self) -> tuple[list[Struct], int]:
        """Where each convolution's new columns lie, behind those that are kept; and all bytes."""
        placed, end = [], 0
        for shape, kept in zip(self.maps()[1:-1], self._kept(), strict=True):
            placed.append(shape.lower(end + kept * shape.depth))
            end = tiled(end + kept * shape.depth + shape.room)
        return placed, end + TILE  # a patch is read up to a multiple of TILE

    def lower(self) -> Struct:
        (first, *_, last), kept, placed = self.maps(), self._kept(), self._history()[0]
        layers = [
            Struct("emg_stream_layer_t", {"convolution": layer.lower(output), "kept": count})
            for layer, output, count in zip(self.convolutions, placed, kept, strict=True)
        ]
        return Struct(
            "emg_cnn_stream_t",
            {
                "first": self.convolutions[0].lower(first.lower(0)),
                "first_pooling": self.first_pooling.lower(placed[0]),
                "first_kept": kept[0],
                "layers": Pointer(tuple(layers[1:])),
                "layer_count": len(layers) - 1,
                "last_pooling": self.last_pooling.lower(last.lower(0)),
                "work": self._work_offset(),
                "weights": self.output.matrix,
                "bias": self.output.bias,
                "multipliers": self.output.multipliers,
            },
        )


def _kernel(layer: Convolution) -> int:
    return int(layer.filters.weights.shape[2])
