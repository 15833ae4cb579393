"""Continuous outputs in the core, against the reference and the definitions."""

from dataclasses import replace

import numpy as np
import pytest

import edgeemg
from edgeemg.core import pipeline as core
from edgeemg.definitions.regression import remembered, smoothed
from edgeemg.model.classifiers.regressors import ValueForestTable
from edgeemg.model.tables.base import TableError
from edgeemg.model.tables.regression import OutputTable, leaks_of
from edgeemg.reference import pipeline as reference
from edgeemg.reference.regression import remember, shape
from edgeemg.spec.regression import Regression
from edgeemg.target.stimuli import hard_signals
from tests.models import assert_same_trace
from tests.outputs import moving_dataset, regression_model

SETTINGS = [
    ("ridge", {"memory_ms": ()}),
    ("mlp", {"backlash": 0.02, "dead_band": 0.1}),
    ("forest", {"memory_ms": (1, 333, 60_000), "backlash": 0.45, "dead_band": 0.45}),
]


def signal():
    return moving_dataset(reps=1, seed=1).recordings[0].samples.copy()


@pytest.mark.parametrize(("kind", "options"), SETTINGS)
def test_the_core_equals_the_reference(kind, options):
    model, failing = regression_model(kind, **options), signal()[:4000]
    failing[1500:1700, 2] = 0
    for counts in (failing, *(counts for _, counts in hard_signals(model))):
        assert_same_trace(core.trace(model, counts, block=37), reference.trace(model, counts))


def test_onset_detection_holds_the_outputs_at_rest():
    onset = {"thresholds.onset": {"value": 1, "unit": "training-rms"}, "onset.hold_ms": 0}
    model = edgeemg.train(moving_dataset(3), classifier="ridge", **onset)
    counts = signal()[:, :3]
    stages = core.trace(model, counts)
    assert_same_trace(stages, reference.trace(model, counts))
    idle = stages["decisions"]["flags"] != 0
    assert 0 < idle.mean() < 1
    assert not stages["outputs"][idle].any()


@pytest.mark.parametrize("seed", range(12))
def test_the_reference_follows_the_definitions_and_reaches_both_limits(seed):
    rng, preprocessor = np.random.default_rng(seed), regression_model("ridge").preprocessor
    sound = rng.random(300) > 0.03
    inputs = rng.choice([-32768, 32767, 0, 5], (300, 3)).astype(np.int16)
    exact = remembered(preprocessor, inputs.astype(float), sound)
    assert np.abs(remember(inputs, leaks_of(preprocessor), sound) - exact).max() <= 1

    ends = np.sort(rng.normal(size=(3, 4)), axis=0)
    ends[1, 0] = ends[0, 0]  # rest at an end, as for a force
    table = OutputTable(tuple("abcd"), *ends)
    settings = Regression(backlash=rng.uniform(0, 0.2), dead_band=rng.uniform(0, 0.2))
    estimates = np.r_[[[2**30] * 4, [-(2**30)] * 4], rng.integers(-50_000, 50_000, (298, 4))]
    sound[:2] = True
    found = table.in_units(shape(estimates, sound, table.shaping(settings)))
    wanted = smoothed(table, settings, table.rest + estimates * table.step, sound)
    assert np.abs((found - wanted) / (table.most - table.least)).max() < 1e-3
    outside = np.abs(ends[[2, 0]] - table.rest) > settings.dead_band * (table.most - table.least)
    assert np.all((np.abs(found[:2] - ends[[2, 0]]) <= table.step)[outside])


def test_a_fault_withdraws_the_outputs_and_leaves_no_memory():
    """Two signals that differ only before and during a fault agree after it."""
    model, runs = regression_model("ridge", memory_ms=(5000,), backlash=0.05), []
    for shift in (0, 1000):
        counts = signal()
        counts[:2000] = counts[shift : shift + 2000].copy()
        counts[2000:3000, 1] = 0
        runs.append(edgeemg.predict(model, counts))
    for decision in runs[0]:
        assert decision.label is None
        assert (decision.outputs is None) == (decision.fault is not None)
    end = max(hop for hop, decision in enumerate(runs[0]) if decision.fault) + 1
    assert runs[0][30].outputs != runs[1][30].outputs
    assert [d.outputs for d in runs[0][end:]] == [d.outputs for d in runs[1][end:]] != []


def test_a_stream_keeps_to_the_training_range_in_blocks_of_any_length():
    model, counts = regression_model("ridge"), signal()
    loud = counts + 2 * (counts - counts.mean(axis=0))
    stream = edgeemg.Stream(model)
    found = [d.outputs for block in np.array_split(loud, 97) for d in stream.push(block)]
    assert found == [decision.outputs for decision in edgeemg.predict(model, loud)]
    grips = [outputs["grip"] for outputs in found]
    assert (min(grips), max(grips)) == pytest.approx(model.output_ranges["grip"], abs=1e-3)
    stream.reset()
    assert [decision.outputs for decision in stream.push(loud)] == found


def test_tables_that_the_core_must_not_get():
    model, forest = regression_model("ridge"), regression_model("forest")
    table, trees = model.regression, forest.classifier
    cut = ValueForestTable(trees.features[:-1], trees.thresholds[:-1], trees.values[:-1])
    for whole, change in (
        (model, {"regression": None}),
        (model, {"labels": ("a", "b")}),
        (model, {"regression": replace(table, most=table.least)}),
        (model, {"regression": replace(table, rest=table.rest * np.nan)}),
        (model, {"classifier": regression_model("ridge", memory_ms=()).classifier}),
        (forest, {"classifier": cut}),
        (forest, {"classifier": replace(trees, features=trees.features + np.int16(24))}),
    ):
        with pytest.raises(TableError):
            replace(whole, **change)
