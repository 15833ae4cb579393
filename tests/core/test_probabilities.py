"""Each class's probability, from every classifier."""

import numpy as np
import pytest

import edgeemg
from edgeemg.core.engine import Engine
from edgeemg.model.lowering.model import lower
from tests import models
from tests.golden.make import HERE, probe

CLASSIFIERS = [
    "default-calibrated",
    "linear-svm",
    "rbf-svm-ova",
    "knn",
    "mlp",
    "cnn",
    "delao",
    "gupta",
]


@pytest.mark.parametrize(
    "name", [*(f"{name}-v1" for name in CLASSIFIERS), "everyday-quick-v2", "cnn-stream-v3"]
)
def test_they_sum_to_one_and_hold_the_confidence(name):
    model = edgeemg.load_model(HERE / f"{name}.emg")
    counts, stream = probe(model.channels), edgeemg.Stream(model)
    decisions, shares = edgeemg.predict(model, counts), edgeemg.probabilities(model, counts)
    chosen = [model.labels.index(decision.raw_label) for decision in decisions]
    assert shares[np.arange(len(shares)), chosen].tolist() == [d.confidence for d in decisions]
    assert shares.max(axis=1).tolist() == [decision.confidence for decision in decisions]
    np.testing.assert_allclose(shares.sum(axis=1), 1, atol=1e-3)

    assert stream.probabilities.shape == (0, len(model.labels))
    blocks = [(stream.push(block), stream.probabilities)[1] for block in np.array_split(counts, 47)]
    np.testing.assert_array_equal(np.vstack(blocks), shares)


@pytest.mark.parametrize("classifier", ["lda", "linear-svm", "knn"])
def test_in_c_they_last_from_one_decision_to_the_next(classifier):
    model = models.model(classifier=classifier)
    engine, counts = Engine(lower(model)), models.counts(model, model.window_frames + 30)
    lib, out = engine.lib, engine.ffi.new("uint16_t[]", 4)
    assert lib.emg_probabilities(engine.state, out, 4) == lib.EMG_ERROR_ARGUMENT
    engine.push_counts(counts)
    assert lib.emg_probabilities(engine.state, out, 3) == lib.EMG_ERROR_ARGUMENT
    assert lib.emg_probabilities(engine.state, out, 4) == lib.EMG_OK
    assert list(out) == (edgeemg.probabilities(model, counts)[0] * 32768).tolist()
    engine.reset()
    assert lib.emg_probabilities(engine.state, out, 4) == lib.EMG_ERROR_ARGUMENT


def test_a_regression_has_none():
    model = edgeemg.load_model(HERE / "regression-mlp-v2.emg")
    with pytest.raises(edgeemg.InputError, match="continuous outputs"):
        edgeemg.probabilities(model, probe(2))
