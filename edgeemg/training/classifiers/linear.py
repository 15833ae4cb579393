"""Classifiers with one weighted sum a class."""

from functools import partial

import numpy as np

from edgeemg.model.classifiers.linear import LinearTable
from edgeemg.training.classifiers.base import Fitted
from edgeemg.training.classifiers.graph import converted
from edgeemg.training.classifiers.quantise import Floats, per_class, quantise_dense, score_bits


def linear_table(weights: Floats, bias: Floats) -> LinearTable:
    dense, bits = quantise_dense(*per_class(weights, bias))
    return LinearTable(dense, score_bits(bits))


def _to_onnx(weights: Floats, bias: Floats) -> bytes:
    """Any softmax of linear scores is a logistic regression, which skl2onnx converts faithfully.

    Its converter for LDA itself doubles the log-odds of two classes.
    """
    from sklearn.linear_model import LogisticRegression

    softmax = LogisticRegression()
    softmax.classes_, softmax.n_features_in_ = np.arange(len(weights)), weights.shape[1]
    if len(weights) == 2:
        weights, bias = np.diff(weights, axis=0), np.diff(bias)
    softmax.coef_, softmax.intercept_ = weights, bias
    return converted(softmax)


def linear(weights: Floats, bias: Floats) -> Fitted:
    return Fitted(linear_table(weights, bias), partial(_to_onnx, *per_class(weights, bias)))
