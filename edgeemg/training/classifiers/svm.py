"""Support vector machines, and one-vs-rest or one-vs-one wrappers around two-class models."""

from functools import partial
from typing import Any

from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier
from sklearn.svm import SVC, LinearSVC, NuSVC

from edgeemg.spec.classifiers import LinearSvmSpec, RbfSvmSpec
from edgeemg.training.classifiers import lda, logistic, one_vs_one, temperature
from edgeemg.training.classifiers.base import Examples, Fitted, plain, unsupported
from edgeemg.training.classifiers.graph import Graph
from edgeemg.training.classifiers.machines import Machines, read_machines

ESTIMATORS = (LinearSVC, SVC, NuSVC, OneVsRestClassifier, OneVsOneClassifier)
_WRAPPERS = {OneVsRestClassifier: "ova", OneVsOneClassifier: "ovo"}


def make(spec: LinearSvmSpec | RbfSvmSpec) -> Any:
    if isinstance(spec, RbfSvmSpec):
        machine = SVC(C=spec.c, gamma=spec.gamma)
        return machine if spec.multiclass == "ovo" else OneVsRestClassifier(machine)
    if spec.multiclass == "ovo":
        return SVC(C=spec.c, kernel="linear")
    return LinearSVC(C=spec.c, dual=False)


def _libsvm_options(estimator: Any) -> dict[str, Any]:
    if estimator.kernel not in ("linear", "rbf"):
        raise unsupported(estimator, f"kernel={estimator.kernel!r}", "'linear' or 'rbf'")
    c = plain(estimator.C) or 1.0  # NuSVC has none.
    if estimator.kernel == "linear":
        return {"kind": "linear-svm", "c": c}
    gamma = "scale" if estimator.gamma == "auto" else plain(estimator.gamma)
    return {"kind": "rbf-svm", "c": c, "gamma": gamma}


_OPTIONS = {
    SVC: _libsvm_options,
    NuSVC: _libsvm_options,
    LinearSVC: lambda svm: {"kind": "linear-svm", "c": plain(svm.C), "multiclass": "ova"},
    LogisticRegression: logistic.options,
    LinearDiscriminantAnalysis: lda.options,
}


def options(estimator: Any) -> dict[str, Any]:
    if type(estimator) not in _WRAPPERS:
        return _OPTIONS[type(estimator)](estimator)
    inner = estimator.estimator
    if type(inner) not in _OPTIONS:
        known = ", ".join(kind.__name__ for kind in _OPTIONS)
        raise unsupported(estimator, f"a {type(inner).__name__} inside", f"one of {known}")
    found = _OPTIONS[type(inner)](inner)
    is_svm = found["kind"].endswith("svm")
    return found | {"multiclass": _WRAPPERS[type(estimator)]} if is_svm else found


def _to_onnx(machines: Machines, inputs: int, classes: int) -> bytes:
    graph = Graph()
    margins = machines.to_graph(graph, graph.cast(graph.input("inputs", inputs)))
    if machines.pairwise:
        merits = one_vs_one.merits(graph, margins, classes, machines.break_ties)
        winner = graph("ArgMax", merits, axis=1, keepdims=0)
        shares = one_vs_one.probabilities(graph, margins, winner, classes)
        return graph.classifier(merits, shares, classes)
    return graph.classifier(margins, graph("Softmax", margins, axis=1), classes)


def fit(estimator: Any, examples: Examples) -> Fitted:
    def fit_on(rows: Any) -> Machines:
        return read_machines(clone(estimator).fit(examples.z_scores[rows], examples.targets[rows]))

    machines = fit_on(slice(None))
    machines = machines.scaled(temperature.sharpness(machines, fit_on, examples))
    to_onnx = partial(_to_onnx, machines, examples.inputs.shape[1], examples.class_count)
    return Fitted(machines.table(), to_onnx)
