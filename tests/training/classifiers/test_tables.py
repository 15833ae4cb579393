"""The core against the reference, and what ``validate`` keeps from the core."""

from dataclasses import fields, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeemg.model.classifiers.dense import Dense
from edgeemg.model.classifiers.forest import LEAF, TREE_VOTE, ForestTable
from edgeemg.model.classifiers.kernel import Kernel, KernelBlock
from edgeemg.model.tables.base import Table, TableError
from edgeemg.reference.classifiers import classify
from tests.training.classifiers.support import run_both
from tests.training.classifiers.tables import RANDOM_TABLES, random_case

SEEDS = st.integers(0, 2**32)


@pytest.mark.parametrize("kind", RANDOM_TABLES)
@given(seed=SEEDS)
def test_core_equals_reference(kind, seed):
    table, inputs, classes = random_case(kind, seed)
    verdicts = run_both(table, inputs, classes)
    assert np.all(verdicts.scores[range(len(inputs)), verdicts.labels] == verdicts.scores.max(1))
    assert np.all((verdicts.confidence >= 32768 // classes - 1) & (verdicts.confidence <= 32768))


@pytest.mark.parametrize("kind", RANDOM_TABLES)
def test_no_hops_give_no_verdicts(kind):
    table, inputs, classes = random_case(kind, 0)
    assert classify(table, inputs[:0], classes).scores.shape == (0, classes)


def damage(value, random):
    if isinstance(value, Table):
        name = random.choice([field.name for field in fields(value)])
        return replace(value, **{name: damage(getattr(value, name), random)})
    if isinstance(value, tuple):
        return (damage(value[0], random), *value[1:]) if value and random.integers(3) else value[1:]
    if value is None or (isinstance(value, np.ndarray) and not value.size):
        return value
    if isinstance(value, np.ndarray):
        limits, changed = np.iinfo(value.dtype), value.copy()
        changed.flat[random.integers(value.size)] = random.choice([limits.min, limits.max, 0, 12])
        wrong_shapes = [value[1:], value[..., 1:], value[:0], value[None], value.astype(float)]
        return changed if random.integers(2) else wrong_shapes[random.integers(5)]
    return type(value)(random.choice([-1, 0, 1, 32, 63, 256, 2**31, 2**62]))


@pytest.mark.parametrize("kind", RANDOM_TABLES)
def test_a_damaged_table_is_refused_or_still_exact(kind):
    refused = 0
    for seed in range(80):
        table, inputs, classes = random_case(kind, seed)
        try:
            run_both(damage(table, np.random.default_rng(seed)), inputs, classes)
        except TableError:
            refused += 1
    assert 20 < refused < 80


def test_a_dense_layer_that_could_overflow_is_refused():
    weights, bias = np.full((1, 8), 32767, np.int16), np.zeros(1, np.int32)
    Dense(weights, bias, 2).validate(8, 1)
    for unsafe in (Dense(weights, bias, 1), Dense(weights, bias + 70_000, 2)):
        with pytest.raises(TableError, match="overflow"):
            unsafe.validate(8, 1)


def test_kernel_weights_count_across_blocks_that_feed_one_sum():
    weights = np.full((1, 2), 2**31 - 1, np.int32)
    block = KernelBlock(np.zeros((1, 1), np.int16), weights, np.zeros(2, np.uint32), 0, 0, 0)
    Kernel((block,), np.zeros(1, np.int32), 0).validate(1, 1)
    with pytest.raises(TableError, match="total weight"):
        Kernel((block, block), np.zeros(1, np.int32), 0).validate(1, 1)


def full_tree(depth):
    return [0, *full_tree(depth - 1) * 2] if depth else [LEAF]


def tree_of(features):
    features = np.array(features, np.int16)
    votes = np.tile(np.uint16([TREE_VOTE, 0]), ((features == LEAF).sum(), 1))
    return ForestTable(features, np.zeros_like(features), votes)


@pytest.mark.parametrize(
    ("features", "fault"),
    [
        ([], "number of trees"),
        ([0, LEAF], "lacks a branch"),
        ([LEAF, LEAF, 0], "lacks a branch"),
        ([1, LEAF, LEAF], "features"),
        ([*[0, LEAF] * 1001, LEAF], "splits deep"),
        ([0, *full_tree(15), LEAF], "over 128 KB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_tree_is_refused(features, fault):
    with pytest.raises(TableError, match=fault):
        tree_of(features).validate(1, 2)
