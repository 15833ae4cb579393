import signal
import time

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import PredefinedSplit, cross_val_predict

from edgeemg.spec.classifiers import LdaSpec, RbfSvmSpec
from edgeemg.spec.config import as_config
from edgeemg.studies.trials import checked_spec, every_nth
from edgeemg.studies.tuning.annealing import Annealer
from edgeemg.studies.tuning.score import held_out_labels
from edgeemg.studies.tuning.search import Objective, Space
from edgeemg.training.preprocessor import fit_preprocessor
from edgeemg.training.windows import labelled_windows
from tests.models import dataset

START = np.full((2, 3), 5)
GOAL = np.array([[0, 17, 39], [30, 30, 8]])


def space_of(data, config="gupta", **settings):
    return Space.of(checked_spec(as_config(config).with_settings(settings), data), data.channels)


def nearness(state):
    assert state.min() >= 0 and state.max() < 40
    return -np.abs(state - GOAL).sum() / 100


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"onset.hold_ms": 0},
        {"onset.hold_ms": 90, "thresholds.trailing_s": 0.5},
        {"thresholds.ssc": {"value": 0.1, "unit": "training-rms"}, "features": "ssc,corr,zc"},
        {"normalize": "swn", "weighting": "up-down-linear", "division": "od2"},
    ],
)
def test_looked_up_features_and_onsets_are_the_cores(settings):
    data = dataset(seconds=1.5)
    space = space_of(data, **settings)
    objective = Objective(space, data)
    state = np.random.default_rng(1).integers(10, 38, space.start.shape)
    state[0] = np.searchsorted(space.grid, 0.95)  # an onset that comes and goes
    windows = labelled_windows(
        fit_preprocessor(space.spec_at(state), data).preprocessor, data, data.labels
    )
    windows = windows.take(every_nth(windows.targets, 10))

    errors = np.abs(objective.counts.features_at(state) - windows.values)
    assert errors.max() <= 1 and np.mean(errors > 0) < 0.002  # a step may lie on a threshold
    assert np.any(objective.counts.features_at(space.start) != windows.values)
    assert 0 < windows.idle.mean() < 1
    np.testing.assert_array_equal(objective.idle_at(state), windows.idle)


def test_muting_windows_costs_score():
    data = dataset()
    space = space_of(data)
    objective, deaf = Objective(space, data), space.start
    deaf[0] = len(space.grid) - 1
    assert objective.idle_at(deaf).all()
    assert objective(deaf) < 0.5 < 0.8 < objective(space.start)


def test_zero_thresholds_are_tuned_only_where_no_others_are():
    assert list(space_of(dataset()).thresholds) == ["onset", "zc", "wamp"]
    assert list(space_of(dataset(), "hudgins").thresholds) == ["zc", "ssc"]


def test_the_stand_in_is_lda_for_linear_classifiers_and_bends_for_others():
    rng = np.random.default_rng(0)
    features, folds, learned = rng.normal(size=(600, 2)), np.arange(600) % 5, np.ones(600, bool)
    bands = np.digitize(features[:, 0] + rng.normal(0, 0.5, 600), [-1, 0.2])
    lda = cross_val_predict(
        LinearDiscriminantAnalysis(), features, bands, cv=PredefinedSplit(folds)
    )
    assert np.mean(held_out_labels(LdaSpec(), features, bands, folds, learned) == lda) > 0.99
    ring = (np.hypot(*features.T) > 1.2).astype(int)
    assert np.mean(held_out_labels(LdaSpec(), features, ring, folds, learned) == ring) < 0.7
    assert np.mean(held_out_labels(RbfSvmSpec(), features, ring, folds, learned) == ring) > 0.9


def test_the_stand_in_never_learns_the_fold_that_it_labels():
    rng = np.random.default_rng(0)
    features, targets = rng.normal(size=(200, 150)), rng.integers(2, size=200)
    labels = held_out_labels(LdaSpec(), features, targets, np.arange(200) % 5, np.ones(200, bool))
    assert np.mean(labels == targets) < 0.62


def test_annealing_finds_the_peak_and_repeats_itself():
    first, again, other = (
        Annealer(seed, steps=800).maximise("", nearness, START, 40) for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first.best, GOAL)
    assert np.diff(first.scores).min() < 0
    assert first.scores == again.scores != other.scores


def test_a_threshold_that_changes_nothing_keeps_its_start():
    found = Annealer(0).maximise("", lambda state: -np.abs(state[0] - GOAL[0]).sum(), START, 40)
    np.testing.assert_array_equal(found.best, [GOAL[0], START[1]])


def test_searches_share_the_budget(monkeypatch):
    calls = []
    monkeypatch.setattr(time, "monotonic", lambda: len(calls))  # a second for each score
    annealer = Annealer(0, searches=2, steps=1000, budget=100)
    for _ in range(2):
        found = annealer.maximise("", lambda s: calls.append(s) or nearness(s), START, 40)
        assert 45 <= len(found.scores) <= 50
    assert annealer.out_of_time and len(calls) <= 104


def test_the_first_interrupt_keeps_the_best_and_the_second_raises(usual_interrupts):
    seen = []

    def score(state):
        seen.append(nearness(state))
        if len(seen) == 30:
            signal.raise_signal(signal.SIGINT)
        return seen[-1]

    annealer = Annealer(0)
    with annealer.catching_interrupt():
        found = annealer.maximise("", score, START, 40)
        assert len(found.scores) == 30 and nearness(found.best) == max(seen) > seen[0]
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
