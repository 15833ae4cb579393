"""profile --max-..."""

import json

import pytest

from tests import models
from tests.support import cli


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    path = tmp_path_factory.mktemp("budgets") / "m.emg"
    models.model(channels=2, classifier="knn", window_ms=400, step_ms=10, vote=3).save(path)
    return lambda *options: cli("profile", path, "--json", *options)


@pytest.mark.slow
def test_each_budget_is_met_at_its_figure_and_missed_just_under_it(profile):
    found = profile().json
    assert sum(found["ram_by_stage"].values()) == found["ram_bytes"]
    assert sum(found["flash_by_stage"].values()) == found["flash_bytes"]
    assert list(found["response_parts_ms"]) == [
        "converter",
        "filters",
        "window",
        "step",
        "computing",
        "decision",
    ]
    assert found["response_parts_ms"]["computing"] == pytest.approx(found["latency_ms"], abs=0.01)
    figures = {
        "--max-ram": (found["ram_bytes"] + found["stack_bytes"], 1, "features"),
        "--max-flash": (found["flash_bytes"], 1, "classifier"),
        "--max-load": (found["cpu_load"], 1e-4, "classifier"),
        "--max-response-ms": (found["response_ms"], 0.1, "window"),
    }
    met = profile(*(word for flag, (most, *_) in figures.items() for word in (flag, most)))
    assert met.json["budget_misses"] == []
    missed = profile(*(w for flag, (most, less, _) in figures.items() for w in (flag, most - less)))
    assert missed.status == 1
    for miss, (flag, (*_, stage)) in zip(
        json.loads(missed.out)["budget_misses"], figures.items(), strict=True
    ):
        assert flag in miss and f"takes most is {stage}" in miss and miss in missed.err


@pytest.mark.slow
def test_on_a_board_a_budget_is_of_the_whole_program(tmp_path):
    models.model().save(tmp_path / "m.emg")
    outcome = cli(
        "profile", tmp_path / "m.emg", "--board", "nucleo-f411re", "--max-ram", 8000, "--json"
    )
    found = json.loads(outcome.out)
    assert found["ram_bytes"] + found["stack_bytes"] < 8000 < found["board"]["ram_bytes"]
    assert outcome.status == 1 and found["fits"] and "rest of the board's program" in outcome.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--max-load 20", "0.2 for 20%"),
        ("--max-ram 0", "above 0"),
        ("--max-response-ms nan", "above 0"),
        ("--max-flash 9000 --port nowhere", "--max-flash"),
    ],
)
def test_refusals(profile, options, words):
    profile(*options.split()).assert_refused(words)
