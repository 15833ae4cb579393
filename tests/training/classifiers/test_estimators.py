"""Every supported estimator against its own ``predict``."""

import numpy as np
import onnx
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as Lda
from sklearn.ensemble import ExtraTreesClassifier, GradientBoostingClassifier
from sklearn.ensemble import RandomForestClassifier as Forest
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier as Knn
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC, NuSVC
from sklearn.tree import DecisionTreeClassifier as Tree

from edgeemg.errors import InputError
from edgeemg.model.tables.base import UNITY
from edgeemg.spec.classifiers import CLASSIFIER_SPECS, KnnSpec
from edgeemg.training.classifiers import fit_classifier, float_model, make_estimator, spec_of
from edgeemg.training.classifiers.estimators import FAMILIES
from tests.training.classifiers.support import blobs, examples_of, fit, run_both

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def mlp(hidden, activation):
    return MLPClassifier(hidden, activation, solver="lbfgs", max_iter=30, random_state=1)


WITH_PROBABILITIES = [
    Lda(),
    Lda(solver="lsqr", shrinkage="auto"),
    Lda(solver="eigen", shrinkage=0.3),
    LogisticRegression(),
    LogisticRegression(C=1e-4, fit_intercept=False),
    Knn(10),
    Knn(np.int64(4), weights="distance"),
    Tree(random_state=1),
    Tree(max_leaf_nodes=12, class_weight="balanced", random_state=1),
    Forest(10, random_state=1),
    ExtraTreesClassifier(7, max_depth=4, random_state=1),
    mlp(7, "relu"),
    mlp((9, 5), "relu"),
    mlp((9, 5), "tanh"),
    mlp((9, 5), "logistic"),
    mlp((9, 5), "identity"),
]
WITH_MARGINS = [
    LinearSVC(),
    LinearSVC(fit_intercept=False),
    LinearSVC(multi_class="crammer_singer", C=0.01, random_state=1),
    SVC(kernel="linear"),
    SVC(kernel="linear", break_ties=True),
    SVC(),
    SVC(gamma="auto", break_ties=True, class_weight="balanced"),
    SVC(C=1e5, gamma=1e-5),
    SVC(gamma=0.4, decision_function_shape="ovo"),
    NuSVC(),
    OneVsRestClassifier(SVC()),
    OneVsRestClassifier(SVC(kernel="linear")),
    OneVsRestClassifier(LogisticRegression()),
    OneVsOneClassifier(SVC()),
    OneVsOneClassifier(SVC(gamma=0.1)),
    OneVsOneClassifier(LinearSVC()),
    OneVsOneClassifier(Lda()),
]


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("estimator", WITH_PROBABILITIES + WITH_MARGINS, ids=repr)
def test_integers_and_onnx_follow_scikit_learn(estimator, classes):
    train, test = blobs(classes), blobs(classes, windows=600, seed=1)
    fitted, own = fit(estimator, train), clone(estimator).fit(train.z_scores, train.targets)
    assert not hasattr(estimator, "classes_")
    expected = own.predict(test.z_scores)
    verdicts, graph = run_both(fitted.table, test.inputs, classes), fitted.to_onnx()
    onnx.checker.check_model(graph, full_check=True)
    np.testing.assert_array_equal(float_model.predict(graph, test.z_scores), expected)
    assert np.mean(verdicts.labels == expected) >= 0.998

    (shares,) = float_model.run(graph, {"inputs": test.z_scores.astype("f4")}, ["probabilities"])
    np.testing.assert_allclose(shares.sum(axis=1), 1, atol=1e-5)
    confidence = verdicts.confidence / UNITY
    if estimator in WITH_PROBABILITIES:
        np.testing.assert_allclose(shares, own.predict_proba(test.z_scores), atol=1e-4)
        np.testing.assert_allclose(confidence, shares.max(axis=1), atol=0.02)
    else:
        right = verdicts.labels == test.targets
        assert confidence.mean() == pytest.approx(right.mean(), abs=0.15)
        assert confidence[right].mean() > confidence[~right].mean() + 0.05


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_spec_comes_back_from_its_estimator(kind):
    spec = CLASSIFIER_SPECS[kind]()
    assert spec_of(make_estimator(spec)) == spec


@pytest.mark.parametrize("kind", FAMILIES)
def test_the_same_seed_gives_the_same_bytes(kind):
    first, second = (fit_classifier(CLASSIFIER_SPECS[kind](), blobs(3), seed=5) for _ in "12")
    assert first.to_onnx() == second.to_onnx()


def degenerate(case):
    base = blobs(3, inputs=3, windows=90, spread=4)
    inputs = {
        "dead and repeated inputs": np.hstack([base.inputs, base.inputs, 0 * base.inputs]),
        "one input": (base.targets * 3000 + base.inputs[:, 0] % 100)[:, None],
        "no spread": np.eye(3)[base.targets] * 1024,
        "at the rails": np.where(np.eye(3)[base.targets], 32767, -32768),
        "all flat": 0 * base.inputs,
    }[case]
    return examples_of(inputs, base.targets)


@pytest.mark.parametrize("kind", FAMILIES)
@pytest.mark.parametrize(
    "case", ["dead and repeated inputs", "one input", "no spread", "at the rails", "all flat"]
)
def test_degenerate_inputs(kind, case):
    examples = degenerate(case)
    fitted = fit_classifier(CLASSIFIER_SPECS[kind](), examples)
    labels = run_both(fitted.table, examples.inputs, 3).labels
    np.testing.assert_array_equal(labels, float_model.predict(fitted.to_onnx(), examples.z_scores))
    assert np.mean(labels == examples.targets) > (0.3 if case == "all flat" else 0.95)


class OwnSvm(SVC):
    pass


@pytest.mark.parametrize(
    ("estimator", "cause"),
    [
        (SVC(kernel="poly"), "kernel='poly'"),
        (OneVsRestClassifier(SVC(kernel="sigmoid")), "kernel='sigmoid'"),
        (OneVsRestClassifier(Tree()), "DecisionTreeClassifier inside"),
        (OneVsRestClassifier(SVC(class_weight={1: 5})), "class weights by label"),
        (Knn(p=1), "Euclidean"),
        (Knn(metric="cosine"), "cosine"),
        (Knn(weights=np.exp), "weights"),
        (Knn(5000), "k = 5000"),
        (MLPClassifier((4,) * 9), "hidden"),
        (GradientBoostingClassifier(), "GradientBoostingClassifier"),
        (make_pipeline(StandardScaler(), SVC()), "without a scaler"),
        (OwnSvm(), "OwnSvm"),
        (SVC, "instance"),
        (Lda(shrinkage=0.1), "shrinkage"),
        (Tree(criterion="nonsense"), "criterion"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unsupported_estimators_are_refused(estimator, cause):
    with pytest.raises(InputError, match=cause):
        fit(estimator, blobs(3))


def test_too_few_windows_are_refused():
    with pytest.raises(InputError, match="only 6 training windows"):
        fit_classifier(KnnSpec(), blobs(3, windows=6))
    with pytest.raises(InputError, match="these 3 windows"):
        fit(Lda(), blobs(3, windows=3))
