"""train, evaluate and predict, as a user runs them."""

import csv

import numpy as np
import pytest

from edgeemg.loading.files.writing import write_dataset
from tests import models
from tests.support import AWKWARD_LABELS, cli

KEYS = {"accuracy", "balanced_accuracy", "macro_f1", "float_accuracy", "agreement", "windows"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_dataset("data", models.dataset(labels=AWKWARD_LABELS), synthetic=True)
    return tmp_path


def table(path, rows=600, labels="ab", channels=2):
    values = np.random.default_rng(0).normal(0, 1, (rows, channels)).round(3)
    names = [f"emg{n}" for n in range(channels)]
    lines = [",".join([*names, "label"])]
    for index, row in enumerate(values):
        lines.append(",".join([*map(str, row), labels[index * len(labels) // rows]]))
    path.write_text("\n".join(lines) + "\n")
    return lines


def test_train_evaluate_and_predict_tell_the_same_story(folder):
    trained = cli("train", "data", "--test", "rep=3", "-o", "m.emg", "--json").json
    evaluated = cli("evaluate", "m.emg", "data", "--where", "rep=3", "--json").json
    assert {key: trained[key] for key in KEYS} == {key: evaluated[key] for key in KEYS}
    assert cli("predict", "m.emg", "data", "--where", "rep=3", "-o", "out.csv").status == 0
    with (folder / "out.csv").open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == trained["windows"]
    assert np.mean([row["raw_label"] == row["true_label"] for row in rows]) == trained["accuracy"]
    assert {row["true_label"] for row in rows} == {*AWKWARD_LABELS} - {"=1+1"} | {"'=1+1"}
    text = cli("evaluate", "m.emg", "data")
    assert all(label in text.out for label in AWKWARD_LABELS)
    assert "synthetic" in text.out
    assert "8 of these recordings were trained on" in text.err


def test_a_selection_that_a_second_one_replaces_does_not_pass_silently(folder):
    outcome = cli("train", "data", "--test", "rep=1", "--test=rep=3", "-o", "m.emg")
    assert "Only the last --test counts" in outcome.err
    assert "Only the last" not in cli("evaluate", "m.emg", "data", "--where", "rep=3").err


def test_without_a_test_selection_every_repetition_is_scored_once(folder):
    assert cli("train", "data", "-o", "m.emg", "--json").json["windows"] == 12 * 17


def test_one_repetition_gives_an_accuracy_marked_as_optimistic(folder):
    outcome = cli("train", "data", "--where", "rep=1", "-o", "m.emg", "--json")
    assert outcome.json["optimistic"] is True and outcome.json["accuracy"] > 0.9
    assert "only one take" in outcome.err and "gap" in outcome.err
    assert (folder / "m.emg").exists()


def test_folds_too_small_to_train_on_cost_only_the_accuracy(folder):
    write_dataset("tiny", models.dataset(2, 1000, ("a", "b"), 2, 0.3), synthetic=True)
    outcome = cli("train", "tiny", "--classifier", "knn", "-o", "m.emg", "--json")
    assert outcome.json["accuracy"] is None
    assert "not measured" in outcome.err
    assert (folder / "m.emg").exists()


def test_flags_reach_the_spec(folder):
    flags = ["--classifier", "knn", "--set", "classifier.k=3", "--features", "rms,zc"]
    flags += ["--normalize", "swn", "--window-ms", "150", "--step-ms", "30", "--vote", "5"]
    assert cli("train", "data", "--test", "rep=1", *flags, "-o", "m.emg").status == 0
    model = cli("inspect", "m.emg", "--json").json
    assert (model["classifier"], model["spec"]["classifier"]["k"]) == ("knn", 3)
    assert (model["window_frames"], model["step_frames"], model["inputs"]) == (150, 30, 8)
    assert (model["normalize"], model["spec"]["decision"]["vote"]) == ("swn", 5)


def test_bad_input_gets_one_paragraph_and_leaves_the_earlier_model(folder):
    def train(*arguments):
        return cli("train", "t.csv", "-o", "m.emg", *arguments)

    models.model().save("m.emg")
    earlier, path = (folder / "m.emg").read_bytes(), folder / "t.csv"
    lines = table(path)
    train().assert_refused("t.csv", "--rate")
    cli("evaluate", "m.emg", "t.csv").assert_refused("t.csv", "2 channels", "takes 4")
    (folder / "s.toml").write_text("windw = 3")
    train("--rate", 1000, "--config", "s.toml").assert_refused("s.toml", "windw", "window")
    train("--rate", 1000, "--features", "mav,rsm").assert_refused("'rsm'")
    train("--rate", 1000, "--config", "nope").assert_refused("nope", "hudgins")
    cli("train", "t.csv", "--rate", 1000, "-o", "t.csv").assert_refused("one of the inputs")
    path.write_text("\n".join([*lines[:9], "1.0,a", *lines[9:]]))
    train("--rate", 1000).assert_refused("t.csv", "10")
    path.write_text("\n".join([*lines[:9], "1.0,NaN,a", *lines[9:]]))
    train("--rate", 1000).assert_refused("t.csv", "10")
    table(path, labels="a")
    train("--rate", 1000).assert_refused("t.csv", "only the class a")
    table(path, rows=150)
    train("--rate", 1000).assert_refused("t.csv", "shorter than the window")
    table(path, channels=4)
    cli("predict", "m.emg", "t.csv", "--rate", 500, "-o", "o.csv").assert_refused("500 Hz", "1000")
    cli("evaluate", "m.emg", "t.csv").assert_refused("t.csv", "model's labels")
    assert (folder / "m.emg").read_bytes() == earlier
    (folder / "m.emg").write_bytes(earlier[:-200])
    cli("evaluate", "m.emg", "data").assert_refused("m.emg", "damaged")


def test_the_everyday_preset_is_mentioned_only_without_a_config(tmp_path):
    write_dataset(tmp_path / "data", models.dataset(2, 500))
    command = ("train", tmp_path / "data", "--test", "rep=3", "-o", tmp_path / "m.emg")
    assert "--config everyday" in cli(*command).out
    assert "--config everyday" not in cli(*command, "--config", "default").out
