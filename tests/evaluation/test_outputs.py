"""Every command reports, and chooses by, what a device would output."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import edgeemg
from edgeemg.data.recording import Span
from edgeemg.loading.files.writing import write_dataset
from edgeemg.text import output_shares
from tests import models
from tests.outputs import moving_dataset
from tests.support import cli
from tests.wrist import changed, on_the_wrist, reported

STRICT = {"decision.reject": 0.97, "decision.vote": 5}
FLAGS = ("--config", "hudgins", "--set", "decision.reject=0.97", "--set", "decision.vote=5")


def murky(seed=0):
    """Gestures that noise makes hard to tell apart."""
    data, rng = models.dataset(reps=4, seed=seed), np.random.default_rng(seed)
    loud = max(recording.samples.std(axis=0).max() for recording in data.recordings)
    return changed(data, lambda x: np.rint(x + rng.normal(0, 0.5 * loud, x.shape)).astype(np.int32))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("outputs") / "data"
    write_dataset(path, murky(), synthetic=True)
    return path


@pytest.mark.parametrize(
    "command",
    [("train",), ("select", "--keep", 4), ("tune", "--steps", 2)],
    ids=lambda command: command[0],
)
def test_training_commands_print_the_outputs_of_the_model_that_they_write(
    command, folder, tmp_path
):
    arguments = (*command, folder, *FLAGS, "--test", "rep=4", "-o", tmp_path / "m.emg")
    found = cli(*arguments, "--json").json
    outputs = on_the_wrist(edgeemg.load_model(tmp_path / "m.emg"), murky().select("rep=4"))
    assert reported(found) == pytest.approx(outputs)
    assert found["smoothed_accuracy"] == found["outputs_right"] < found["accuracy"] - 0.1
    assert f"Outputs: {output_shares(*outputs)}" in cli(*arguments).out


def test_evaluate_and_the_page_give_the_outputs(folder, tmp_path):
    model = edgeemg.train(murky().select("rep=1-3"), "hudgins", **STRICT)
    model.save(tmp_path / "m.emg")
    outputs = on_the_wrist(model, murky().select("rep=4"))
    arguments = (tmp_path / "m.emg", folder, "--where", "rep=4")
    assert output_shares(*outputs) in cli("evaluate", *arguments).out
    found = cli("report", *arguments, "-o", tmp_path / "r.html", "--json").json
    assert reported(found["evaluation"]) == pytest.approx(outputs)
    page = (tmp_path / "r.html").read_text()
    assert all(f"{share:.1%}" in page[: page.index("Confusion")] for share in outputs)
    for row in found["stress"]:
        assert row["outputs_right"] + row["wrong_moves"] + row["outputs_still"] == pytest.approx(1)


@pytest.mark.parametrize("metric", ["accuracy", "balanced_accuracy", "macro_f1"])
def test_a_sweep_of_the_decision_stage_ranks_by_outputs(metric, tmp_path):
    grid = {"decision.reject": [0.97, 0], "decision.vote": [1, 7]}
    result = edgeemg.sweep(murky(), grid, "hudgins", test="rep=4", metric=metric, resume=False)
    training, held_out = murky().split("rep=4")
    for cell in result.cells:
        model = edgeemg.train(training, "hudgins", **cell.settings)
        assert reported(cell) == pytest.approx(on_the_wrist(model, held_out))
        assert cell.accuracy == edgeemg.evaluate(model, held_out).accuracy
        assert list(cell.scores.values()) == [getattr(cell, metric)]
        assert list(cell.output_scores.values()) == [getattr(cell, result.ranked_by)]
    assert len({cell.accuracy for cell in result.cells}) == 1
    assert result.best() is max(result.cells, key=lambda cell: getattr(cell, result.ranked_by))
    assert result.best().settings["decision.reject"] == 0
    result.write_csv(tmp_path / "s.csv")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert float(rows[0]["outputs_still"]) == pytest.approx(result.cells[0].outputs_still, abs=1e-4)


def test_each_point_of_a_selection_gives_its_outputs():
    result = edgeemg.select(murky(), "hudgins", test="rep=4", keep=3, **STRICT)
    kept = murky().select({"label": result.kept, "rep": 4})
    point = next(point for point in result.curves[result.rule] if point.classes == 3)
    assert reported(point) == pytest.approx(on_the_wrist(result.model, kept))


@pytest.mark.parametrize("command", ["train -o m.emg", "sweep --seed 0,1", "select"])
def test_outputs_far_under_the_accuracy_are_warned_of(command, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    said = cli(*command.split(), folder, "--config", "hudgins", "--set", "decision.reject=1").err
    assert "but the output on only" in said


def test_a_dead_electrode_is_named_and_the_wearer_is_not_blamed(tmp_path):
    dead = changed(models.dataset(seed=3), lambda x: x * [1, 1, 0, 1])
    write_dataset(tmp_path / "d", dead, synthetic=True)
    models.model().save(tmp_path / "m.emg")
    for command in (("evaluate",), ("report", "-o", tmp_path / "r.html")):
        said = cli(*command, tmp_path / "m.emg", tmp_path / "d").err
        assert "withdraws 100%" in said and "flat on ch3" in said and "chance" not in said
    assert "The guard withdraws 100%" in (tmp_path / "r.html").read_text()


def ignoring_prompts(labels):
    rest = models.dataset(labels=("rest", "fist"), reps=4 * len(labels), seconds=4.0).select(
        "label=rest"
    )
    return edgeemg.Dataset(
        [
            replace(r, spans=(Span(0, len(r.samples), labels[n // 4], str(n % 4 + 1)),), tags={})
            for n, r in enumerate(rest.recordings)
        ]
    )


@pytest.mark.parametrize(
    ("labels", "command"),
    [
        ("ab", "train -o m.emg"),
        ("abcd", "train -o m.emg"),
        ("ab", "sweep --seed 0,1"),
        ("abcd", "select"),
        ("abcd", "select --keep 4"),
    ],
)
def test_an_accuracy_near_chance_is_warned_of(labels, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_dataset("data", ignoring_prompts(labels), synthetic=True)
    said = cli(*command.split(), "data", "--config", "hudgins").err
    assert "chance" in said and "did not follow the prompts" in said


def test_a_regression_that_learns_nothing_is_warned_of(caplog):
    rng = np.random.default_rng(0)
    noise = changed(moving_dataset(), lambda x: np.rint(rng.normal(0, 1000, x.shape)))
    edgeemg.cross_validate(noise, "hudgins")
    assert "chance" in caplog.text


def test_good_scores_get_no_warning(caplog):
    edgeemg.cross_validate(models.dataset(), "hudgins")
    assert not caplog.text


def two_people(**naming):
    return edgeemg.Dataset(
        [
            replace(recording, **{field: make(seed) for field, make in naming.items()})
            for seed in (1, 2)
            for recording in models.dataset(seed=seed).recordings
        ]
    )


def test_pooled_people_are_named_with_the_way_to_hold_one_out(tmp_path):
    write_dataset(tmp_path / "d", two_people(tags=lambda n: {"subject": f"Al {n}"}), synthetic=True)
    command = ("train", tmp_path / "d", "-o", tmp_path / "m.emg", "--config", "hudgins")
    for test in ((), ("--test", "rep=3")):
        said = cli(*command, *test).err
        assert "2 people are pooled (Al 1, Al 2)" in said
        assert """--test 'subject="Al 2"'""" in said
    followed = cli(*command, "--test", 'subject="Al 2"')
    assert followed.status == 0 and "pooled" not in followed.err


def test_people_are_also_told_apart_by_the_names_of_their_files(caplog):
    edgeemg.train(two_people(source=lambda n: f"/home/user1/Participant{n}/a.csv"), "hudgins")
    assert "pooled (participant1, participant2)" in caplog.text and "{subject}" in caplog.text
    edgeemg.train(two_people(source=lambda n: f"set/S{n}/a.csv"), "hudgins")
    assert "seem to be pooled (s1, s2)" in caplog.text
    caplog.clear()
    edgeemg.train(two_people(source=lambda n: f"/home/user1/day{n}/a.csv"), "hudgins")
    assert "pooled" not in caplog.text


@pytest.mark.parametrize("ring", [(), ("--ring",)])
def test_everyday_on_continuous_outputs_says_what_it_drops(ring, tmp_path):
    write_dataset(tmp_path / "d", moving_dataset(), synthetic=True)
    command = ("train", tmp_path / "d", "-o", tmp_path / "m.emg", "--test", "last=30%", *ring)
    said = cli(*command, "--config", "everyday").err
    assert "neither follows a turned band" in said and "failed channel" in said
    assert ("does not follow a turned band" in cli(*command, "--config", "hudgins").err) == bool(
        ring
    )


def test_decisions_differ_when_any_field_does():
    model = models.model("proportional")
    samples = moving_dataset().recordings[0].samples
    sound, silent = edgeemg.predict(model, samples), edgeemg.predict(model, 0 * samples)
    assert sound == edgeemg.predict(model, samples)
    assert sound != silent and sound[-1] != silent[-1]
    assert sound[-1]._asdict()["outputs"] == sound[-1].outputs
    assert silent[-1]._asdict()["fault"] == "flat"
    assert edgeemg.Decision(**json.loads(json.dumps(sound[-1]._asdict()))) == sound[-1]


@pytest.mark.parametrize(
    "field",
    [
        {"fault": "rail"},
        {"fault_channel": 2},
        {"left_out": 1},
        {"turn": 0.25},
        {"mirrored": True},
        {"novel": True},
    ],
)
def test_a_decision_is_still_a_tuple_of_six(field):
    six = ("fist", "fist", 0.5, 0.25, 200, 0)
    plain, other = edgeemg.Decision(*six, turn=0.0), edgeemg.Decision(*six, **field)
    assert plain == edgeemg.Decision(*six) != other
    assert plain == tuple(other) == six and len({plain, other}) == 2
    assert tuple(plain._asdict()) == plain._fields
    assert other._asdict() == plain._asdict() | field
