from dataclasses import replace
from itertools import pairwise
from math import prod

import numpy as np
import pytest

from edgeemg.model.cdata import Struct, walk
from edgeemg.model.classifiers.cnn import CnnTable
from edgeemg.model.classifiers.layers import MAX_INT32, Block, Convolution, Filters, Pooling
from edgeemg.model.tables.base import TableError
from tests.training.classifiers.networks import random_network

NONE = np.zeros(0, np.int32)


def ones(*shape, bias=0):
    count = shape[0]
    return Filters(
        np.ones(shape, np.int8), np.full(count, bias, np.int32), np.ones(count, np.int32)
    )


def table(first=None, stride=1, pooling=None, **changes):
    """6 × 4 × 2 inputs, 2 classes."""
    blocks = (
        Block(Convolution(first or ones(5, 3, 3, 2), stride, 1), pooling or Pooling(2, 2, NONE)),
        Block(Convolution(ones(7, 3, 1, 5), 1, 1), Pooling(3, 2, np.ones(7, np.int32))),
    )
    return replace(CnnTable(6, 4, blocks, ones(2, 1, 1, 7)), **changes)


def test_cost_of_a_worked_example():
    assert table().maps() == [(6, 4, 5), (3, 2, 5), (3, 2, 7), (1, 1, 7)]
    assert table().multiply_adds() == 24 * 5 * 18 + 6 * 7 * 15 + 2 * 7
    assert table().arena_bytes() == 24 * 5 + 8 * 5


def test_the_largest_sum_that_fits_is_accepted():
    table(ones(5, 3, 3, 2, bias=MAX_INT32 - 18 * 32768)).validate(48, 2)


@pytest.mark.parametrize(
    ("broken", "fault"),
    [
        (table(ones(5, 3, 3, 2, bias=MAX_INT32 - 18 * 32768 + 1)), "overflow"),
        (table(ones(5, 3, 3, 2, bias=-MAX_INT32 - 1)), "overflow"),
        (table(output=ones(2, 1, 1, 7, bias=MAX_INT32 - 7 * 255 + 1)), "overflow"),
        (table(ones(5, 2, 3, 2)), "even"),
        (table(ones(5, 3, 3, 1)), "shape"),
        (table(ones(4, 3, 3, 2)), "shape"),
        (table(ones(5, 18)), "shape"),
        (table(ones(0, 3, 3, 2)), "empty"),
        (table(replace(ones(5, 3, 3, 2), bias=np.zeros(4, np.int32))), "bias"),
        (table(replace(ones(5, 3, 3, 2), multipliers=np.ones(5))), "multipliers"),
        (table(replace(ones(5, 3, 3, 2), multipliers=np.full(5, -1, np.int32))), "multipliers"),
        (table(stride=0), "stride"),
        (table(stride=1 << 32), "stride"),
        (table(pooling=Pooling(0, 2, NONE)), "rows"),
        (table(pooling=Pooling(2, 5, NONE)), "columns"),
        (table(pooling=Pooling(1, 2, NONE)), "1 × 1"),
        (table(pooling=Pooling(2, 2, np.ones(4, np.int32))), "multipliers"),
        (table(rows=5), "fill"),
        (table(rows=-6, columns=-4), "empty"),
        (table(rows=1 << 40), "fill"),
        (table(blocks=()), "blocks"),
        (table(output=ones(3, 1, 1, 7)), "class"),
        (table(output=ones(2, 3, 1, 7)), "class"),
    ],
)
def test_a_table_that_would_endanger_the_core_is_refused(broken, fault):
    with pytest.raises(TableError, match=fault):
        broken.validate(48, 2)


def test_an_average_whose_sum_could_overflow_is_refused():
    def averaging(count):
        block = Block(Convolution(ones(1, 1, 1, 1), 1, 1), Pooling(count, 1, np.ones(1, np.int32)))
        return CnnTable(count, 1, (block,), ones(2, 1, 1, 1))

    averaging(32768).validate(32768, 2)
    with pytest.raises(TableError, match="average"):
        averaging(32769).validate(32769, 2)


@pytest.mark.parametrize("seed", range(20))
def test_a_layer_never_overwrites_what_it_reads(seed):
    network = random_network(seed)
    parts = [part for part in walk(network.lower()) if isinstance(part, Struct)]
    offsets = [part.fields["offset"] for part in parts if part.c_type == "emg_map_t"][1:]
    spans = [set(range(at, at + m.room)) for at, m in zip(offsets, network.maps(), strict=True)]
    assert all(first.isdisjoint(second) for first, second in pairwise(spans))
    assert set.union(*spans) <= set(range(network.arena_bytes()))
    assert all(shape.room >= prod(shape) for shape in network.maps())
