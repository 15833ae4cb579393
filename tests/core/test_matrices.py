"""The products, the logarithm and the compact tables, where their loops have edges."""

from dataclasses import replace

import numpy as np
import pytest

import edgeemg
from edgeemg.core import pipeline as core
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.data.units import COUNT_MAX
from edgeemg.export.c.sources import c_files
from edgeemg.model.memory import plan_of
from edgeemg.model.tables.base import TableError
from edgeemg.reference import pipeline as reference
from tests import strategies, wearers
from tests.golden.make import HERE
from tests.models import assert_same_trace


@pytest.mark.parametrize("channels", [1, 5, 20])
def test_no_cut_of_the_runs_changes_a_bit_even_at_full_scale(channels):
    window = {"length_ms": 150, "step_ms": 64}
    config = {"features": ["logcov", "dlogcov"], "filters": [], "window": window}
    model = strategies.trained_on_noise(config, channels)
    copies = np.repeat(np.resize([COUNT_MAX, -COUNT_MAX], (200, 1)), channels, axis=1)
    counts = np.vstack([strategies.mixed_signal(0, 300, channels), copies, 0 * copies])
    counts = counts.astype(np.int32)
    expected = reference.trace(model, counts)
    for block in (1, 19, 62, 63, 64):
        assert_same_trace(core.trace(model, counts, block), expected)


def test_the_logarithm_finds_its_constants_past_those_of_running_features():
    model = strategies.trained_on_noise({"features": ["hjorth", "tdar", "logcov", "dlogcov"]}, 3)
    assert plan_of(model.preprocessor).feeding.feeders
    counts = strategies.mixed_signal(0, 700, 3)
    assert_same_trace(core.trace(model, counts, 37), reference.trace(model, counts))


@pytest.mark.slow
def test_a_ring_of_an_odd_size_runs_on_cortex_m():
    data = synthetic_dataset(5, 1260, [f"g{n}" for n in range(5)], 2, 0.6, ring=True)
    model = edgeemg.train(data, "everyday")
    x = np.vstack([one.samples[:400] for one in data.recordings[:4]])[:, ::-1].copy()
    x[500:, 2] = 0
    assert {decision.left_out for decision in edgeemg.predict(model, x)} >= {3}
    moved = edgeemg.Dataset.from_arrays(x, data.rate_hz, unit=data.unit)
    assert edgeemg.verify(model, moved, "cortex-m4").failure is None


def test_a_model_brings_only_its_own_logarithm():
    def sources(model):
        return {path.rpartition("/")[2] for path in c_files(model)} & {"jacobi.c", "inversion.c"}

    assert sources(wearers.model()) == {"inversion.c"}
    assert sources(edgeemg.load_model(HERE / "everyday-quick-v2.emg")) == {"jacobi.c"}


def test_no_pattern_overflows_the_placing_sums():
    table = wearers.model().classifier
    most = np.full_like(table.donning.placing_weights, 32767)
    for donning in (table.donning, replace(table.donning, placing_weights=most)):
        weights = table.ring.folded(donning).placing_weights.astype(np.int64)
        assert 1 << 14 < np.abs(weights).sum(axis=(0, 2, 3)).max() < 1 << 16


@pytest.mark.parametrize(
    ("name", "field", "change"),
    [
        ("precision", "matrix", np.triu),
        ("precision", "inverses", lambda values: values[1:]),
        ("precision", "shift", lambda _: 32),
        ("ring_screen", "shares", lambda values: np.full_like(values, -(1 << 31))),
        ("rational_log", "poles", lambda values: values // 64),
        ("rational_log", "shifts", lambda values: values - 7),
    ],
)
def test_an_unsafe_table_is_refused(name, field, change):
    model, part = wearers.model(), "preprocessor" if name == "rational_log" else "classifier"
    table = getattr(getattr(model, part), name)
    damaged = replace(table, **{field: change(getattr(table, field))})
    with pytest.raises(TableError):
        replace(model, **{part: replace(getattr(model, part), **{name: damaged})})
