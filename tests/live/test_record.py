import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from itertools import count
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from edgeemg.armband import protocol as p
from edgeemg.data.units import COUNT_MAX, VOLTS_PER_COUNT
from edgeemg.errors import InputError
from edgeemg.live import replugging
from edgeemg.live.record import Timing, record_dataset
from edgeemg.loading.files import writing as folder
from edgeemg.loading.load import load
from tests.armband.scripted import BLOCK, ScriptedArmband
from tests.support import AWKWARD_LABELS, cli

QUICK = ("--hold", 1, "--countdown", 2, "--reaction", 0.3)


@pytest.fixture
def armband(monkeypatch):
    armband = ScriptedArmband()
    monkeypatch.setattr("edgeemg.armband.link.connect", lambda port, baud, **_: armband.link())
    return armband


def record(path, *options):
    return cli("record", "--port", "bench", "-o", path, *QUICK, *options)


def noise(counters):
    return np.random.default_rng(counters[0]).normal(0, 60, (len(counters), 2)).astype(int)


def test_each_repetition_starts_a_reaction_time_after_its_prompt(armband, tmp_path):
    outcome = record(tmp_path, "--reps", 2, "--json")
    data = load(tmp_path)
    assert (outcome.json["recordings"], data.rate_hz, data.unit) == (4, 1000, "counts")
    assert [r.spans[0][2:] for r in data.recordings] == [
        ("rest", "1"),
        ("fist", "1"),
        ("rest", "2"),
        ("fist", "2"),
    ]
    for cue, recording in zip(armband.cued_at, data.recordings, strict=True):
        assert recording.samples[:, 0].tolist() == list(range(cue + 300, cue + 1300))
    assert "2/4 Relax; fist in 2 s\n2/4 Relax; fist in 1 s\n2/4 Hold fist\n" in outcome.err
    assert (armband.streams, armband.cue, armband.closed) == (0, b"", True)


def test_samples_that_were_waiting_at_the_prompt_are_not_labelled():
    armband = ScriptedArmband()

    def dawdle(prompt):
        if prompt.phase == "hold" and not armband.cued_at:
            for _ in range(100):
                armband.tick()

    data = record_dataset(armband.link(), ["fist"], 1, Timing(0.1, 0.0, 0.2), dawdle)
    assert data.recordings[0].samples[0, 0] == armband.cued_at[0]


def test_a_gap_is_marked_and_a_wrap_of_the_counter_is_not(armband, tmp_path):
    armband.counter = 2**32 - 2600
    armband.says = lambda message: not (isinstance(message, p.Samples) and message.first == 200)
    outcome = record(tmp_path, "--gestures", "fist", "--reps", 1)
    assert "samples were lost in 1 place" in outcome.err
    before, after = load(tmp_path).recordings
    assert (before.samples[-1, 0], after.samples[0, 0]) == (199, 200 + BLOCK)
    assert len(before.samples) > 200
    assert before.spans[0].rep == after.spans[0].rep


def test_record_dataset_splits_at_gaps():
    armband = ScriptedArmband()
    armband.says = lambda message: not (isinstance(message, p.Samples) and message.first == 400)
    data = record_dataset(armband.link(), ["a", "b"], 1, Timing(0.1, 0.1, 0.5))
    assert [r.spans[0].label for r in data.recordings] == ["a", "a", "b"]
    assert all((np.diff(r.samples[:, 0]) == 1).all() for r in data.recordings)


TROUBLES = {
    "mains hum on channel 2": lambda n: 9000 * np.sin(2 * np.pi * 0.06 * n),
    "clipping on channel 2": lambda n: np.where(n % 500 == 0, 2 * COUNT_MAX, 0),
    "lead-off on channel 2": lambda n: 2 * COUNT_MAX + 0 * n,
    None: lambda n: 200 * np.sin(2 * np.pi * 0.06 * n),  # 7 µV of hum
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_trouble_is_warned_of_and_a_clean_signal_is_not(armband, tmp_path, trouble):
    armband.signal = lambda n: noise(n) + np.outer(TROUBLES[trouble](n), [0, 1]).astype(int)
    if trouble and trouble.startswith("lead-off"):
        armband.health = replace(armband.health, lead_off_n=2)
    outcome = record(tmp_path, "--gestures", "fist", "--reps", 1, "--json")
    warnings = outcome.json["files"][0]["warnings"]
    assert [warning.split(".")[0] for warning in warnings] == ([trouble] if trouble else [])
    assert (f"Warning: fist, repetition 1: {trouble}" in outcome.err) == bool(trouble)


def test_recording_again_adds_repetitions_and_changes_none(armband, tmp_path):
    record(tmp_path, "--reps", 1)
    earlier = {path: path.read_bytes() for path in tmp_path.glob("*.csv")}
    record(tmp_path, "--reps", 1)
    assert {path: path.read_bytes() for path in earlier} == earlier
    assert (len(earlier), load(tmp_path).tags["rep"]) == (2, ("1", "2"))


def test_a_folder_of_another_armband_is_refused_before_any_prompt(armband, tmp_path):
    folder.RecordingFolder(tmp_path, 1000).add(np.zeros((5, 3), int), "rest")
    record(tmp_path).assert_refused("3 channels", "another folder")
    assert not armband.cued_at


@pytest.mark.parametrize(
    ("stop", "status"), [(KeyboardInterrupt(), 130), (OSError(5, "Input/output error"), 2)]
)
def test_stopping_keeps_every_finished_repetition(armband, tmp_path, monkeypatch, stop, status):
    monkeypatch.setattr(replugging, "WAIT_SECONDS", 0.0)

    def during_the_third(armband):
        if len(armband.cued_at) == 3 and armband.counter > armband.cued_at[-1] + 600:
            raise stop

    armband.on_tick = during_the_third
    outcome = record(tmp_path, "--json")
    assert outcome.status == status
    assert f"kept in {tmp_path}: 2." in outcome.err.splitlines()[-1]
    assert json.loads(outcome.out)["complete"] is False
    assert [len(r.samples) for r in load(tmp_path).recordings] == [1000, 1000]


def test_ctrl_c_while_a_repetition_is_being_saved_keeps_it(armband, tmp_path, monkeypatch):
    write_file = folder.write_file

    def interrupted(path, content):
        signal.raise_signal(signal.SIGINT)
        write_file(path, content)

    monkeypatch.setattr(folder, "write_file", interrupted)
    assert record(tmp_path).status == 130
    assert load(tmp_path).labels == ("rest",)


def test_an_armband_that_resets_is_not_waited_for(armband, tmp_path):
    armband.on_tick = lambda armband: armband.cued_at and setattr(armband, "streams", 0)
    record(tmp_path).assert_refused("stopped sending samples")


def test_awkward_labels_and_tags_stay_text(armband, tmp_path):
    labels = [*AWKWARD_LABELS, "../\x1b[31mred"]
    outcome = record(tmp_path, "--gestures", ",".join(labels), "--reps", 1, "--tag", "day=2")
    data = load(tmp_path)
    assert (set(data.labels), data.tags["day"]) == (set(labels), ("2",))
    assert "\x1b" not in outcome.out + outcome.err


def test_another_gain_is_not_stored_as_counts():
    armband = ScriptedArmband(gain=12)
    armband.signal = lambda n: np.full((len(n), 2), 1000)
    data = record_dataset(armband.link(), ["a"], 1, Timing(0, 0, 0.1))
    assert data.unit == "uV"
    assert data.recordings[0].samples == pytest.approx(500e6 * VOLTS_PER_COUNT)


@pytest.mark.parametrize(
    "options",
    [
        ("--reps", 0),
        ("--hold", "nan"),
        ("--countdown", -1),
        ("--gestures", "a,,b"),
        ("--tag", "rep=1"),
        ("--tag", "day"),
    ],
)
def test_a_bad_plan_is_refused_before_the_port_is_opened(armband, tmp_path, options):
    record(tmp_path, *options).assert_refused(options[0])
    assert not armband.commands


def test_each_gesture_is_prompted_in_each_position_and_tagged(armband, tmp_path):
    outcome = record(tmp_path, "--reps", 1, "--positions", "--ring", "--json")
    found = [(one["position"], one["label"]) for one in outcome.json["files"]]
    assert found == [(p, g) for p in ("down", "bent", "forward", "up") for g in ("rest", "fist")]
    assert "7/8 Relax; rest (arm raised) in 5 s" in outcome.err
    assert "8/8 Hold fist (arm raised)" in outcome.err
    raised = load(tmp_path, where="position=up")
    assert [r.samples[0, 0] - 300 for r in raised.recordings] == armband.cued_at[-2:]
    assert raised.ring


def test_positions_can_be_named(armband, tmp_path):
    record(tmp_path, "--positions", "low,on the desk", "--reps", 2, "--gestures", "fist")
    tags = load(tmp_path).tags
    assert (tags["position"], tags["rep"]) == (("low", "on the desk"), ("1", "2"))
    record(tmp_path, "--positions", "low,low").assert_refused("name of its own")
    record(tmp_path, "--positions", "--tag", "position=x").assert_refused("--tag")
    record(tmp_path, "low").assert_refused("'low' belongs to no option")


def test_channels_in_another_order_keep_their_names_and_their_order(armband, tmp_path):
    for _ in range(2):
        assert record(tmp_path, "--reps", 1, "--channels", "2,1").status == 0
    data = load(tmp_path)
    assert data.channel_names == ("ch2", "ch1")
    assert all(r.samples[:, 0].max() == 6 for r in data.recordings)
    record(tmp_path).assert_refused("holds the channels ch2", "--channels")


@pytest.mark.parametrize(
    ("earlier", "later", "kept"),
    [
        ("ch1,ch2", "ch2,ch1", False),
        ("ch1,ch2", "ch3,ch4", False),
        ("ch1,ch2", "emg2,emg1", False),
        ("EMG left,EMG right", "EMG left,EMG thumb", False),
        ("ch1,ch2", "emg1,emg2", True),
        ("emg2,emg1", "emg1,emg2", True),
    ],
)
def test_a_folder_takes_only_the_channels_that_it_has(tmp_path, earlier, later, kept):
    def add(names):
        samples = noise(np.arange(300)) + [1000 * name.endswith("2") for name in names]
        folder.RecordingFolder(tmp_path, 1000, channel_names=names).add(samples, "rest")

    add(earlier.split(","))
    with nullcontext() if kept else pytest.raises(InputError, match="holds the channels"):
        add(later.split(","))
    found = [r.samples.mean(axis=0).argmax() for r in load(tmp_path).recordings]
    assert found == found[:1] * (1 + kept)


def test_two_recorders_in_one_folder_are_both_kept(tmp_path):
    def add_six(recorder):
        for number in range(6):
            recorder.add(noise(np.arange(50) + 10 * recorders.index(recorder) + number), "rest")

    recorders = [folder.RecordingFolder(tmp_path, rate_hz) for rate_hz in (1000, 1000, 500)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(add_six, recorders[:2]))
    with pytest.raises(InputError, match="rate = 1000"):
        add_six(recorders[2])
    reps = sorted(int(r.spans[0].rep) for r in load(tmp_path).recordings)
    assert (reps, len(list(tmp_path.glob("*.csv")))) == (list(range(1, 13)), 12)


def test_a_measured_rate_gives_way_to_the_folders_if_it_is_close(tmp_path):
    folder.RecordingFolder(tmp_path, 960).add(noise(np.arange(50)), "rest")
    assert folder.RecordingFolder(tmp_path, 961.3, rate_is_measured=True).rate_hz == 960
    with pytest.raises(InputError, match="rate = 960"):
        folder.RecordingFolder(tmp_path, 1000, rate_is_measured=True)


@pytest.mark.parametrize("returns", [{}, {"rate_hz": 500}, None])
def test_a_replugged_armband_resumes_at_that_repetition(monkeypatch, tmp_path, returns):
    first, second = ScriptedArmband(), ScriptedArmband(**returns or {})
    absent = [InputError("it does not exist")] * (2 if returns is not None else 99)
    links = [first.link(), *absent, second.link()]
    monkeypatch.setattr("edgeemg.armband.link.connect", mock.Mock(side_effect=links))
    seconds = count()
    waiting = SimpleNamespace(sleep=lambda _: None, monotonic=lambda: next(seconds))
    monkeypatch.setattr(replugging, "time", waiting)

    def during_the_second(armband):
        if len(armband.cued_at) == 2 and armband.counter > armband.cued_at[-1] + 600:
            raise OSError(5, "Input/output error")

    first.on_tick = during_the_second
    outcome = record(tmp_path, "--reps", 2)
    recordings = load(tmp_path).recordings
    assert first.closed
    if returns == {}:
        assert [r.spans[0].label for r in recordings] == ["rest", "fist"] * 2
        assert [r.samples[0, 0] - 300 for r in recordings[1:]] == second.cued_at
    else:
        outcome.assert_refused("other signal" if returns else "did not come back", ": 1.")
    assert {len(r.samples) for r in recordings} == {1000}
