"""The estimated response time, against steps played through the core."""

import numpy as np
import pytest

import edgeemg
from bench.response import estimate, step_times_ms
from tests import models

LOWPASS = [{"kind": "rectify"}, {"kind": "lowpass", "hz": 3, "order": 2}]


def levels(rate_hz, seed):
    """Two levels of noise, between which a classifier of MAV changes halfway."""
    rng = np.random.default_rng(seed)
    arrays = [rng.normal(0, rms, (3 * rate_hz, 8)) for rms in (1e4, 2e4) * 2]
    return edgeemg.Dataset.from_arrays(arrays, rate_hz, ["rest", "fist"] * 2, unit="counts")


@pytest.mark.parametrize(
    ("rate_hz", "settings"),
    [
        (1000, {}),
        (2000, {"window_ms": 100, "step_ms": 10}),
        (250, {"window_ms": 400, "step_ms": 100}),
        (1000, {"vote": 5}),
        (1000, {"vote": 4, "step_ms": 20}),
        (1000, {"window.weighting": "up-linear"}),
        (1000, {"window.weighting": "down-linear"}),
        (1000, {"filters": LOWPASS}),
        (2000, {"filters": [{"kind": "decimate", "factor": 8}], "window_ms": 300}),
    ],
)
def test_the_estimate_is_the_mean_time_of_a_step(rate_hz, settings):
    model = edgeemg.train(levels(rate_hz, 0), "hudgins", features="mav", **settings)
    played = np.mean(step_times_ms(model, levels(rate_hz, 1), phases=40))
    assert estimate(model) == pytest.approx(played, abs=8)


@pytest.mark.parametrize("gate", [False, True])
def test_everyday_s_wait_is_within_a_hop_of_a_step_s(gate):
    training, held_out = models.dataset(seconds=2.0).split("rep=3")
    model = edgeemg.train(training, "everyday", **{"decision.gate": gate})
    assert estimate(model) == pytest.approx(np.median(step_times_ms(model, held_out)), abs=50)
