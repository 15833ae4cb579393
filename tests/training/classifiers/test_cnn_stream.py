"""The streaming network against its reference, which takes each whole window afresh."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import edgeemg
from edgeemg.core.engine import Engine
from edgeemg.core.pipeline import trace as core_trace
from edgeemg.model.lowering.model import lower
from edgeemg.model.tables.base import TableError
from edgeemg.reference.pipeline import trace
from edgeemg.spec.classifiers import StreamingCnnSpec
from edgeemg.training.classifiers.network.plan import plan_streaming_blocks
from tests import models, sanitized, strategies

pytest.importorskip("torch")

ODD = {"classifier.filters": (5, 3, 7), "classifier.kernel": 3}
CASES = {  # channels, rate, settings
    "the preset": (4, 1000, {}),
    "a ragged window": (3, 1024, ODD | {"window_ms": 230, "classifier.stride": 3}),
    "one channel, slowly": (1, 250, ODD | {"classifier.pooling": "max"}),
    "two steps of several runs": (5, 2000, ODD | {"step_ms": 100}),
    "one column a step": (2, 1000, {"step_ms": 5, "window_ms": 40, "classifier.filters": (6, 2)}),
    "no kept columns": (2, 500, ODD | {"classifier.kernel": 1, "classifier.columns": 255}),
    "decimated": (4, 2000, ODD | {"filters": [{"kind": "decimate", "factor": 3}]}),
}


@cache
def model_of(case):
    channels, rate, settings = CASES[case]
    data = models.dataset(channels, rate, reps=1, seconds=0.5)
    return edgeemg.train(data, "cnn-stream", **{"classifier.epochs": 2}, **settings)


def signal(model):
    """Gestures, then faults of every kind, then gestures again."""
    calm = models.counts(model, 2 * model.window_frames)
    faults = strategies.mixed_signal(1, 2 * model.window_frames, model.channels)
    return np.vstack([calm, faults, calm]).astype(np.int32)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_core_equals_the_reference_for_any_block(case):
    model = model_of(case)
    counts = signal(model)
    expected = trace(model, counts)
    assert len(np.unique(expected["layers"])) > 50
    for block, vectors in ((1, False), (7, True), (model.step_frames + 1, False), (None, True)):
        models.assert_same_trace(core_trace(model, counts, block, vectors), expected)
    assert sanitized.decisions(model, counts, 13) == expected["decisions"].tobytes()


@pytest.mark.parametrize("before", [5, 140, 333, 900])
def test_nothing_outlives_a_reset(before):
    model = model_of("a ragged window")
    counts = signal(model)
    expected = trace(model, counts)
    assert expected["decisions"]["fault"].any()
    found = {name: np.zeros_like(expected[name]) for name in ("layers", "scores", "decisions")}
    engine = Engine(lower(model))
    engine.push_counts(counts[::-1][:before])
    engine.reset()
    with engine.recording(found):
        engine.push_counts(counts)
    models.assert_same_trace(found, {name: expected[name] for name in found})


@pytest.mark.parametrize("target", ["cortex-m4", "cortex-m0plus"])
@pytest.mark.slow
def test_the_exported_c_equals_the_reference(target):
    assert edgeemg.verify(model_of("a ragged window"), target=target).failure is None


@pytest.mark.slow
def test_it_recognises_new_recordings_as_its_float_form_does():
    settings = {"classifier.epochs": 8, "classifier.batch": 16, "window_ms": 210}
    model = models.model("cnn-stream", **settings)
    result = edgeemg.evaluate(model, models.dataset(seed=1))
    assert result.accuracy > 0.9
    assert result.agreement > 0.98


@pytest.mark.parametrize(
    ("step", "samples", "span", "columns"), [(10, 40, 3, 16), (50, 200, 4, 16), (102, 410, 8, 16)]
)
def test_the_first_layer_follows_the_rate(step, samples, span, columns):
    first = plan_streaming_blocks(StreamingCnnSpec(), step, samples, 8, 5)[0]
    assert (first.kernel, first.output) == ((1, span), (1, columns, 40))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"features": "mav,wl"}, "set features to samples"),
        ({"normalize": "swn"}, "keeps no window"),
        ({"thresholds.onset": {"value": 1, "unit": "training-rms"}}, "keeps no window"),
        ({"step_ms": 150}, "at least two steps"),
        ({"step_ms": 3}, "must fit in one step"),
        ({"classifier.kernel": 9}, "reach back 16 columns"),
        ({"classifier.filters": [8]}, "filters"),
    ],
)
def test_what_cannot_stream_is_refused(settings, cause):
    with pytest.raises(edgeemg.InputError, match=cause):
        edgeemg.train(models.dataset(), "cnn-stream", **settings)


def test_a_table_that_does_not_fit_its_window_is_refused():
    model = model_of("a ragged window")
    table, (first, second, third) = model.classifier, model.classifier.convolutions
    for change in (
        {"steps": 0},
        {"steps": table.steps + 1},
        {"step": table.step + 1},
        {"step": 2},
        {"convolutions": (first,)},
        {"convolutions": (first, third, second)},
        {"convolutions": (replace(first, stride_columns=0), second, third)},
        {"convolutions": (first, replace(second, stride_columns=2), third)},
        {"first_pooling": replace(table.first_pooling, columns=table.step)},
        {"last_pooling": replace(table.last_pooling, columns=1)},
    ):
        with pytest.raises(TableError):
            replace(model, classifier=replace(table, **change))
