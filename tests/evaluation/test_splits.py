"""Single takes, parts of one take, late movement, unmarked time and repeated rows."""

from pathlib import Path

import numpy as np
import pytest

import edgeemg
from edgeemg import Dataset
from edgeemg.data.label_checks import label_lag, label_warnings
from edgeemg.data.quality import dataset_warnings
from edgeemg.data.relative_names import with_relative_sources
from edgeemg.data.time_split import take_folds
from edgeemg.evaluation.run import train_and_test
from tests.loading.made_up_files import noise
from tests.loading.samples import lines, save, save_all, text
from tests.support import cli, real_data

LEVELS = {"rest": [5, 5], "fist": [90, 20], "open": [20, 90]}


def prompted(order, seconds, lag_ms=0, rate=200):
    labels = np.repeat(order, round(seconds * rate))
    done = labels[np.clip(np.arange(len(labels)) - lag_ms * rate // 1000, 0, len(labels) - 1)]
    return Dataset.from_arrays(noise(len(labels), [LEVELS[label] for label in done]), rate, labels)


@pytest.mark.parametrize("seconds", [1, 4, 30])
def test_a_take_is_tested_once_and_never_near_its_training(seconds):
    folds, gap_s = take_folds(prompted(list(LEVELS), seconds).recordings)
    assert gap_s == pytest.approx(min(1, seconds / 10))

    def frames(side, label):
        own = [r for r in side if r.spans[0].label == label]
        return np.concatenate([r.first_frame + np.arange(len(r.samples)) for r in own])

    for index, label in enumerate(LEVELS):
        tested = np.concatenate([frames(test, label) for _, test in folds])
        assert tested.tolist() == list(range(200 * seconds * index, 200 * seconds * (index + 1)))
        for train, test in folds:
            ends = frames(test, label)[[0, -1], None]
            assert np.abs(frames(train, label) - ends).min() > 200 * gap_s


def test_only_a_split_within_takes_is_marked_optimistic():
    single = edgeemg.cross_validate(prompted(list(LEVELS), 3), "hudgins")
    assert single.optimistic and single.accuracy > 0.95
    assert not edgeemg.cross_validate(prompted(list(LEVELS) * 2, 1), "hudgins").optimistic


@pytest.mark.parametrize(
    ("name", "frames", "step", "words"),
    [
        ("{}/rec_chunk{}.csv", 300, 300, "named as parts of one take"),
        ("{}/{}.csv", 60, 60, "barely longer than a window"),
        ("{}/{}.csv", 300, 100, "overlap in time"),
        ("{}/{}.csv", 300, 300, None),
    ],
)
def test_parts_of_one_take_are_noticed(tmp_path, caplog, name, frames, step, words):
    for seed, label in enumerate(["fist", "open"]):
        take = noise(1200, LEVELS[label], seed)
        for part in range(4):
            save(tmp_path, text(lines(take[step * part :][:frames])), name.format(label, part))
    result = edgeemg.cross_validate(edgeemg.load(tmp_path, rate=200), "hudgins")
    assert result.optimistic == bool(words)
    assert words in caplog.text if words else "optimistic" not in caplog.text


@pytest.mark.parametrize("lag_ms", [-300, 0, 50, 250, 500, 900])
@pytest.mark.parametrize(
    ("order", "seconds", "rate"),
    [(["rest", "fist", "rest", "open"] * 2, 3, 200), (["fist", "open"] * 4, 2, 1000)],
)
def test_the_lag_is_found_and_only_a_long_one_is_a_warning(order, seconds, rate, lag_ms):
    data = prompted(order, seconds, lag_ms, rate)
    assert abs(label_lag(data).ms - lag_ms) <= 25
    assert bool(label_warnings(data)) == (abs(lag_ms) > 100)


def test_labels_that_explain_nothing_have_no_lag():
    labels = np.repeat(["a", "b"] * 5, 400)
    assert label_lag(Dataset.from_arrays(noise(4000, [9, 9]), 200, labels)) is None


@pytest.mark.parametrize("name", ["ninapro_db1", "ninapro_db5", "unibo_inail"])
def test_corrected_public_labels_raise_no_alarm(name):
    data = edgeemg.load(real_data(name))
    assert abs(label_lag(data).ms) <= 50 and not label_warnings(data)


def test_only_held_rows_are_reported_as_repeats():
    def warnings(samples):
        return " ".join(dataset_warnings(Dataset.from_arrays(samples, 1000)))

    held = warnings(np.repeat(noise(400, [30, 30]), 5, axis=0))
    assert "80% of the rows" in held and "about 200 Hz" in held
    assert "repeat" not in warnings(noise(2000, [0.4]))
    assert "repeat" not in warnings(np.rint(20 * np.sin(np.arange(2000) / 300)))


def test_train_warns_only_of_the_channels_that_it_uses(tmp_path):
    labels = np.repeat(["rest", "fist"] * 2, 200)
    samples = noise(800, [[*LEVELS[label], 0] for label in labels])
    path = save(tmp_path, text("ch1,ch2,ch3,label", lines(samples, labels)))
    command = "train", path, "--rate", 200, "--config", "hudgins", "-o", tmp_path / "m.emg"
    assert "Channel 3 (ch3) is dead" in cli(*command).err
    assert "Warning" not in cli(*command, "--channels", "1-2").err


def test_reports_name_files_from_the_datas_folder(tmp_path, monkeypatch):
    content = text(lines(noise(300, [9, 9])))
    folder = save_all(tmp_path / "private", {"s1/a.csv": content, "s2/b.csv": content})
    monkeypatch.chdir(tmp_path)
    for paths, expected in (
        ([folder], ["s1/a.csv", "s2/b.csv"]),
        ([Path("private/s1"), folder / "s2"], ["s1/a.csv", "s2/b.csv"]),
        ([folder / "s1/a.csv"], ["a.csv"]),
    ):
        data = with_relative_sources(edgeemg.load(paths, rate=200), paths)
        assert [recording.source for recording in data.recordings] == expected


def test_the_end_of_a_file_of_single_takes_is_the_end_of_each_take():
    training, held_out = prompted(list(LEVELS), 5).split("last=20%")
    assert [(r.first_frame, len(r.samples)) for r in held_out.recordings] == [
        (800, 200), (1800, 200), (2800, 200),
    ]  # fmt: skip
    assert [len(r.samples) for r in training.recordings] == [600] * 3


def test_a_file_that_was_trained_on_in_part_is_known(caplog):
    data = prompted(list(LEVELS), 5)
    model, _ = train_and_test(data, "hudgins", "last=20%")
    assert "were trained on, which flatters" not in caplog.text
    edgeemg.evaluate(model, data)
    assert "were trained on, which flatters" in caplog.text


@pytest.mark.parametrize("fit", [edgeemg.train, edgeemg.cross_validate])
def test_python_reports_late_labels_once(caplog, fit):
    fit(prompted(list(LEVELS) * 2, 2, lag_ms=500), "hudgins")
    assert caplog.text.count("--label-shift-ms 500") == 1


def test_studies_of_single_takes_say_what_to_do(tmp_path):
    files = {f"{label}.csv": text(lines(noise(1000, own))) for label, own in LEVELS.items()}
    data = save_all(tmp_path / "data", files), "--rate", 200, "--pattern", "{label}.csv"
    sweep = "sweep", *data, "-o", tmp_path / "sweep"
    cli("tune", *data, "-o", tmp_path / "m.emg").assert_refused("sweep --test last=30%")
    cli(*sweep).assert_refused("--test last=30%")
    assert "--test last=30%" in cli("select", *data).err
    for command in (sweep, ("select", *data)):
        outcome = cli(*command, "--test", "last=30%")
        assert outcome.status == 0 and "optimistic" in outcome.err


def test_a_coarse_smooth_signal_is_not_taken_for_repeated_rows():
    walk = np.cumsum(np.rint(np.random.default_rng(0).laplace(0, 2, 5000) * 0.9))
    data = Dataset.from_arrays(walk[:, None], 4000)
    assert not any("repeat" in warning for warning in dataset_warnings(data))


def test_normalising_a_force_away_is_reported(caplog):
    force = np.sin(np.arange(2000) / 100) ** 2
    data = Dataset.from_arrays(noise(2000, 5 + 90 * force[:, None]), 200, values={"force": force})
    edgeemg.train(data, "hudgins")
    assert "--normalize none" not in caplog.text
    edgeemg.train(data, "hudgins", normalize="swn")
    assert "--normalize none" in caplog.text
