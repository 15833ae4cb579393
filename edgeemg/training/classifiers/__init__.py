"""Fits each classifier and turns it into integers."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from edgeemg.model.tables.base import TableError
from edgeemg.spec.classifiers import ClassifierSpec, KnnSpec, LdaSpec, RbfSvmSpec
from edgeemg.training.classifiers import cnn
from edgeemg.training.classifiers.base import Examples, Fitted
from edgeemg.training.classifiers.discriminant import fit_quickly
from edgeemg.training.classifiers.estimators import (
    FAMILIES,
    fit_estimator,
    make_estimator,
    spec_of,
)
from edgeemg.training.classifiers.thinning import thinned

__all__ = ["Examples", "Fitted", "fit_classifier", "make_estimator", "spec_of"]


def _fit_with_scikit_learn(spec: ClassifierSpec, examples: Examples, seed: int) -> Fitted:
    return fit_estimator(make_estimator(spec, seed), examples, seed)


def _fit_thinned(spec: KnnSpec | RbfSvmSpec, examples: Examples, seed: int) -> Fitted:
    return _fit_with_scikit_learn(spec, thinned(examples, spec), seed)


def _fit_lda(spec: LdaSpec, examples: Examples, seed: int) -> Fitted:
    with suppress(TableError):  # scikit-learn's path words the refusal
        if fitted := fit_quickly(spec, examples):
            fitted.table.validate(examples.inputs.shape[1], examples.class_count)
            return fitted
    return _fit_with_scikit_learn(spec, examples, seed)


_FITTERS: dict[str, Callable[[Any, Examples, int], Fitted]] = {
    **dict.fromkeys(FAMILIES, _fit_with_scikit_learn),
    "lda": _fit_lda,
    "knn": _fit_thinned,
    "rbf-svm": _fit_thinned,
    "cnn": cnn.fit,
    "cnn-stream": cnn.fit,
}


def fit_classifier(
    spec: ClassifierSpec, examples: Examples, seed: int = 0, estimator: Any = None
) -> Fitted:
    """A user's own ``estimator`` takes the place of ``spec``; a copy of it is fitted."""
    if estimator is not None:
        return fit_estimator(estimator, examples, seed)
    return _FITTERS[spec.kind](spec, examples, seed)
