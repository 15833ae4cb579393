"""The core equals the reference, bit for bit, at every stage."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeemg.core import pipeline as core
from edgeemg.core.engine import Engine
from edgeemg.model.lowering.model import lower
from edgeemg.model.trace import DECISION
from edgeemg.reference import pipeline as reference
from edgeemg.reference.filters import worst_case_input
from tests import models, strategies
from tests.models import assert_same_trace

PRESETS = ["hudgins", "reference", "reference-swn", "default", "robust"]
PRESETS += ["tanaka", "gupta", "delao", "donati"]


@settings(max_examples=150)
@given(strategies.models(), st.integers(0, 1000), st.integers(1, 200))
def test_random_specs_blocks_and_signals(model, seed, block):
    counts = strategies.mixed_signal(seed, model.window_frames + 400, model.channels)
    expected = reference.trace(model, counts)
    assert len(expected["decisions"]) > 0
    assert_same_trace(core.trace(model, counts, block), expected)
    assert_same_trace(core.trace(model, counts, block, vectors=False), expected)


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_on_gestures_and_on_the_worst_case(preset):
    model = models.model(preset, rate_hz=2000)
    for counts in (models.counts(model, 2400), worst_case_input(model, 2400)):
        assert_same_trace(core.trace(model, counts, 33), reference.trace(model, counts))


@pytest.mark.parametrize(("window", "step"), [(3, 1), (4, 1), (5, 2), (7, 7), (5, 11), (200, 199)])
@pytest.mark.parametrize("block", [1, 2, 3, 64])
def test_window_edges_are_exact_for_any_window_and_step(window, step, block):
    features = ["mav", "wl", "zc", "ssc", "drms", "wamp", "corr"]
    config = {"features": features, "window": {"length_ms": window, "step_ms": step}}
    model = strategies.trained_on_noise(config, 4)
    counts = strategies.mixed_signal(3, 700, 4)
    assert_same_trace(core.trace(model, counts, block), reference.trace(model, counts))


@pytest.mark.parametrize("rate", [200, 250, 500, 1259, 2000, 4000, 8000])
def test_every_filter_kernel_at_the_rates_that_choose_it(rate):
    model = models.filtered_model(rate)
    for counts in (strategies.mixed_signal(1, 700, 4), worst_case_input(model, 700)):
        expected = reference.trace(model, counts)
        assert_same_trace(core.trace(model, counts, 7), expected)
        assert_same_trace(core.trace(model, counts, 45, vectors=False), expected)


def test_frames_that_are_held_survive_a_flush_and_not_a_reset():
    model = models.model("default")
    counts = models.counts(model, 600)
    expected = reference.trace(model, counts)["decisions"]
    engine, found = Engine(lower(model)), np.zeros_like(expected)
    engine.push_counts(counts[-5:])
    engine.reset()
    with engine.recording({"decisions": found}):
        for frame in range(len(counts)):
            engine.push_counts(counts[frame : frame + 1])
            if frame % 37 == 0:
                engine.push_counts(counts[:0])
            assert (frame + 1 + engine.state.frames_to_hop - 200) % 50 == 0
    np.testing.assert_array_equal(found, expected)


def test_too_little_signal_gives_no_window():
    model = models.model()
    counts = models.counts(model, model.window_frames - 1)
    found = core.trace(model, counts)
    assert len(found["decisions"]) == 0
    assert_same_trace(found, reference.trace(model, counts))


@pytest.mark.parametrize("preset", ["reference-swn", "default"])
def test_counters_and_sums_may_wrap(preset):
    model = models.model(preset)
    counts = models.counts(model, 2000)
    expected = reference.trace(model, counts)
    engine = Engine(lower(model))
    start = (1 << 32) - 500
    engine.state.frame = start
    places = engine.state.model.at
    sums = engine.ffi.buffer(engine.state.memory + places.sums, places.ring - places.sums)
    np.frombuffer(sums, np.uint64)[:] = (1 << 64) - 1000
    found = {name: np.zeros_like(expected[name]) for name in ("features", "decisions")}
    with engine.recording(found):
        engine.push_counts(counts)
    expected["decisions"]["frame"] += np.array(start, DECISION["frame"])
    assert expected["decisions"]["frame"][-1] < 2000
    assert_same_trace(found, {name: expected[name] for name in found})
