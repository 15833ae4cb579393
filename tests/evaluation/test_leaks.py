"""Signal that was trained on is known again, and every command splits alike."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edgeemg
from edgeemg.data import fingerprints
from edgeemg.data.cutting import piece
from edgeemg.loading.files.writing import write_dataset
from edgeemg.training.provenance import recordings_seen
from tests import models
from tests.golden.make import HERE as GOLDEN
from tests.outputs import moving_dataset
from tests.support import PATTERN_3DC, cli, real_data


@cache
def one_long_file(channels=4, rate_hz=1000):
    """Four repetitions of two labels that mean nothing."""
    second = int(rate_hz)
    noise = np.rint(np.random.default_rng(0).normal(0, 300, (8 * second, channels)))
    labels, reps = np.tile(np.repeat(["a", "b"], second), 4), np.repeat([1, 2, 3, 4], 2 * second)
    return edgeemg.Dataset.from_arrays(noise, rate_hz, labels, reps=reps, unit="uV")


@cache
def trained(channels=4, rate_hz=1000):
    return edgeemg.train(one_long_file(channels, rate_hz).select("rep=1,3"), classifier="knn")


@pytest.mark.parametrize(("channels", "rate_hz"), [(4, 1000), (1, 1000), (8, 200), (1, 200)])
@pytest.mark.parametrize(
    ("where", "seen"),
    [
        ("rep=3", True),
        ("label=a", True),
        ("last=40%", True),
        ("rep=2,4", False),
        ("last=25%", False),
    ],
)
def test_trained_stretches_are_flagged_and_held_out_ones_are_not(
    channels, rate_hz, where, seen, caplog
):
    data = one_long_file(channels, rate_hz).select(where)
    assert edgeemg.evaluate(trained(channels, rate_hz), data).optimistic == seen
    assert ("were trained on" in caplog.text) == seen


@given(st.integers(0, 1800), st.sampled_from([np.int16, np.float32, np.float64]))
def test_any_trained_window_is_known_inside_other_signal(start, dtype):
    (whole,) = one_long_file().recordings
    spliced = np.vstack([whole.samples[2000:2300], whole.samples[start : start + 200]])
    data = edgeemg.Dataset.from_arrays(spliced.astype(dtype), 1000, "a", unit="uV")
    assert recordings_seen(trained(), data) == 1


def test_it_is_known_in_another_unit_and_after_saving(tmp_path):
    trained().save(tmp_path / "m.emg")
    part = piece(one_long_file().recordings[0], 333, 1444)
    data = edgeemg.Dataset([replace(part, samples=part.samples / 1000, unit="mV")])
    assert edgeemg.evaluate(edgeemg.load_model(tmp_path / "m.emg"), data).optimistic


@pytest.mark.parametrize("signal", [np.zeros(4000), np.arange(4000) % 2, np.arange(4000) % 500])
def test_silence_a_toggling_bit_and_a_ramp_leave_no_fingerprint(signal):
    assert not len(fingerprints.fingerprints(signal.astype(np.int32)[:, None], 10))


def test_a_logger_that_repeats_each_sample_is_known_too():
    counts = np.repeat(np.random.default_rng(0).integers(0, 1024, (900, 1), np.int32), 7, axis=0)
    known = np.sort(fingerprints.fingerprints(counts[:3000], 100))
    assert fingerprints.holds_any(counts[1003:1703], known)
    assert not fingerprints.holds_any(counts[3000:], known)


def test_stored_fingerprints_stay_the_same():
    counts = (np.arange(128, dtype=np.int32) ** 3 % 1009 - 500).reshape(-1, 2)
    assert fingerprints.to_text(fingerprints.fingerprints(counts, 100)) == "fLJ+bRP3xdQ="


@pytest.mark.parametrize("stored", [None, 7, "abc", "AAAA", "é", ["x"]])
def test_a_model_without_fingerprints_knows_its_whole_recordings(stored):
    model = replace(trained(), provenance={**trained().provenance, "fingerprints": stored})
    assert recordings_seen(model, one_long_file().select("rep=1,3")) == 2
    assert recordings_seen(model, one_long_file().select("rep=2")) == 0
    assert "fingerprints" not in edgeemg.load_model(GOLDEN / "knn-v1.emg").provenance


def test_calibration_data_counts_as_seen():
    day = models.dataset(reps=4, seed=9)
    result = edgeemg.calibrate(models.model(), day, "cca", test="rep=4")
    assert not result.optimistic
    cut = [[piece(r, 100, 700) for r in day.select(f"rep={rep}").recordings] for rep in (1, 4)]
    found = [edgeemg.evaluate(result.model, edgeemg.Dataset(part)).optimistic for part in cut]
    assert found == [True, False]
    assert edgeemg.calibrate(result.model, day, "cca").optimistic
    assert not edgeemg.calibrate(result.model, day, "cca", test="rep=4").optimistic


@pytest.mark.parametrize(
    ("name", "options", "held_out"),
    [
        ("3dc", {"rate": 1000, "pattern": PATTERN_3DC, "where": "subject=1"}, "session=test"),
        ("ninapro_db1/S1_A1_E1.mat", {}, "rep=2,5,7"),
        (
            "electrode_shift",
            {"rate": 200, "pattern": "subject{subject}/{session}/R_{rep}_C_{label}.csv"},
            "rep=1",
        ),
    ],
)
def test_no_held_out_real_recording_is_taken_for_a_trained_one(name, options, held_out):
    training, test = edgeemg.load(real_data(name), **options).split(held_out)
    model = edgeemg.train(training, "hudgins")
    assert recordings_seen(model, test) == 0
    gestures = [r for r in training.recordings if len(r.samples) > 2 * r.rate_hz]
    trimmed = edgeemg.Dataset([piece(r, 7, len(r.samples) - 7) for r in gestures])
    assert recordings_seen(model, trimmed) == len(gestures)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("leaks")
    models.model().save(path / "m.emg")
    for recording in models.dataset(reps=1, seconds=5.0, seed=3).recordings:
        (folder := path / "parts" / recording.spans[0].label).mkdir(parents=True)
        for number, part in enumerate(np.split(recording.samples, 10), 1):
            np.savetxt(folder / f"take1_part{number}.csv", part, "%d", ",")
    write_dataset(path / "takes", models.dataset(reps=3, seconds=2.5, seed=3), synthetic=True)
    takes = models.dataset(reps=1, seconds=6.0, seed=3).recordings
    copies = [
        replace(
            piece(r, 37 * rep, 5900),
            spans=(r.spans[0]._replace(stop=5900 - 37 * rep, rep=str(rep)),),
            tags={},
        )
        for r in takes
        for rep in (1, 2, 3)
    ]
    write_dataset(path / "copies", edgeemg.Dataset(copies), synthetic=True)
    write_dataset(path / "short", models.dataset(reps=3, seconds=1.5, seed=3), synthetic=True)
    write_dataset(path / "force", moving_dataset(), synthetic=True)
    return path


COMMANDS = {
    "train": "train {} --config hudgins -o out.emg",
    "sweep": "sweep {} --config hudgins --seed 0,1",
    "select": "select {} --config hudgins",
    "select and keep": "select {} --config hudgins --keep 3",
    "tune": "tune {} --config hudgins --steps 2 -o out.emg",
    "calibrate": "calibrate m.emg {} -o out.emg",
}


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
@pytest.mark.parametrize(
    ("data", "optimistic"),
    [
        ("parts --rate 1000", True),
        ("takes --test last=30%", True),
        ("takes --test rep=3", False),
    ],
)
def test_every_command_marks_the_same_splits_optimistic(
    command, data, optimistic, files, monkeypatch
):
    monkeypatch.chdir(files)
    outcome = cli(*command.format(data).split(), "--json")
    assert outcome.json["optimistic"] is optimistic
    assert ("optimistic" in outcome.err) is optimistic


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
@pytest.mark.parametrize("test", ["", "--test rep=3"])
def test_every_command_refuses_copies_in_another_cut(command, test, files, monkeypatch):
    monkeypatch.chdir(files)
    cli(*command.format(f"copies {test}").split()).assert_refused("shares signal with", ".csv")


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
@pytest.mark.parametrize("share", ["30%", "60%"])
def test_takes_too_short_to_split_in_time_blame_the_gap(command, share, files, monkeypatch):
    monkeypatch.chdir(files)
    outcome = cli(*command.format(f"short --test last={share}").split())
    outcome.assert_refused("gap of 1 s", "whole repetitions")
    assert "--rate" not in outcome.err


def test_the_gap_is_not_blamed_where_it_plays_no_part(files, monkeypatch):
    monkeypatch.chdir(files)
    cli("train", "takes", "--test", "last=2%", "-o", "out.emg").assert_refused("larger share")
    ends = cli("evaluate", "m.emg", "short", "--where", "last=50%")
    assert ends.status == 0 and "a new take will score lower" in ends.err


@pytest.mark.parametrize(
    ("data", "where", "test"),
    [
        ("force", "", "last=50%"),
        ("takes", "", "last=30%"),
        ("takes", "rep=1,2", "last=30 %"),
        ("takes", "", "rep=3 last=50%"),
    ],
)
def test_what_was_held_out_can_be_selected_again(data, where, test, files, tmp_path):
    model, only = tmp_path / "m.emg", ("--where", where) * bool(where)
    held = cli(
        "train", files / data, *only, "--config", "hudgins", "--test", test, "-o", model, "--json"
    ).json
    again = cli("evaluate", model, files / data, "--where", f"{where} {test}", "--json").json
    same = again.keys() - {"optimistic"}
    assert {key: again[key] for key in same} == {key: held[key] for key in same}
    assert not again["optimistic"]
    assert cli("evaluate", model, files / data, "--json").json["optimistic"]


def test_the_page_of_a_regression_shows_the_held_out_figure(files, tmp_path):
    model, page = tmp_path / "m.emg", tmp_path / "page.html"
    held = cli(
        "train", files / "force", "--config", "hudgins", "--test", "last=50%", "-o", model, "--json"
    ).json
    shown = cli("report", model, files / "force", "--where", "last=50%", "-o", page, "--json").json
    assert shown["evaluation"] == {key: held[key] for key in shown["evaluation"]}
    assert "optimistic" not in page.read_text()
