"""Host timings for pytest-benchmark. bench/compare.py sets them beside LibEMG's."""

from typing import Any

import pytest

import edgeemg
from bench import workloads


@pytest.fixture(scope="module")
def samples() -> Any:
    return workloads.long_recording()[0]


def test_ten_minutes_to_hudgins_features(benchmark: Any, samples: Any) -> None:
    model = workloads.host_model()
    features = benchmark(edgeemg.features, model, samples)
    hops = 1 + (len(samples) - model.window_frames) // model.step_frames
    assert features.shape == (hops, len(model.input_names))


@pytest.mark.parametrize("preset", ["hudgins", "reference", "reference-swn", "default"])
def test_one_hop_to_a_decision(benchmark: Any, samples: Any, preset: str) -> None:
    model = workloads.model(preset)
    stream = edgeemg.Stream(model)
    stream.push(samples[: model.window_frames])
    assert len(benchmark(stream.push, samples[: model.step_frames])) == 1
