"""Multinomial logistic regression."""

import math
from typing import Any

from sklearn.linear_model import LogisticRegression

from edgeemg.spec.classifiers import LogisticSpec
from edgeemg.training.classifiers.base import Examples, Fitted, plain
from edgeemg.training.classifiers.linear import linear

ESTIMATORS = (LogisticRegression,)


def make(spec: LogisticSpec) -> Any:
    return LogisticRegression(
        C=math.inf if spec.c == "unpenalised" else spec.c,
        class_weight="balanced" if spec.balanced else None,
        max_iter=2000,
    )


def options(estimator: Any) -> dict[str, Any]:
    unpenalised = math.inf == estimator.C or getattr(estimator, "penalty", "l2") is None
    return {
        "kind": "logistic",
        "c": "unpenalised" if unpenalised else plain(estimator.C),
        "balanced": estimator.class_weight == "balanced",
    }


def fit(estimator: Any, examples: Examples) -> Fitted:
    estimator.fit(examples.z_scores, examples.targets)
    return linear(estimator.coef_, estimator.intercept_)
