"""Training and scoring continuous outputs."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LinearRegression
from sklearn.metrics import r2_score
from sklearn.neural_network import MLPRegressor
from sklearn.svm import SVR

import edgeemg
from edgeemg import Dataset, InputError
from edgeemg.evaluation.regression.scores import Track, lag_ms, score_outputs
from edgeemg.evaluation.regression.tracks import run_tracks
from edgeemg.evaluation.splits import repetition_folds
from edgeemg.model.trace import DECISION
from tests import models
from tests.outputs import moving_dataset, regression_model

KINDS = ("ridge", "mlp", "forest", "tree")


def unseen():
    return moving_dataset(reps=1, seed=1)


def changed(data, change):
    return Dataset(tuple(replace(r, values=change(r.values)) for r in data.recordings))


@pytest.mark.parametrize("kind", KINDS)
def test_integers_follow_the_truth_and_the_float_form(kind):
    model = regression_model(kind, backlash=0.01, dead_band=0.03)
    result = edgeemg.evaluate(model, unseen())
    (track,) = run_tracks(model, unseen())
    assert result.r2 > 0.75
    assert result.r2 == pytest.approx(result.float_r2, abs=0.003)
    weighted = r2_score(track.truth, track.outputs, multioutput="variance_weighted")
    assert result.r2 == pytest.approx(weighted)
    assert np.median(np.abs(track.outputs - track.float_outputs)) < 0.01


@pytest.mark.parametrize(
    "estimator",
    [
        LinearRegression(),
        ExtraTreesRegressor(3, max_depth=6),
        MLPRegressor(hidden_layer_sizes=(6,), activation="logistic", solver="lbfgs", max_iter=30),
    ],
)
def test_a_users_own_regressor(estimator):
    result = edgeemg.evaluate(edgeemg.train(moving_dataset(), classifier=estimator), unseen())
    assert 0.75 < result.r2 == pytest.approx(result.float_r2, abs=0.003)


def test_an_output_in_a_tiny_unit_is_learnt_beside_a_huge_one():
    def rescale(values):
        return values * (1e-9, 1e6) + (0, 1e12)

    model = edgeemg.train(changed(moving_dataset(), rescale), **{"classifier.hidden": [16]})
    assert min(edgeemg.evaluate(model, changed(unseen(), rescale)).r2_by_output.values()) > 0.75


def test_memory_is_chosen_where_the_target_trails_the_signal():
    def memory(change):
        model = edgeemg.train(changed(moving_dataset(), change), classifier="ridge")
        return model.spec.regression.memory_ms

    assert memory(lambda values: np.roll(values, 100, axis=0)) == ()
    assert memory(lambda values: np.roll(values, 500, axis=0)) != ()


def test_a_classifiers_preset_keeps_its_features():
    spec = edgeemg.train(moving_dataset(), "hudgins").spec
    assert (spec.features, spec.classifier.kind) == (("mav", "wl", "zc", "ssc"), "ridge")


def test_smoothing_lowers_jitter_and_the_output_at_rest():
    (take,) = unseen().recordings
    rest = models.dataset(seconds=4.0).recordings[0].samples
    values = np.r_[take.values, np.full((len(rest), 2), 5.0)]
    data = Dataset((replace(take, samples=np.r_[take.samples, rest], values=values),))
    plain, backlash, dead_band = (
        edgeemg.evaluate(regression_model("ridge", **options), data)
        for options in ({}, {"backlash": 0.04}, {"dead_band": 0.1})
    )
    assert backlash.jitter_at_rest < 0.8 * plain.jitter_at_rest
    assert backlash.lag_ms > plain.lag_ms
    assert dead_band.output_at_rest < 0.5 * plain.output_at_rest


def test_scores_of_a_known_track():
    model, hops = regression_model("ridge"), np.arange(400)[:, None]
    table = model.regression

    def wave(late):
        return table.rest + np.maximum(np.sin((hops - late) / 9), 0) ** 2 * (30, -20)

    def track(outputs):
        return Track(wave(0), outputs, outputs, np.zeros(len(hops), DECISION))

    assert lag_ms([track(wave(2.5))], 50) == pytest.approx(125, abs=3)
    assert lag_ms([track(wave(-1))], 50) == pytest.approx(-50, abs=3)
    wobble = 0.2 * (table.most - table.least) * (-1) ** hops
    result = score_outputs(model, [track(wave(0) + wobble)])
    assert list(result.rmse.values()) == pytest.approx(wobble[0])
    assert result.jitter_at_rest == pytest.approx(0.4, rel=0.01)


def test_repetitions_decide_the_folds_and_else_time_does():
    folds = repetition_folds(moving_dataset())
    assert [fold.held_out.tags["rep"] for fold in folds] == [("1",), ("2",), ("3",)]
    assert len(repetition_folds(unseen())) == 5


def test_outputs_are_matched_by_name():
    model, (take,) = regression_model("ridge"), unseen().recordings
    swapped = replace(take, values=take.values[:, ::-1], value_names=take.value_names[::-1])
    assert edgeemg.evaluate(model, Dataset((swapped,))) == edgeemg.evaluate(model, unseen())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: edgeemg.train(changed(unseen(), lambda v: v * (1, 0))), "'turn' is constant"),
        (lambda: edgeemg.train(models.dataset(), "proportional"), "--value-column"),
        (lambda: edgeemg.train(models.dataset(), classifier="ridge"), "--value-column"),
        (lambda: edgeemg.train(unseen(), classifier="lda"), "ridge, mlp"),
        (lambda: edgeemg.train(unseen(), classifier=SVR()), "SVR.*Ridge"),
        (lambda: edgeemg.train(unseen(), classifier=LinearDiscriminantAnalysis()), "regressor"),
        (lambda: edgeemg.train(unseen(), vote=3), "decision.vote.*backlash"),
        (lambda: edgeemg.train(unseen(), **{"regression.dead_band": 2}), "dead_band"),
        (lambda: edgeemg.evaluate(regression_model(), models.dataset()), "no outputs"),
        (lambda: edgeemg.evaluate(regression_model(), changed(unseen(), np.ones_like)), "constant"),
        (lambda: edgeemg.calibrate(regression_model(), unseen()), "regression model"),
        (lambda: edgeemg.tune(unseen()), "sweep"),
        (lambda: edgeemg.select(unseen()), "sweep"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
