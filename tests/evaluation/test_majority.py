"""The share of repetitions that are right by majority."""

from dataclasses import replace

import numpy as np
import pytest

import edgeemg
from edgeemg.data.cutting import split_at
from edgeemg.evaluation.majority import Owners, majority
from edgeemg.model.trace import NO_DECISION
from tests.loading.made_up_files import noise
from tests.loading.samples import lines, save, text
from tests.support import cli

ORDER = ["rest", "fist", "open"] * 3
LEVELS = {"rest": [5, 5], "fist": [90, 20], "open": [20, 90]}


def take(done, seed):
    return noise(200 * len(done), np.repeat([LEVELS[one] for one in done], 200, axis=0), seed)


@pytest.mark.parametrize(
    ("outputs", "right"),
    [
        ([1, 1, 0, 2], 1),
        ([1, 1, 2, 2], 0),
        ([1, 1, NO_DECISION, NO_DECISION], 0),
        ([1, 1, NO_DECISION, 0], 1),
        ([NO_DECISION] * 4, 0),
    ],
)
def test_the_commonest_output_wins_and_a_tie_is_wrong(outputs, right):
    decisions = {"label": np.array([*outputs, 2]), "raw_label": np.ones(5, int)}
    owners, targets = Owners(np.array([0, 0, 0, 0, -1]), ["one"]), np.array([1, 1, 1, 1, -1])
    assert majority([(owners, targets, decisions)]) == (1, right, 1)


def test_a_repetition_counts_once_however_it_is_cut():
    labels = np.repeat(ORDER, 200)
    model = edgeemg.train(edgeemg.Dataset.from_arrays(take(ORDER, 0), 200, labels), "hudgins")
    (whole,) = edgeemg.Dataset.from_arrays(take([*ORDER[:-1], "fist"], 1), 200, labels).recordings
    for recordings, count in (
        ([whole], 9),
        (split_at(whole, [300, 1700]), 9),
        ([replace(whole, tags={"session": day}) for day in "12"], 18),
    ):
        result = edgeemg.evaluate(model, edgeemg.Dataset(recordings))
        assert (result.repetitions, result.repetitions_right) == (count, pytest.approx(8 / 9))
    single = edgeemg.Dataset.from_arrays(
        take(np.repeat(ORDER[:3], 3), 2), 200, np.repeat(ORDER[:3], 600)
    )
    assert edgeemg.cross_validate(single, "hudgins").repetitions == 3


@pytest.mark.slow
def test_train_evaluate_and_the_report_show_it(tmp_path):
    path = save(tmp_path, text("ch1,ch2,label", lines(take(ORDER, 0), np.repeat(ORDER, 200))))
    model, page = tmp_path / "m.emg", tmp_path / "page.html"
    line = "Repetitions: 100.0% of 9 right by majority"
    assert line in cli("train", path, "--rate", 200, "--config", "hudgins", "-o", model).out
    assert line in cli("evaluate", model, path).out
    found = cli("report", model, path, "-o", page, "--json").json["evaluation"]
    assert (found["repetitions"], found["repetitions_right"]) == (9, 1)
    assert "of 9 repetitions right by majority" in page.read_text()
