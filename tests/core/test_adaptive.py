"""The adaptive LDA at work: placement, a failed channel, steadiness and the gate."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edgeemg
from edgeemg.core import pipeline as core
from edgeemg.core.engine import Engine
from edgeemg.data.units import COUNT_MAX
from edgeemg.definitions.adaptive.follower import Follower
from edgeemg.definitions.adaptive.pipeline import levels_in_use, probabilities
from edgeemg.definitions.pipeline import filtered
from edgeemg.model.lowering.model import lower
from edgeemg.model.quick import quick_bytes
from edgeemg.model.trace import DECISION
from edgeemg.model.windows import hop_ends, windows_ending_at
from edgeemg.reference import guard
from edgeemg.reference import pipeline as reference
from tests import sanitized, strategies, wearers
from tests.models import assert_same_trace
from tests.wearers import LABELS, RATE, each_gesture, gesture, turned

MOVING = set(LABELS[1:])


def eventful(seed=0):
    """A band that turns, slips half way, is mirrored, loses leads and meets a new gesture."""
    x, rng = each_gesture(seed, 0.7), np.random.default_rng(seed)
    noisy, flat = turned(2, True)(x).copy(), turned(5)(x)
    noisy[200:, 1] += rng.normal(0, 3000, len(x) - 200)
    noisy[900:, 4] += rng.normal(0, 3000, len(x) - 900)
    flat[100:900, 3] = 0
    flat[600:700, 0] = COUNT_MAX
    half = 0.7 * (turned(1)(x) + turned(2)(each_gesture(seed + 1, 0.7)))
    mirrored = turned(2, True)(x)
    return np.vstack([x, half, half, mirrored, noisy, flat, flat, gesture(9)]).astype(np.int32)


@pytest.mark.parametrize(("ring", "gate"), [(True, True), (False, True), (True, False)])
def test_the_three_forms_agree_through_every_event(ring, gate):
    model, counts = wearers.model(ring, gate), eventful()
    expected = reference.trace(model, counts)
    assert_same_trace(core.trace(model, counts, 37), expected)
    decisions = expected["decisions"]
    assert len(set(decisions["left_out"])) > 2
    assert decisions["fault"].any()
    assert not ring or (decisions["mirrored"].any() and np.any(decisions["turn"] % 4))

    faults = guard.faults(model.preprocessor, counts, expected["signal"].astype(np.int64))
    floats = probabilities(model, Follower(model.classifier, model.rest), counts, None, faults)
    errors = np.abs(edgeemg.probabilities(model, counts) - floats).max(axis=1)
    assert np.mean(errors < 0.02) > 0.95


@settings(max_examples=20)
@given(st.data(), st.sampled_from([1, 2, 3, 4, 5, 8, 9]), st.integers(0, 1000), st.integers(1, 99))
def test_random_designs_equal_the_reference(data, channels, seed, block):
    across = st.sampled_from([[], ["logcov"], ["dlogcov"], ["logcov", "dlogcov"], ["corr"]])
    config = {
        "features": [*data.draw(st.sampled_from([["log-mav"], ["rms", "zc"]])), *data.draw(across)],
        "window": {"length_ms": 60, "step_ms": data.draw(st.sampled_from([7, 25, 80]))},
        "classifier": {"kind": "adaptive-lda", "ring": channels > 2 and data.draw(st.booleans())},
        "decision": {name: data.draw(st.booleans()) for name in ("gate", "guard")},
        "rest": data.draw(st.sampled_from(["rest", False])),
    }
    model = strategies.trained_on_noise(config, channels)
    noise = np.random.default_rng(seed).normal(0, 3000, (300, channels)).astype(np.int32)
    counts = np.vstack([noise, strategies.mixed_signal(seed, 400, channels)])
    assert_same_trace(core.trace(model, counts, block), reference.trace(model, counts))


@pytest.mark.slow
def test_it_runs_clean_under_the_sanitizers_and_on_cortex_m():
    model = wearers.model(gate=True)
    for counts in (eventful(), strategies.mixed_signal(1, 2000, model.channels)):
        expected = reference.trace(model, counts)["decisions"].tobytes()
        assert sanitized.decisions(model, counts, 29) == expected
    data = edgeemg.Dataset.from_arrays(eventful(), RATE, unit="counts")
    for target in ("cortex-m0plus", "cortex-m4"):
        assert edgeemg.verify(model, data, target).failure is None


@pytest.mark.parametrize(
    ("turn", "mirrored"), [(0, False), (1, False), (5, False), (0, True), (2, True)]
)
def test_a_moved_band_is_found_with_no_labels(turn, mirrored):
    stream, move = edgeemg.Stream(wearers.model()), turned(turn, mirrored)
    last = stream.push(move(each_gesture()))[-1]
    assert (last.turn, last.mirrored) == (turn, mirrored)
    assert [stream.push(move(gesture(index)))[-1].label for index in range(4)] == list(LABELS)


def test_a_band_that_moves_in_use_is_followed_within_three_seconds():
    stream = edgeemg.Stream(wearers.model())
    for seed in range(5):
        stream.push(each_gesture(seed))
    assert stream.push(turned(2)(each_gesture()))[-1].turn == 2


def test_the_placement_outlives_a_reset_and_rest_until_it_is_forgotten():
    stream = edgeemg.Stream(wearers.model())
    stream.push(turned(2)(each_gesture()))
    stream.reset()
    assert {decision.turn for decision in stream.push(gesture(0, 20))} == {2}
    stream.forget_placement()
    assert {decision.turn for decision in stream.push(gesture(0))} == {0}


FAULTS = {
    "flat": lambda x: 0 * x,
    "railed": lambda x: 0 * x + COUNT_MAX,
    "stepped": lambda x: x + 6_000_000,
    "noisy": lambda x: x + np.random.default_rng(0).normal(0, 3000, x.shape),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("ring", [False, True])
def test_one_failed_channel_is_left_out_and_moves_nothing(fault, ring):
    for channel in range(6):
        x = np.vstack([gesture(0, 2), gesture(1)])
        x[400 + 4 * channel :, channel] = FAULTS[fault](x[400 + 4 * channel :, channel])
        decisions = edgeemg.predict(wearers.model(ring), x)
        at_rest = [decision for decision in decisions if decision.frame <= 2 * RATE]
        assert sum(decision.label in MOVING for decision in at_rest) <= 2
        assert channel + 1 in {decision.left_out for decision in at_rest}
        assert (decisions[-1].label, decisions[-1].fault) == ("fist", None)
        assert decisions[-1].strength > 0.2


@pytest.mark.parametrize("faults", [("flat", "railed"), ("flat", "noisy"), ("noisy", "noisy")])
def test_two_failed_channels_give_no_decision(faults):
    x = gesture(0, 2)
    x[200:, 1] = FAULTS[faults[0]](x[200:, 1])
    x[400:, 4] = FAULTS[faults[1]](x[400:, 4])
    assert {decision.label for decision in edgeemg.predict(wearers.model(), x)[-15:]} == {None}


def labels_of(model, x):
    """In the core, which the reference must equal."""
    counts = x.astype(np.int32)
    assert_same_trace(core.trace(model, counts), reference.trace(model, counts))
    return [decision.label for decision in edgeemg.predict(model, counts)]


def test_with_a_channel_out_a_gesture_must_be_louder_than_rest():
    model, x = wearers.model(ring=False), gesture(1, 2)
    as_loud = int(core.Extractor(model.preprocessor)(x).levels.max())
    tense = replace(model, strength=replace(model.strength, floor=as_loud))
    assert labels_of(tense, x)[-1] == "fist"
    x[:, 0] = 0
    assert labels_of(model, x)[-1] == "fist"
    assert not MOVING & set(labels_of(tense, x))


@pytest.mark.parametrize(
    ("gain", "rest_s", "starts"), [(0.3, 0, False), (0.3, 1, True), (1, 0, True)]
)
def test_a_fault_settles_no_doubt_but_rest_or_a_firm_gesture_does(gain, rest_s, starts):
    x = np.vstack([gesture(1, 0.25) * gain, gesture(0, rest_s), gesture(1, 2, 1) * gain])
    x[110:, 0] = 0  # before the gesture is established
    assert ("fist" in labels_of(wearers.model(ring=False), x)[3:]) == starts


@pytest.mark.parametrize("lead", range(6))
def test_with_a_lead_off_only_firm_gestures_move_the_placement(lead):
    model, x = wearers.model(), turned(2)(each_gesture())
    x[:, lead] = 0
    last = edgeemg.predict(model, x)[-1]
    assert (round(last.turn), last.mirrored, last.left_out) == (2, False, lead + 1)
    loud = int(core.Extractor(model.preprocessor)(x).levels.max())
    tense, counts = replace(model, strength=replace(model.strength, floor=loud)), x.astype(np.int32)
    expected = reference.trace(tense, counts)
    assert_same_trace(core.trace(tense, counts), expected)
    assert not expected["decisions"]["turn"].any()


def test_the_float_level_is_the_cores():
    model, x = wearers.model(), gesture(1)
    signal = filtered(model.preprocessor, x)
    geometry = model.preprocessor.geometry
    windows = windows_ending_at(signal, hop_ends(geometry, len(signal)), geometry.window)
    levels = levels_in_use(model.preprocessor, windows, np.zeros(len(windows), int))
    np.testing.assert_allclose(levels, core.Extractor(model.preprocessor)(x).levels, rtol=1e-3)


def test_a_railed_channel_does_not_set_the_strength():
    x = gesture(1) / 2
    sound = edgeemg.predict(wearers.model(), x)[-1].strength
    x[::2, 0], x[1::2, 0] = COUNT_MAX, -COUNT_MAX
    assert 0 < edgeemg.predict(wearers.model(), x)[-1].strength <= sound < 0.7


def test_the_gate_stops_an_untaught_gesture_and_a_band_that_is_off():
    def moves(gate, x):
        decisions = edgeemg.predict(wearers.model(False, gate), x)
        return np.mean([decision.label in MOVING for decision in decisions])

    untaught = np.vstack([gesture(index) for index in range(4, 12)])
    assert moves(True, untaught) < 0.05 < 0.3 < moves(False, untaught)
    assert moves(True, each_gesture(seconds=2)[2 * RATE :]) > 0.7
    hum = 300 * np.sin(np.arange(RATE) * 2 * np.pi * 50 / RATE)[:, None] + gesture(0) / 30
    assert all(
        d.novel and d.label is None for d in edgeemg.predict(wearers.model(False, True), hum)
    )


def decide(engine, counts):
    decisions = np.zeros(wearers.model().preprocessor.geometry.hops(len(counts)), DECISION)
    engine.reset()
    with engine.recording({"decisions": decisions}):
        engine.push_counts(counts)
    return decisions


def test_a_running_core_takes_a_quick_calibration_and_refuses_any_other():
    model, counts = wearers.model(gate=True), eventful()
    today = edgeemg.calibrate(model, wearers.sitting(turned(2, True), 1, 1), "quick").model
    other = edgeemg.train(wearers.sitting(seed=2), "everyday", **wearers.GATE)
    engine = Engine(lower(model))
    lib, words = engine.lib, np.frombuffer(quick_bytes(today), np.int32)
    assert lib.emg_quick_calibration_bytes(engine.state.model) == words.nbytes

    def send(array):
        return lib.emg_set_quick_calibration(
            engine.state, engine.ffi.from_buffer(array), array.nbytes
        )

    def with_word(index, value):
        return np.where(np.arange(len(words)) == index, value, words).astype(np.int32)

    assert send(words) == lib.EMG_OK
    foreign = np.frombuffer(quick_bytes(replace(other, quick=other.classifier.donning)), np.int32)
    misaligned = np.frombuffer(b"\0" + words.tobytes(), np.uint8)[1:]
    unsafe = [
        with_word(1, 48),
        with_word(3, -1),
        with_word(9, 1 << 30),
        with_word(len(words) - 1, 0x8000),
    ]
    for wrong in (words[:-1], foreign, misaligned, *unsafe):
        assert send(wrong) == lib.EMG_ERROR_ARGUMENT
    np.testing.assert_array_equal(
        decide(engine, counts), reference.trace(today, counts)["decisions"]
    )
    assert lib.emg_set_quick_calibration(engine.state, engine.ffi.NULL, 0) == lib.EMG_OK
    np.testing.assert_array_equal(
        decide(engine, counts), reference.trace(model, counts)["decisions"]
    )
