"""Multilayer perceptrons."""

from functools import partial
from typing import Any

import numpy as np
from sklearn.neural_network import MLPClassifier

from edgeemg.array_types import Floats
from edgeemg.model.classifiers.dense import MAX_WEIGHT, Dense
from edgeemg.model.classifiers.mlp import TANH_INPUT_BITS, TANH_OUTPUT_BITS, MlpTable
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, check
from edgeemg.spec.classifiers import MlpSpec
from edgeemg.training.classifiers.base import Examples, Fitted, plain
from edgeemg.training.classifiers.graph import converted
from edgeemg.training.classifiers.quantise import (
    bits_that_fit,
    per_class,
    quantise_dense,
    score_bits,
)

ESTIMATORS = (MLPClassifier,)
_HEADROOM = 8  # a rectifier saturates at this many times its layer's largest value in training

_Layers = list[tuple[Floats, Floats]]  # weights (outputs × inputs) and bias
# The hidden layers in integers, the last in floats, its inputs' fraction bits, and the activation.
_Hidden = tuple[list[Dense], tuple[Floats, Floats], int, str]


def make(spec: MlpSpec) -> Any:
    return MLPClassifier(
        spec.hidden,
        activation=spec.activation,
        alpha=spec.alpha,
        max_iter=spec.epochs,
        learning_rate_init=0.005,
        tol=1e-3,
    )


def options(estimator: Any) -> dict[str, Any]:
    return {
        "kind": "mlp",
        "hidden": np.atleast_1d(estimator.hidden_layer_sizes).tolist(),
        "activation": estimator.activation,
        "alpha": plain(estimator.alpha),
        "epochs": plain(estimator.max_iter),
    }


def _relu(layers: _Layers, values: Floats) -> _Hidden:
    hidden, bits = [], INPUT_FRACTION_BITS
    for weights, bias in layers[:-1]:
        values = np.maximum(values @ weights.T + bias, 0)
        wanted = bits_that_fit(_HEADROOM * (float(values.max()) or 1.0), MAX_WEIGHT)
        dense, bits = quantise_dense(weights, bias + 2.0 ** -(wanted + 1), bits, wanted)
        hidden.append(dense)
    return hidden, layers[-1], bits, "relu"


def _tanh(layers: _Layers, values: Floats) -> _Hidden:
    hidden, bits = [], INPUT_FRACTION_BITS
    for weights, bias in layers[:-1]:
        dense, got = quantise_dense(weights, bias, bits, TANH_INPUT_BITS)
        check(got == TANH_INPUT_BITS, "a hidden layer's weights are beyond 16 bits")
        hidden.append(dense)
        bits = TANH_OUTPUT_BITS
    return hidden, layers[-1], bits, "tanh"


def _logistic(layers: _Layers, values: Floats) -> _Hidden:
    """logistic(x) = (tanh(x / 2) + 1) / 2, and the halves fold into the layers around it."""
    after = [layers[0], *((w / 2, b + w.sum(axis=1) / 2) for w, b in layers[1:])]
    return _tanh([*((w / 2, b / 2) for w, b in after[:-1]), after[-1]], values)


def _identity(layers: _Layers, values: Floats) -> _Hidden:
    weights, bias = layers[0]
    for next_weights, next_bias in layers[1:]:
        weights, bias = next_weights @ weights, next_weights @ bias + next_bias
    return _relu([(weights, bias)], values)


_QUANTISERS = {"relu": _relu, "tanh": _tanh, "logistic": _logistic, "identity": _identity}


def quantise_hidden(layers: _Layers, activation: str, z_scores: Floats) -> _Hidden:
    return _QUANTISERS[activation](layers, z_scores)


def fit(estimator: Any, examples: Examples) -> Fitted:
    estimator.fit(examples.z_scores, examples.targets)
    layers = [(w.T, b) for w, b in zip(estimator.coefs_, estimator.intercepts_, strict=True)]
    hidden, last, bits, kind = quantise_hidden(layers, estimator.activation, examples.z_scores)
    output, bits = quantise_dense(*per_class(*last), bits)
    table = MlpTable(tuple(hidden), output, kind, score_bits(bits))
    return Fitted(table, partial(converted, estimator))
