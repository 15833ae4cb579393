"""Newly trained models do not move a hand on a failed channel, and do on a sound one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter1d

import edgeemg
from edgeemg.core import pipeline as core
from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.definitions.guard import probes, watch
from edgeemg.export.c.selftest import plan_selftest, selftest_signal
from edgeemg.model.tables.base import TableError
from edgeemg.model.tables.guard import ENDLESS, EnvelopeGuard
from edgeemg.model.trace import FAULTS
from edgeemg.reference import pipeline as reference
from edgeemg.target.guard_signal import failing_channels, inspected_channels
from tests import models, strategies
from tests.golden.make import HERE

STEP = 300e-3 / 400e-3 * COUNT_MAX
SPOILERS = {
    "flat": ("flat", lambda x: np.full_like(x, x[0])),
    "rail": ("rail", lambda x: np.full_like(x, COUNT_MIN)),
    "step": ("jump", lambda x: x - STEP),
    "unextended sign": ("jump", lambda x: (x - int(x.mean())) & 0xFFFFFF),
}


def held(label, seconds=6.0, channels=4):
    data = models.dataset(channels, seconds=seconds, reps=1, seed=1).select(f"label={label}")
    return data.recordings[0].samples.astype(np.int64)


def moves(decisions):
    return sum(decision.label not in (None, "rest") for decision in decisions)


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("preset", ["default", "robust", "reference", "tanaka", "delao"])
def test_a_channel_that_fails_at_rest_is_named_and_moves_nothing(preset, spoiler):
    model, sound = models.model(preset), held("rest")
    reason, spoil = SPOILERS[spoiler]
    spoilt = sound.copy()
    spoilt[1013:2013, 2] = spoil(sound[1013:2013, 2])
    found, expected = edgeemg.predict(model, spoilt), edgeemg.predict(model, sound)
    assert not any(decision.fault for decision in expected)
    late = [d for d in found if 1113 <= d.frame <= (1300 if spoiler == "step" else 2200)]
    assert {(d.label, d.strength, d.fault, d.fault_channel) for d in late} == {(None, 0, reason, 3)}
    allowed = 2 * max(1, 50 // model.step_frames)
    assert moves(found) <= moves(expected) + allowed
    # Once it decides again, it decides as if nothing had happened.
    clean = max(index for index, decision in enumerate(found) if decision.fault) + 1
    assert [d.label for d in found[clean:][:5]] == [d.label for d in expected[clean:][:5]] != []


def test_without_the_guard_the_same_fault_is_a_gesture(tmp_path):
    spoilt = held("rest")
    spoilt[1000:, 2] = COUNT_MAX
    edgeemg.train(models.dataset(), {"decision": {"guard": False}}).save(tmp_path / "bare.emg")
    model = edgeemg.load_model(tmp_path / "bare.emg")
    assert not model.summary()["guard"]
    assert moves(edgeemg.predict(model, spoilt)) > 2
    assert edgeemg.load_model(HERE / "knn-v1.emg").preprocessor.guard is None


def test_a_gesture_from_before_a_fault_does_not_win_the_vote_after_it():
    model = edgeemg.train(models.dataset(), {"preset": "default", "decision": {"vote": 60}})
    signal = np.vstack([held("fist")[:3000], held("rest")[:2000]])
    signal[3000:3100, 0] = signal[3000, 0]
    after = [d.label for d in edgeemg.predict(model, signal) if d.frame > 3100]
    assert set(after) == {None, "rest"}


def test_a_stronger_contraction_with_clipped_peaks_is_no_fault():
    fist = held("fist")
    signal = 4 * (fist - fist.mean(axis=0))
    signal += COUNT_MAX - 0.7 * signal.std(axis=0)
    decisions = edgeemg.predict(models.model("default"), signal)
    assert min(decision.clipped for decision in decisions) > 0
    assert not any(decision.fault for decision in decisions)


def converted(change, **options):
    """A model of the synthetic gestures as another converter would give them, and its rest."""
    recordings = models.dataset().recordings
    arrays = [change(one.samples - one.samples.mean(axis=0)) for one in recordings]
    labels = [one.spans[0].label for one in recordings]
    model = edgeemg.train(edgeemg.Dataset.from_arrays(arrays, 1000, labels, **options))
    rest = held("rest")
    return model, change(rest - rest.mean(axis=0))


def faults(model, samples):
    return {(d.fault, d.fault_channel) for d in edgeemg.predict(model, samples)[-20:]}


@pytest.mark.parametrize("quiet_steps", [0.15, 0.4, 3])
def test_a_ten_bit_converter_rests_without_fault_and_has_its_own_rails(quiet_steps):
    scale = quiet_steps / np.median(held("rest").std(axis=0))
    model, rest = converted(lambda x: np.rint(512 + x * scale).clip(0, 1023))
    assert np.mean([bool(decision.fault) for decision in edgeemg.predict(model, rest)]) < 0.01
    for rail in (0, 1023):
        rest[3000:, 1] = rail
        assert faults(model, rest) == {("rail", 2)}


def test_an_envelope_may_sit_at_its_floor_but_nowhere_else():
    floor = 6 * held("rest").std(axis=0).max()
    model, rest = converted(lambda x: np.maximum(abs(x), floor), envelope=True)
    assert faults(model, rest) == {(None, None)}
    for level in (0, 2 * floor):
        rest[3000:, 3] = level
        assert faults(model, rest) == {("flat", 4)}


def eight_bits(loudness):
    """Contractions clip from a ``loudness`` of about 0.3."""
    scale = 127 * loudness / held("fist").std(axis=0).max()
    return lambda x: np.rint(x * scale).clip(-128, 127)


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("rail", lambda x: np.where(np.arange(len(x)) % 17 < 8, 127, -128)),
        ("jump", lambda x: x % 256),
        ("jump", lambda x: x - 450 * (np.arange(len(x)) % 300 < 10)),
    ],
    ids=["swing", "unextended sign", "pops"],
)
def test_a_converter_that_contractions_fill_still_shows_its_faults(reason, spoil):
    model, rest = converted(eight_bits(0.5))
    fist = held("fist")
    assert faults(model, eight_bits(0.5)(fist - fist.mean(axis=0))) == {(None, None)}
    rest[3013:, 1] = spoil(rest[3013:, 1])
    assert faults(model, rest) == {(reason, 2)}
    assert moves(edgeemg.predict(model, rest)) <= 2


def test_a_swing_that_training_showed_is_no_fault():
    model, _ = converted(eight_bits(5))
    fist = held("fist")
    assert faults(model, eight_bits(5)(fist - fist.mean(axis=0))) == {(None, None)}


def smoothed(x):
    return uniform_filter1d(abs(x), 400, axis=0)


@pytest.mark.parametrize("start", [0, 1013])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_step_on_an_envelope_is_a_fault_for_as_long_as_it_lasts(direction, start, tmp_path):
    model, rest = converted(smoothed, envelope=True)
    model.save(tmp_path / "envelope.emg")
    model = edgeemg.load_model(tmp_path / "envelope.emg")
    rest[start:4000, 2] += direction * model.preprocessor.guard.rail_high / model.counts_per_unit
    assert faults(model, rest[:4000]) == {("jump", 3)}
    assert faults(model, rest) == {(None, None)}
    assert moves(edgeemg.predict(model, rest)) == 0


def test_a_slow_envelope_is_found_stuck_within_two_hops_wherever_it_sticks():
    recordings = models.dataset().recordings
    arrays = [smoothed(one.samples - one.samples.mean(axis=0))[::10] for one in recordings]
    labels = [one.spans[0].label for one in recordings]
    model = edgeemg.train(edgeemg.Dataset.from_arrays(arrays, 100, labels, envelope=True))
    for start in range(40, 50):
        rest = arrays[labels.index("rest")].copy()
        rest[start:, 1] = rest[start, 1]
        first = next(decision for decision in edgeemg.predict(model, rest) if decision.fault)
        assert (first.fault, first.fault_channel) == ("flat", 2)
        assert start < first.frame < start + 15


@pytest.mark.parametrize(("envelope", "last"), [(True, "jump"), (False, "rail")])
def test_the_signal_for_verify_reaches_each_side_of_an_inspection(envelope, last):
    model, _ = converted(smoothed if envelope else eight_bits(0.5), envelope=envelope)
    counts = inspected_channels(model.preprocessor.guard, model.preprocessor)
    found = core.trace(model, counts)
    models.assert_same_trace(found, reference.trace(model, counts))
    named = dict.fromkeys(found["decisions"][["fault", "fault_channel"]].tolist())
    assert [(FAULTS[f], channel) for f, channel in named][1:] == [("jump", 2), (last, 1)]


def test_a_channel_that_was_flat_in_training_may_stay_so():
    model, rest = converted(lambda x: x * [1, 0, 1, 1])
    assert faults(model, rest + np.array([0, 77, 0, 0])) == {(None, None)}
    assert faults(model, rest * [1, 1, 0, 1]) == {("flat", 3)}


def test_a_dropout_in_training_is_told_and_does_not_blunt_the_guard(caplog):
    def drop(x):
        x[200:700, 1] = 0
        return x

    model, rest = converted(drop)
    assert "Flat or railed for up to" in caplog.text
    assert faults(model, rest * [1, 0, 1, 1]) == {("flat", 2)}


def test_the_core_finds_the_jumps_that_the_definition_does():
    model = models.model("default")
    guard = replace(model.preprocessor.guard, clearing=1, settling=0, most_energy=1 << 62)
    model = replace(model, preprocessor=replace(model.preprocessor, guard=guard))
    rng = np.random.default_rng(0)
    levels = rng.normal(0, guard.widest_gap, (30, 4)).repeat(137, axis=0)
    counts = 2 * np.rint((levels + rng.normal(0, 4 * guard.flat_span + 9, levels.shape)) / 2)
    jumps = (watch(probes(model.preprocessor.geometry, counts)).gap > guard.widest_gap).any(axis=1)
    found = core.trace(model, counts)["decisions"]["fault"] == FAULTS.index("jump")
    assert 5 < found.sum() < len(found) - 5
    np.testing.assert_array_equal(found, jumps[-len(found) :])


@pytest.mark.parametrize("preset", ["default", "delao", "tanaka"])
def test_the_signal_for_verify_reaches_every_fault(preset):
    model = models.model(preset, 6)
    decisions = core.trace(model, failing_channels(model.preprocessor.guard, model.preprocessor))[
        "decisions"
    ]
    named = zip(decisions["fault"].tolist(), decisions["fault_channel"].tolist(), strict=True)
    assert list(dict.fromkeys(named))[:3] == [(0, 0), (2, 4), (3, 3)]
    assert (decisions["fault"][-1], decisions["fault_channel"][-1]) == (1, 1)


@settings(max_examples=90)
@given(st.integers(0, 9999), st.sampled_from([(20, 3), (60, 25), (45, 70)]), st.integers(1, 90))
def test_the_core_equals_the_reference_under_any_limits(seed, lengths, block):
    rng = np.random.default_rng(seed)
    window = {"length_ms": lengths[0], "step_ms": lengths[1]}
    model = strategies.trained_on_noise({"window": window, "decision": {"vote": 4}}, 2)
    guard = replace(
        model.preprocessor.guard,
        flat_span=int(rng.integers(2)),
        calm_low=-3,
        calm_high=int(rng.integers(-4, 9)),
        patience=rng.choice([0, 1, 2, ENDLESS, 255], 2).astype(np.uint8),
        rail_low=-int(rng.choice([1, 2, 6])),
        rail_high=int(rng.choice([1, 6])),
        widest_gap=int(rng.integers(3, 12)),
        most_energy=int(10 ** rng.uniform(4, 7)),
        clearing=int(rng.integers(1, 3)),
        clean_bits=int(rng.integers(4)),
        settling=int(rng.integers(60)),
    )
    if seed % 3 == 0:
        guard = EnvelopeGuard(**vars(guard), steepest=int(rng.integers(4, 12)), floor=-6, rest=-2)
    model = replace(model, preprocessor=replace(model.preprocessor, guard=guard))
    levels, swings = (
        rng.integers(*span, (20, 2)).repeat(130, axis=0) for span in ((-7, 8), (0, 9))
    )
    counts = levels + rng.integers(0, np.maximum(swings - 2, 0) + 1)
    models.assert_same_trace(core.trace(model, counts, block), reference.trace(model, counts))


def test_a_guard_for_other_channels_is_refused():
    model = models.model()
    guard = replace(model.preprocessor.guard, patience=np.zeros(3, np.uint8))
    with pytest.raises(TableError, match="patience"):
        replace(model, preprocessor=replace(model.preprocessor, guard=guard))


def test_the_self_test_takes_the_guard_to_a_rail():
    model = models.model("default")
    plan = plan_selftest(model)
    counts = selftest_signal(model.channels, plan.frames, plan.quiet_frames)
    last = reference.trace(model, counts)["decisions"][-1]
    assert (FAULTS[last["fault"]], last["fault_channel"]) == ("rail", 1)
