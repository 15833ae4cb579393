"""Fits each classifier and turns it into integers."""

from collections.abc import Callable
from typing import Any

from edgeemg.spec.classifiers import ClassifierSpec
from edgeemg.training.classifiers import cnn
from edgeemg.training.classifiers.base import Examples, Fitted
from edgeemg.training.classifiers.estimators import (
    FAMILIES,
    fit_estimator,
    make_estimator,
    spec_of,
)

__all__ = ["Examples", "Fitted", "fit_classifier", "make_estimator", "spec_of"]


def _fit_with_scikit_learn(spec: ClassifierSpec, examples: Examples, seed: int) -> Fitted:
    return fit_estimator(make_estimator(spec, seed), examples, seed)


_FITTERS: dict[str, Callable[[Any, Examples, int], Fitted]] = {
    **dict.fromkeys(FAMILIES, _fit_with_scikit_learn),
    "cnn": cnn.fit,
}


def fit_classifier(
    spec: ClassifierSpec, examples: Examples, seed: int = 0, estimator: Any = None
) -> Fitted:
    """A user's own ``estimator`` takes the place of ``spec``; a copy of it is fitted."""
    if estimator is not None:
        return fit_estimator(estimator, examples, seed)
    return _FITTERS[spec.kind](spec, examples, seed)
