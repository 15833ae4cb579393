"""Hold, wrong runs, activations and delay, on outputs written by hand."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from edgeemg.data.recording import Span
from edgeemg.evaluation.run import evaluate
from edgeemg.evaluation.steadiness import steadiness
from tests import models

# A hop every half second, so that hop n ends at frame 5 (n + 1).
MODEL = SimpleNamespace(labels=("r", "a", "b"), rest=0, window_frames=5, step_frames=5, rate_hz=10)


def scored(prompts, outputs):
    """One letter a hop; x was never taught, and - is no decision."""
    edges = [0, *(n for n in range(1, len(prompts)) if prompts[n] != prompts[n - 1]), len(prompts)]
    spans = [Span(5 * a, 5 * b, prompts[a], "") for a, b in pairwise(edges)]
    return steadiness(MODEL, [(spans, np.array(["-rab".index(x) - 1 for x in outputs]))])


def test_a_contraction_is_scored_from_its_prompt():
    result = scored("rrrraaaaarrrr", "rrrrrbaa-arrr")
    assert result == (1, 2 / 4, 1.0, 0.0, 1500.0)


@pytest.mark.parametrize(
    ("prompts", "outputs", "runs"),
    [
        ("rraaaarrrr", "rraaaabrbr", 2),  # letting go
        ("rraaaarrrr", "rraaaarara", 0),  # the same gesture again is no other
        ("aaaabbbb", "aaaaaabb", 0),  # late to change
        ("aaarrbbb", "aaarbbbb", 0),  # early to start
        ("aaarrxxx", "aaarrbbb", 0),
        ("rraaaaaa", "brab-bba", 3),
    ],
)
def test_wrong_runs(prompts, outputs, runs):
    result = scored(prompts, outputs)
    assert result.wrong_runs_per_contraction * result.contractions == runs


def test_rest_alone_gives_activations_alone():
    assert scored("r" * 12, "arrab-brrrrr") == (0, None, None, 30.0, None)


def test_missed_contractions_lengthen_the_delay():
    assert scored("raaraaraa", "rrrraarra").onset_delay_ms == 1000
    assert scored("raaraaraa", "rrrraarrr").onset_delay_ms is None
    assert scored("aaaa", "aaaa").onset_delay_ms is None


def test_evaluate_gives_them():
    result = evaluate(models.model(), models.dataset(seconds=2.0, seed=1)).to_json()
    assert result["contractions"] == 9
    assert result["hold"] == pytest.approx(result["smoothed_accuracy"], abs=0.1)
