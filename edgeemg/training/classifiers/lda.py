"""Linear discriminant analysis."""

from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.spec.classifiers import LdaSpec
from edgeemg.training.classifiers.base import Examples, Fitted, plain
from edgeemg.training.classifiers.linear import linear

ESTIMATORS = (LinearDiscriminantAnalysis,)


def make(spec: LdaSpec) -> Any:
    if spec.shrinkage == "none":
        return LinearDiscriminantAnalysis()
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=spec.shrinkage)


def options(estimator: Any) -> dict[str, Any]:
    return {"kind": "lda", "shrinkage": plain(estimator.shrinkage) or "none"}


def _has_spread(examples: Examples) -> bool:
    firsts = np.unique(examples.targets, return_index=True)[1]
    return bool(np.any(examples.inputs != examples.inputs[firsts][examples.targets]))


def fit(estimator: Any, examples: Examples) -> Fitted:
    z_scores = examples.z_scores
    if not _has_spread(examples):
        # LDA divides by the spread within classes. Rounding to Q10 may hide this much.
        step = 2.0**-INPUT_FRACTION_BITS
        z_scores = z_scores + np.random.default_rng(0).uniform(-step / 2, step / 2, z_scores.shape)
    estimator.fit(z_scores, examples.targets)
    return linear(estimator.coef_, estimator.intercept_)
