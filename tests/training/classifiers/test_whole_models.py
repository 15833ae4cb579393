"""The classifiers behind the preprocessor, as users train them."""

from functools import cache

import pytest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

import edgeemg
from edgeemg.training.classifiers.estimators import FAMILIES
from tests import models
from tests.support import PATTERN_3DC, real_data


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize("labels", [("1", "5", "9"), ("relax", "grip")])
def test_a_saved_model_gives_back_its_labels(kind, labels, tmp_path):
    models.model(labels=labels, classifier=kind).save(tmp_path / "m.emg")
    model = edgeemg.load_model(tmp_path / "m.emg")
    result = edgeemg.evaluate(model, models.dataset(labels=labels, seed=1))
    assert sorted(result.labels) == sorted(labels)
    assert min(result.per_class_f1.values()) > 0.7
    assert result.agreement >= 0.99


def test_an_own_estimator_is_the_one_fitted():
    model = edgeemg.train(models.dataset(), "hudgins", classifier=SVC(C=3, break_ties=True))
    assert (model.spec.classifier.kind, model.spec.classifier.c) == ("rbf-svm", 3)
    assert model.classifier.one_vs_one.break_ties
    with pytest.raises(edgeemg.InputError, match="Euclidean"):
        edgeemg.train(models.dataset(), "hudgins", classifier=KNeighborsClassifier(p=1))


@cache
def sessions(selection):
    where = f"subject=1 {selection}"
    data = edgeemg.load(real_data("3dc"), rate=1000, pattern=PATTERN_3DC, where=where)
    return data.split("session=test")


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize("selection", ["label=7,9", "rep=0"], ids=["2 classes", "11 classes"])
def test_integers_follow_the_float_model_on_real_windows(kind, selection):
    first, second = sessions(selection)
    result = edgeemg.evaluate(edgeemg.train(first, "hudgins", classifier=kind), second)
    assert result.agreement >= 0.99
    assert result.float_accuracy - result.accuracy <= 0.005
