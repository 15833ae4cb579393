"""Fits each classifier and turns it into integers."""

from typing import Any

import numpy as np

from edgeemg.model.classifiers.linear import LinearTable
from edgeemg.spec.classifiers import ClassifierSpec, LdaSpec
from edgeemg.training.classifiers.base import Examples, Fitted
from edgeemg.training.classifiers.quantise import quantise_dense, score_bits

__all__ = ["Examples", "Fitted", "fit_classifier", "make_estimator", "spec_of"]


def make_estimator(spec: Any, seed: int = 0) -> Any:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    if spec.shrinkage == "none":
        return LinearDiscriminantAnalysis()
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=spec.shrinkage)


def spec_of(estimator: Any) -> ClassifierSpec:
    return LdaSpec(shrinkage=estimator.shrinkage or "none")


def _fit_lda(spec: Any, examples: Examples, seed: int, estimator: Any) -> Fitted:
    from sklearn.base import clone

    lda = make_estimator(spec, seed) if estimator is None else clone(estimator)
    lda.fit(examples.z_scores, examples.targets)
    weights, bias = lda.coef_, lda.intercept_
    if len(weights) == 1:
        weights, bias = np.vstack([0 * weights, weights]), np.append(0, bias)
    dense, bits = quantise_dense(weights - weights.mean(axis=0), bias - bias.mean())

    def to_onnx() -> bytes:
        from skl2onnx import convert_sklearn
        from skl2onnx.common.data_types import FloatTensorType

        inputs = [("inputs", FloatTensorType([None, weights.shape[1]]))]
        model = convert_sklearn(lda, "lda", inputs, options={"zipmap": False}, target_opset=18)
        return model.SerializeToString()

    return Fitted(LinearTable(dense, score_bits(bits)), to_onnx)


# kind: fit(spec, examples, seed, estimator)
_FITTERS = {"lda": _fit_lda}


def fit_classifier(
    spec: ClassifierSpec, examples: Examples, seed: int = 0, estimator: Any = None
) -> Fitted:
    return _FITTERS[spec.kind](spec, examples, seed, estimator)
