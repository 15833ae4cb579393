from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import edgeemg
from edgeemg.studies.selection.order import Gaussian, divergence, orders
from edgeemg.studies.trials import every_nth, fit_thinned
from tests.studies.folders import save
from tests.support import AWKWARD_LABELS, cli, real_data

QUICK = {"classifier": "lda", "step_ms": 50}
FLAGS = ("--classifier", "lda", "--step-ms", 50)
# The loudness of each channel. Gestures a and b are the same.
LEVELS = {"a": (5, 1), "b": (5, 1), "c": (1, 5), "d": (5, 5), "rest": (1, 1)}


def twins(reps=4, seed=0, frames=1000):
    """Synthetic noise."""
    rng = np.random.default_rng(seed)
    keys = [(rep, label) for rep in range(1, reps + 1) for label in LEVELS]
    arrays = [rng.normal(0, LEVELS[label], (frames, 2)) for _, label in keys]
    reps, labels = map(list, zip(*keys, strict=True))
    return edgeemg.Dataset.from_arrays(arrays, 500, labels, reps=reps)


def on_a_line(*means):
    return [Gaussian(np.array([mean], float), np.eye(1)) for mean in means]


def test_divergence_is_the_expected_log_ratio():
    p = Gaussian(np.array([0.0, 1]), np.array([[2, 0.5], [0.5, 1]]))
    q = Gaussian(np.array([1.0, -1]), np.array([[1, -0.3], [-0.3, 3]]))
    of_p, of_q = (multivariate_normal(own.mean, own.covariance) for own in (p, q))
    draws = of_p.rvs(200_000, random_state=0)
    expected = np.mean(of_p.logpdf(draws) - of_q.logpdf(draws))
    assert divergence(p, q) == pytest.approx(expected, rel=0.01)
    assert divergence(p, p) == pytest.approx(0)


def test_a_pool_has_the_moments_of_its_parts_together():
    pool = Gaussian.pooling(on_a_line(0, 4))
    assert (pool.mean.item(), pool.covariance.item()) == (2, 5)


def test_the_rules_differ_on_a_gesture_between_two_chosen_ones():
    assert orders(on_a_line(0, 5, 9, 10), rest=0) == {"max-min": [0, 3, 1, 2], "pool": [0, 3, 2, 1]}


def test_without_rest_the_most_different_pair_comes_first():
    assert orders(on_a_line(4, 0, 3, 10), rest=None)["max-min"] == [1, 3, 0, 2]


def test_constant_and_scarce_features_give_finite_divergences():
    wide = np.random.default_rng(0).normal(size=(3, 20))
    assert 0 < divergence(Gaussian.fit(wide), Gaussian.fit(np.zeros((2, 20)))) < np.inf


def test_a_twin_comes_last_and_the_curve_shows_why():
    result = edgeemg.select(twins(), test="rep=4", keep=4, **QUICK)
    assert result.order[0] == "rest" and result.order[-1] in "ab"
    assert result.orders["sequential"] == ("rest", "a", "b", "c", "d")
    ordered, sequential = result.curves["max-min"], result.curves["sequential"]
    assert [point.classes for point in ordered] == [2, 3, 4, 5]
    assert ordered[2].accuracy == 1 and sequential[2].accuracy < 0.9
    assert ordered[3] == sequential[3]
    assert set(result.model.labels) == set(result.kept) == set(result.order[:4])
    assert result.evaluation.accuracy == 1 and result.evaluation.windows == 4 * 33


def test_the_curve_is_what_train_would_measure():
    result = edgeemg.select(twins(), test="rep=4", **QUICK)
    training, held_out = twins().select("label=rest,a,b").split("rep=4")
    expected = edgeemg.evaluate(edgeemg.train(training, "delao", **QUICK), held_out)
    point = result.curves["sequential"][1]
    assert point.accuracy == expected.accuracy < 1
    assert point.balanced_accuracy == expected.balanced_accuracy


@pytest.mark.parametrize("test", ["rep=4", None])
def test_held_out_repetitions_do_not_sway_the_order(test):
    data = twins()
    last = result_of(data, test).order[-1]
    loud = [
        replace(r, samples=r.samples * 20) if r.spans[0][2:] == (last, "4") else r
        for r in data.recordings
    ]
    assert result_of(edgeemg.Dataset(loud), test).orders == result_of(data, test).orders
    assert result_of(edgeemg.Dataset(loud), "rep=1").order[-1] != last


def result_of(data, test):
    return edgeemg.select(data, test=test, **QUICK)


def test_many_overlapping_windows_are_thinned_but_no_class_vanishes():
    assert every_nth(np.array([0] * 10 + [1] * 2), 5).tolist() == [0, 5, 10, 11]
    data = twins(reps=1, frames=15_000)
    whole = edgeemg.train(data, "delao", classifier="lda")
    assert len(whole.training_features.inputs) == 5 * 2961
    assert len(fit_thinned(data, whole.spec).training_features.inputs) == 5 * 1481


def test_the_command_keeps_labels_as_text(tmp_path):
    data = save(twins(), tmp_path / "data", dict(zip("abcd", AWKWARD_LABELS, strict=True)))
    model, page = tmp_path / "m.emg", tmp_path / "page.html"
    arguments = ("select", *data, *FLAGS, "--rule", "pool", "--keep", 3)
    found = cli(*arguments, "-o", model, "--report", page, "--json").json
    assert found["order"] == found["orders"]["pool"]
    assert set(found["order"]) == {"rest", *AWKWARD_LABELS}
    assert set(edgeemg.load_model(model).labels) == set(found["order"][:3]) == set(found["kept"])
    assert found["accuracy"] == found["curves"]["pool"][1]["accuracy"]
    html = page.read_text(encoding="utf-8")
    assert "<script>" not in html and "&lt;script&gt;" in html and "<img" in html
    printed = cli(*arguments).out
    assert all(label in printed for label in AWKWARD_LABELS)


def test_one_repetition_gives_an_order_and_a_model_but_no_accuracy(tmp_path):
    data = save(twins(reps=1), tmp_path / "data")
    outputs = ("-o", tmp_path / "m.emg", "--report", tmp_path / "page.html")
    outcome = cli("select", *data, *FLAGS, "--keep", 2, *outputs, "--json")
    assert len(outcome.json["order"]) == 5 and outcome.json["curves"] == {}
    assert "not measured" in outcome.err
    assert len(edgeemg.load_model(tmp_path / "m.emg").labels) == 2


def test_classes_with_nothing_held_out_have_no_accuracy(tmp_path):
    data = save(twins(), tmp_path / "data")
    page = ("--report", tmp_path / "page.html")
    found = cli("select", *data, *FLAGS, "--test", "rep=4 label=d", *page, "--json").json
    assert [point["accuracy"] for point in found["curves"]["sequential"]] == [None, None, None, 1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--keep", 1), "2 to 5"),
        (("--keep", 6), "2 to 5"),
        (("-o", "m.emg"), "--keep"),
        (("--rule", "best"), "max-min, pool"),
        (("--where", "label=a"), "two classes"),
        (("--rest", "sleep"), "sleep"),
        (("--config", "cnn-small"), "features"),
    ],
)
def test_refusals(tmp_path, flags, words):
    cli("select", *save(twins(reps=2), tmp_path / "data"), *flags).assert_refused(words)


def test_real_gestures_are_ordered_from_rest_and_the_first_are_the_easiest():
    data = edgeemg.load(real_data("ninapro_db1") / "S1_A1_E1.mat")
    result = edgeemg.select(data, test="rep=2,4,6,8,10", classifier="lda", step_ms=200)
    assert result.order[0] == "0" and len(result.order) == 13
    curve = [point.balanced_accuracy for point in result.curves["max-min"]]
    assert curve[0] > curve[5] > curve[-1]
