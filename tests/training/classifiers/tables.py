"""Random tables out to the edges of what ``validate`` lets through."""

from itertools import pairwise

import numpy as np

from edgeemg.model.classifiers.dense import MAX_OUTPUT, Dense
from edgeemg.model.classifiers.forest import LEAF, TREE_VOTE, ForestTable
from edgeemg.model.classifiers.kernel import MAX_TOTAL_WEIGHT, Kernel, KernelBlock
from edgeemg.model.classifiers.knn import KnnTable
from edgeemg.model.classifiers.linear import LinearOvoTable, LinearTable
from edgeemg.model.classifiers.mlp import MlpTable
from edgeemg.model.classifiers.one_vs_one import OneVsOne, pair_count
from edgeemg.model.classifiers.rbf import RbfOvoTable, RbfTable
from tests.training.classifiers.networks import random_network


def between(random, low, high):
    return int(random.choice([low, high, *random.integers(low, high + 1, 3)]))


def values(random, *shape, low=-32767):
    """Small enough to tie, ordinary, or at the rails."""
    choices = [
        random.integers(-1, 2, shape),
        random.integers(-2000, 2000, shape),
        random.choice([low, 32767], shape),
        np.full(shape, random.choice([low, 32767])),
    ]
    return choices[random.integers(4)].astype(np.int16)


def hops(random, inputs):
    return np.vstack([values(random, 3, inputs, low=-32768) for _ in range(6)])


def dense(random, inputs, outputs):
    weights, zeros = values(random, outputs, inputs), np.zeros(outputs, np.int32)
    safe = [s for s in range(1, 32) if Dense(weights, zeros, s).worst_output() <= MAX_OUTPUT]
    shift = between(random, safe[0], 31)
    room = (MAX_OUTPUT - Dense(weights, zeros, shift).worst_output()) >> between(random, 0, 31)
    return Dense(weights, random.choice([-room, room], outputs).astype(np.int32), shift)


def bits(random):
    return between(random, 10, 40)


def one_vs_one(random):
    return OneVsOne(bits(random), bool(random.integers(2)))


def kernel(random, inputs, sums):
    sizes = [(between(random, 1, 19), between(random, 1, 4)) for _ in range(random.integers(4))]
    most = min(MAX_TOTAL_WEIGHT // max(sum(a * b for a, b in sizes), 1), MAX_OUTPUT)
    blocks = tuple(
        KernelBlock(
            values(random, count, inputs),
            random.choice([most, -most, most // 3], (count, width)).astype(np.int32),
            random.integers(0, sums, width).astype(np.uint32),
            between(random, 0, MAX_OUTPUT),
            between(random, 0, 31),
            between(random, 0, 62),
        )
        for count, width in sizes
    )
    bias = random.integers(-(2**31), 2**31, sums) >> between(random, 0, 31)
    return Kernel(blocks, bias.astype(np.int32), between(random, 0, 62))


def knn(random, inputs, classes):
    count = between(random, 1, 35)
    vectors = np.vstack([values(random, count, inputs), values(random, 3, inputs)])
    labels = random.integers(0, classes, count + 3).astype(np.uint16)
    return KnnTable(vectors, labels, between(random, 1, count + 3), bool(random.integers(2)))


def forest(random, inputs, classes):
    def grow(splits):
        if not splits:
            return [LEAF]
        left = int(random.integers(splits))
        return [random.integers(inputs), *grow(left), *grow(splits - 1 - left)]

    count = random.choice([1, 3, 70, 300])
    trees = [grow(between(random, 0, 600 // count)) for _ in range(count)]
    features = np.concatenate(trees).astype(np.int16)
    mixes = random.dirichlet(
        np.full(classes, random.choice([0.01, 0.1, 1])), (features == LEAF).sum()
    )
    votes = random.multinomial(TREE_VOTE, mixes).astype(np.uint16)
    return ForestTable(features, values(random, len(features), low=-32768), votes)


def mlp(random, inputs, classes):
    widths = [inputs, *random.integers(1, 12, random.integers(4))]
    hidden = tuple(dense(random, a, b) for a, b in pairwise(widths))
    activation = str(random.choice(["relu", "tanh"]))
    return MlpTable(hidden, dense(random, widths[-1], classes), activation, bits(random))


def cnn(random, inputs, classes):
    def factor(count):
        return int(random.choice([n for n in range(1, count + 1) if count % n == 0]))

    depth = factor(inputs)
    rows = factor(inputs // depth)
    shape = (rows, inputs // depth // rows, depth)
    return random_network(random, shape, classes, extreme=random.integers(3) == 0)


RANDOM_TABLES = {
    "linear": lambda r, inputs, k: LinearTable(dense(r, inputs, k), bits(r)),
    "linear-ovo": lambda r, inputs, k: LinearOvoTable(
        dense(r, inputs, pair_count(k)), one_vs_one(r)
    ),
    "rbf": lambda r, inputs, k: RbfTable(kernel(r, inputs, k), bits(r)),
    "rbf-ovo": lambda r, inputs, k: RbfOvoTable(kernel(r, inputs, pair_count(k)), one_vs_one(r)),
    "knn": knn,
    "forest": forest,
    "mlp": mlp,
    "cnn": cnn,
}


def random_case(kind, seed):
    """A table, hops of inputs for it, and its number of classes."""
    random = np.random.default_rng(seed)
    inputs, classes = between(random, 1, 140), between(random, 2, 22)
    return RANDOM_TABLES[kind](random, inputs, classes), hops(random, inputs), classes
