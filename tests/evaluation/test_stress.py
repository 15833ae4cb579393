"""The stress table, and the faults behind it."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from edgeemg.data.dataset import Dataset
from edgeemg.data.signal_faults import KINDS, Scene, SignalFault, level_of
from edgeemg.evaluation import stress as stressing
from edgeemg.evaluation.stress import stress
from edgeemg.training.train import train
from tests import models

LEVEL, OFFSETS = 1000.0, np.array([5e4, -2e4, 0])


def with_fault(name, value=None):
    rng = np.random.default_rng(0)
    sound = np.rint(OFFSETS + rng.normal(0, [LEVEL, 2 * LEVEL, 3 * LEVEL], (2000, 3)))
    scene = Scene(1000, LEVEL, OFFSETS)
    return sound, SignalFault(name, value).apply(sound, np.arange(2000) / 1000, scene, rng)


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.takes == "channel"])
def test_a_channels_fault_leaves_the_others_alone(name):
    sound, faulty = with_fault(name, 2)
    assert (faulty != sound).any(axis=0).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("name", "levels"),
    [("turn", [3, 1, 2]), ("mirror", [3, 2, 1]), ("gain", [0.5, 1, 1.5]), ("off", [0.005] * 3)],
)
def test_each_electrode_keeps_its_offset(name, levels):
    faulty = with_fault(name)[1]
    np.testing.assert_allclose(faulty.std(axis=0) / LEVEL, levels, rtol=0.1)
    np.testing.assert_allclose(faulty.mean(axis=0), OFFSETS, atol=0.2 * LEVEL)


def test_the_level_is_that_of_the_contractions():
    noise = np.random.default_rng(0).normal(0, 1, (5000, 2))
    signal = 9e5 + noise * np.where(np.arange(5000) < 4000, 10, 1000)[:, None]
    assert level_of([signal], 1000) == pytest.approx(1000, rel=0.1)


def test_the_guard_withdraws_what_would_move_a_hand():
    data = models.dataset(seed=1)
    guarded = models.model("default")
    bare = replace(guarded, preprocessor=replace(guarded.preprocessor, guard=None))
    on, off = ({row.fault: row for row in stress(model, data)} for model in (guarded, bare))
    assert on["none"] == off["none"]
    assert (on["none"].accuracy > 0.9, on["none"].withdrawn) == (True, 0)
    for fault in ("flat", "rail"):
        assert (on[fault].moves_at_rest, on[fault].withdrawn) == (0, 1)
    assert off["rail"].moves_at_rest > 0.2
    assert on["turn"].accuracy < 0.6


def test_the_table_does_not_depend_on_the_datas_scale():
    def table(factor):
        training, test = (
            Dataset([replace(r, samples=r.samples * factor, unit=None) for r in data.recordings])
            for data in (models.dataset(), models.dataset(seed=1))
        )
        return [astuple(row)[2:] for row in stress(train(training, "default"), test)]

    np.testing.assert_allclose(table(2.0**-30), table(2.0**10), atol=0.05)


def test_a_large_set_is_cut_down_and_one_without_labels_gives_what_it_can(monkeypatch):
    monkeypatch.setattr(stressing, "_MOST_VALUES", 10_000)
    monkeypatch.setattr(stressing, "_EXCERPT_SECONDS", 1)
    data = Dataset.from_arrays(models.counts(models.model(), 8000), 1000, unit="counts")
    assert [len(one.samples) for one in stressing._excerpts(models.model(), data)] == [1000] * 2
    assert astuple(stress(models.model(), data)[1])[2:] == (None, None, None, 1.0, None, None)
