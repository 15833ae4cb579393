"""Signal that appears twice never lands on both sides of a split."""

import re
import shlex

import numpy as np
import pytest

import edgeemg
from edgeemg import Dataset
from edgeemg.data.quality import dataset_warnings
from edgeemg.evaluation.copies import refuse_copies
from edgeemg.evaluation.splits import hold_out, repetition_folds
from edgeemg.evaluation.take_parts import parts_warning
from tests.loading.made_up_files import noise, npy
from tests.loading.samples import lines, save, text
from tests.support import cli, real_data

TAKES = [noise(300, [900] * 3, seed) for seed in range(6)]


def rows_of(data):
    return {tuple(row) for one in data.recordings for row in one.samples.tolist()}


@pytest.mark.parametrize("cut", [np.s_[40:260], np.s_[1:], np.s_[200:240]])
def test_a_merged_file_is_named_and_refused(tmp_path, cut):
    tables = [lines(take, ["ab"[n % 2]] * 300) for n, take in enumerate(TAKES)]
    for number, table in enumerate(tables):
        save(tmp_path, text("x1,x2,x3,label", table), f"take{number}.csv")
    save(tmp_path, text("x1,x2,x3,label", *(table[cut] for table in tables)), "whole.csv")
    (warning,) = cli("inspect", tmp_path, "--rate", 100, "--json").json["warnings"]
    assert re.search(r"whole.csv shares signal with .*take0.csv and 5 more", warning)
    train = "train", tmp_path, "--rate", 100, "--config", "hudgins", "-o", tmp_path / "m.emg"
    cli(*train).assert_refused("whole.csv", "take", "Remove the copy")
    assert not (tmp_path / "m.emg").exists()


def test_cuts_that_overlap_at_their_ends_lose_just_that(caplog):
    signal = noise(8000, [900] * 3)
    takes = [signal[1900 * n :][:2000] for n in range(4)]
    data = Dataset.from_arrays(takes, 200, list("abab"))
    split = hold_out(data, "rep=2")
    assert rows_of(split.training) == set(map(tuple, signal[:3800].tolist()))
    assert [len(one.samples) for one in split.held_out.recordings] == [2000, 2000]
    assert not edgeemg.cross_validate(data, "hudgins").optimistic
    assert caplog.text.count("was cut from the training side") == 1


@pytest.mark.parametrize("step", [10, 50, 150, 190])
def test_sliding_windows_are_usable_and_share_no_sample(step):
    signals = {"a": noise(7000, [900] * 3, 1), "b": noise(7000, [900] * 3, 2)}
    windows = [own[step * n :][:200] for own in signals.values() for n in range(35)]
    data = Dataset.from_arrays(windows, 200, ["a"] * 35 + ["b"] * 35)
    for fold in repetition_folds(data):
        assert not rows_of(fold.training) & rows_of(fold.held_out)
        assert "overlap in time" in fold.flattery


@pytest.mark.parametrize(("frames", "step", "count"), [(50, 10, 30), (40, 20, 12), (200, 20, 40)])
def test_sliding_window_files_get_a_score(tmp_path, frames, step, count):
    for seed, (label, levels) in enumerate({"a": [90, 20], "b": [20, 90]}.items()):
        signal = noise(1000, levels, seed)
        for n in range(count):
            save(tmp_path, text(lines(signal[step * n :][:frames])), f"{label}/{n}.csv")
    result = edgeemg.cross_validate(edgeemg.load(tmp_path, rate=200), "hudgins")
    assert result.optimistic and result.accuracy > 0.95 and result.repetitions == 2 * count


def test_a_search_refuses_a_copy_within_its_training_data():
    data = Dataset.from_arrays([*TAKES, TAKES[0][9:]], 100, list("abababa"))
    with pytest.raises(edgeemg.InputError, match="shares signal"):
        refuse_copies(data.recordings)
    refuse_copies(data.recordings[1:])


def test_silence_and_a_repeating_test_pattern_are_no_copies():
    plain = np.vstack([np.zeros((400, 3)), np.arange(1200).reshape(-1, 3) % 24])
    data = Dataset.from_arrays([np.vstack([plain, take]) for take in TAKES], 100, list("ababab"))
    assert not any(fold.overlap for fold in repetition_folds(data))
    assert not any("shares signal" in warning for warning in dataset_warnings(data))


@pytest.mark.parametrize("name", ["ninapro_db1/S1_A1_E1.mat", "ninapro_db5"])
def test_real_recordings_keep_all_their_signal(name):
    folds = repetition_folds(edgeemg.load(real_data(name)))
    assert len(folds) == 5 and not any(fold.overlap for fold in folds)


def advice(data):
    fold = repetition_folds(data)[0]
    return parts_warning(fold.training, fold.held_out, 0.2)


@pytest.mark.parametrize(
    ("name", "pattern", "advised"),
    [
        ("{0}/bo_7_{0}_{1}_{2}.csv", None, "{label}/bo_*_*_{rep}_*.csv"),
        ("raw/{0}/bo's {1} part{2}.csv", None, "raw/{label}/bo's {rep} part*.csv"),
        ("s4/{1}-{2}-{0}.csv", "s{subject}/*-{label}.csv", "s{subject}/{rep}-*-{label}.csv"),
    ],
)
def test_the_advised_pattern_groups_these_very_files(tmp_path, name, pattern, advised):
    for seed, (label, take, part) in enumerate(np.ndindex(2, 2, 4)):
        content = text(lines(noise(50, [9, 9], seed)))
        save(tmp_path, content, name.format(["wrist_up", "stop"][label], take, part))
    message = advice(edgeemg.load(tmp_path, rate=200, pattern=pattern))
    assert shlex.split(message.split("as in ")[1][:-1]) == ["--pattern", advised]
    data = edgeemg.load(tmp_path, rate=200, pattern=advised)
    assert (len(data.recordings), data.labels) == (16, ("stop", "wrist_up"))
    assert data.tags["rep"] == ("0", "1") and advice(data) is None


def test_no_pattern_is_advised_for_the_rows_of_a_file(tmp_path):
    for seed, label in enumerate("ab"):
        signal = noise(900, [90], seed)[:, 0]
        save(tmp_path, npy([signal[80 * n :][:100] for n in range(8)]), f"{label}_1.npy")
    message = advice(edgeemg.load(tmp_path, rate=200, pattern="{label}_*.npy", rows="trials"))
    assert "takes of their own" in message and "--pattern" not in message


@pytest.mark.parametrize(("decimals", "scale"), [(0, 100), (2, 10), (6, 1e-3)])
def test_a_copy_with_fewer_decimals_is_refused(decimals, scale):
    takes = list(np.random.default_rng(0).normal(0, scale, (4, 300, 3)))
    data = Dataset.from_arrays([*takes[:3], takes[1][20:280].round(decimals)], 200, list("abab"))
    with pytest.raises(edgeemg.InputError, match="shares signal"):
        hold_out(data, "rep=2")
    data = Dataset.from_arrays([*takes[:3], takes[3].round(decimals)], 200, list("abab"))
    assert hold_out(data, "rep=2").overlap is None


def test_a_file_of_whole_numbers_hides_no_copy_among_small_ones():
    small = TAKES[0] / 1e6
    data = Dataset.from_arrays([small, TAKES[1], small[20:], TAKES[2]], 200, list("abab"))
    with pytest.raises(edgeemg.InputError, match="shares signal"):
        hold_out(data, "rep=2")
