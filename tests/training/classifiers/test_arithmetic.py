"""The integer approximations, within the bounds that the manual gives."""

import numpy as np
import pytest
from scipy.special import softmax as float_softmax

from edgeemg.model.classifiers.forest import TREE_VOTE
from edgeemg.model.tables.base import UNITY
from edgeemg.reference.classifiers.mlp import tanh
from edgeemg.reference.classifiers.rbf import gaussian
from edgeemg.reference.classifiers.softmax import softmax
from edgeemg.training.classifiers.forest import leaf_votes
from edgeemg.training.classifiers.kernel import FloatBlock, quantise_block


@pytest.mark.parametrize("classes", [2, 11, 53])
def test_softmax(classes):
    logits = (
        np.random.default_rng(0).normal(size=(3000, classes)) * np.logspace(-2, 2, 3000)[:, None]
    )
    confidence = softmax(np.rint(logits * 2**20), 20).confidence / UNITY
    np.testing.assert_allclose(confidence, float_softmax(logits, axis=1).max(axis=1), atol=0.001)


def test_tanh():
    sums = np.arange(-20_000, 20_000)
    np.testing.assert_allclose(tanh(sums) / 2**14, np.tanh(sums / 2**11), atol=0.0002)


@pytest.mark.parametrize("gamma", [1e-9, 1e-4, 1 / 60, 1, 1e4, 1e9])
def test_gaussian(gamma):
    vector = np.zeros((1, 1), np.int16)
    block = quantise_block(FloatBlock(gamma, vector, np.ones((1, 1)), np.zeros(1, int)), 0)
    distances = np.append(0, np.logspace(0, 48, 20_000, base=2).astype(np.int64))
    exact = np.exp(-gamma * distances / 2**20)
    np.testing.assert_allclose(gaussian(block, distances) / 2**30, exact, rtol=0, atol=3e-8)


@pytest.mark.parametrize("classes", [2, 3, 11, 256])
@pytest.mark.parametrize("evenness", [0.1, 1e6])
def test_leaf_votes_add_up_and_keep_the_top_class(classes, evenness):
    shares = np.random.default_rng(0).dirichlet(np.full(classes, evenness), 500)
    votes = leaf_votes(shares)
    assert np.all(votes.sum(axis=1) == TREE_VOTE)
    np.testing.assert_array_equal(votes.argmax(axis=1), shares.argmax(axis=1))
    np.testing.assert_allclose(votes, shares * TREE_VOTE, atol=2)
