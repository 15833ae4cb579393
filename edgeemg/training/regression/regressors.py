"""Fits scikit-learn's regressors, and turns them into integers and ONNX."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from edgeemg.array_types import Floats
from edgeemg.errors import InputError
from edgeemg.feedback import progress
from edgeemg.model.classifiers.forest_packing import LEAF
from edgeemg.model.classifiers.regressors import ESTIMATE_BITS, PerceptronTable, ValueForestTable
from edgeemg.model.tables.base import UNITY, TableError, check
from edgeemg.model.tables.regression import FULL_SCALE, OutputTable
from edgeemg.spec.classifiers import ClassifierSpec
from edgeemg.training.classifiers.base import Fitted, plain, unsupported
from edgeemg.training.classifiers.estimators import seeded
from edgeemg.training.classifiers.graph import Graph
from edgeemg.training.classifiers.quantise import quantise_dense

Layers = list[tuple[Floats, Floats]]  # weights (outputs × inputs) and bias

_LINEAR = ("Ridge", "LinearRegression", "Lasso", "ElasticNet")
_TREES = ("RandomForestRegressor", "ExtraTreesRegressor", "DecisionTreeRegressor")
_ONNX_ACTIVATIONS = {"relu": "Relu", "tanh": "Tanh", "logistic": "Sigmoid", "identity": "Identity"}
_BATCHES, _BATCH_SIZES = 64, (16, 256)  # in an epoch, as far as these sizes allow
_LEARNING_RATE, _ROUNDS = 0.003, 20
_INPUT_NOISE = 0.2  # standard deviations
_LEAST_LEAF = 5  # windows
_LEAST_WEIGHT = 1 / 3  # of an output whose spread is far under the others'


def is_regressor(estimator: Any) -> bool:
    from sklearn.base import BaseEstimator, is_regressor

    return isinstance(estimator, BaseEstimator) and bool(is_regressor(estimator))


def regressor_spec(estimator: Any) -> ClassifierSpec:
    """The nearest spec to a user's own regressor; refuses one that the core cannot run."""
    from edgeemg.training.classifiers import forest, mlp

    name, known = type(estimator).__name__, (*_LINEAR, "MLPRegressor", *_TREES)
    if name not in known or not type(estimator).__module__.startswith("sklearn."):
        raise InputError(
            f"The estimator is a {name}, which cannot run on the device. Pass an instance of one "
            f"of these, without a scaler (one is built in): {', '.join(known)}."
        )
    if name in _LINEAR:
        options = {"kind": "ridge", "alpha": plain(np.mean(getattr(estimator, "alpha", 0.0)))}
    else:
        options = (forest if name in _TREES else mlp).options(estimator)
    if "poisson" in (getattr(estimator, "loss", None), getattr(estimator, "criterion", None)):
        raise unsupported(estimator, "the Poisson loss", "the squared error")
    try:
        return TypeAdapter(ClassifierSpec).validate_python(options)
    except ValidationError as error:
        fault = error.errors()[-1]
        setting = f"{fault['loc'][1]} = {fault['input']!r} ({fault['msg'].lower()})"
        raise unsupported(estimator, setting, "a value in that range") from error


def fit_regressor(
    spec: ClassifierSpec, inputs: Floats, targets: Floats, table: OutputTable, seed: int, own: Any
) -> Fitted:
    """``inputs`` are z-scores. A user's ``own`` estimator takes the place of ``spec``."""
    from sklearn.base import clone

    centre, scale = targets.mean(axis=0), _target_scale(targets)
    scaled = (targets - centre) / scale
    estimator = seeded(_make(spec, *targets.shape) if own is None else clone(own), seed)
    name = type(estimator).__name__
    try:
        with warnings.catch_warnings(action="ignore"), progress(f"Fitting {name}", None):
            vector = scaled if scaled.shape[1] > 1 else scaled[:, 0]
            if spec.kind == "mlp" and own is None:
                _descend(estimator, inputs, vector, spec.epochs)
            else:
                estimator.fit(inputs, vector)
        if name in _TREES:
            fitted = _forest(estimator, lambda leaves: leaves * scale + centre, table)
        else:
            *hidden, (weights, bias) = _layers(estimator, len(scale))
            layers = [*hidden, (weights * scale[:, None], bias * scale + centre)]
            fitted = _perceptron(layers, getattr(estimator, "activation", "relu"), inputs, table)
        fitted.table.validate(inputs.shape[1], len(scale))
    except InputError:
        raise
    except TableError as error:
        raise InputError(
            f"The fitted {name} does not fit the core: {error}. Make it smaller, or regularise it."
        ) from error
    except ValueError as error:
        raise InputError(
            f"{name} cannot be fitted to these {len(targets)} windows: "
            f"{' '.join(str(error).split()).rstrip('.')}. Record more data or change its options."
        ) from error
    return fitted


def _target_scale(targets: Floats) -> Floats:
    """Outputs that move more count for more, yet one in a small unit is not given up."""
    spread = targets.std(axis=0)
    weights = np.maximum(np.sqrt(spread / np.sqrt(np.mean(spread**2))), _LEAST_WEIGHT)
    return np.asarray(spread / weights * np.sqrt(np.mean(weights**2)))


def _make(spec: Any, windows: int, outputs: int) -> Any:
    if spec.kind == "ridge":
        from sklearn.linear_model import Ridge

        return Ridge(spec.alpha)
    if spec.kind == "mlp":
        from sklearn.neural_network import MLPRegressor

        batch = int(min(windows, np.clip(windows // _BATCHES, *_BATCH_SIZES)))
        return MLPRegressor(
            hidden_layer_sizes=spec.hidden,
            activation=spec.activation,
            # As ridge's, the penalty weighs against all windows, so a short recording gets more.
            alpha=spec.alpha * outputs * batch / windows,
            batch_size=batch,
            n_iter_no_change=spec.epochs,
            warm_start=True,
        )
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.tree import DecisionTreeRegressor

    depth = None if spec.max_depth == "unlimited" else spec.max_depth
    shape = {"max_depth": depth, "min_samples_leaf": _LEAST_LEAF}
    if spec.kind == "forest":
        return RandomForestRegressor(spec.trees, max_features=1 / 3, **shape)
    leaves = None if spec.max_splits == "unlimited" else spec.max_splits + 1
    return DecisionTreeRegressor(max_leaf_nodes=leaves, **shape)


def _descend(estimator: Any, inputs: Floats, targets: Floats, epochs: int) -> None:
    """In rounds of shrinking steps. Fresh noise in each keeps it from learning single windows."""
    # An integer seed would give every round the same order of windows.
    random = estimator.random_state = np.random.RandomState(estimator.random_state)
    rounds = np.array_split(range(epochs), min(epochs, _ROUNDS))
    for number, own in enumerate(rounds):
        rate = _LEARNING_RATE * min(1, 1.5 * (1 - number / len(rounds))) ** 1.5
        noisy = inputs + _INPUT_NOISE * random.standard_normal(inputs.shape)
        estimator.set_params(learning_rate_init=rate, max_iter=len(own))
        estimator.fit(noisy.astype(np.float32), targets.astype(np.float32))


def _layers(estimator: Any, outputs: int) -> Layers:
    if hasattr(estimator, "coefs_"):
        pairs = zip(estimator.coefs_, estimator.intercepts_, strict=True)
        return [(weights.T.astype(float), bias.astype(float)) for weights, bias in pairs]
    return [(estimator.coef_.reshape(outputs, -1), np.zeros(outputs) + estimator.intercept_)]


def _perceptron(layers: Layers, activation: str, inputs: Floats, table: OutputTable) -> Fitted:
    from edgeemg.training.classifiers.mlp import quantise_hidden

    *before, (weights, bias) = layers
    full = table.step * UNITY
    last = weights / full[:, None], (bias - table.rest) / full + 0.5 / UNITY  # shifts round down
    hidden, last, bits, kind = quantise_hidden([*before, last], activation, inputs)
    output, bits = quantise_dense(*last, bits, ESTIMATE_BITS)
    check(bits == ESTIMATE_BITS, "its weights are beyond 16 bits")
    integers = PerceptronTable(tuple(hidden), output, kind, bits)
    return Fitted(integers, partial(_perceptron_onnx, layers, activation))


def _perceptron_onnx(layers: Layers, activation: str) -> bytes:
    graph = Graph()
    values = graph.cast(graph.input("inputs", layers[0][0].shape[1]))
    for depth, (weights, bias) in enumerate(layers):
        values = graph(_ONNX_ACTIVATIONS[activation], values) if depth else values
        values = graph("Add", graph("MatMul", values, weights.T), bias)
    return _finished(graph, values, len(layers[-1][1]))


def _finished(graph: Graph, estimates: str, outputs: int) -> bytes:
    graph.output("estimates", estimates, np.float64, outputs)
    return graph.model().SerializeToString()


def _forest(estimator: Any, in_units: Callable[[Floats], Floats], table: OutputTable) -> Fitted:
    from edgeemg.training.classifiers.forest import integer_thresholds, preorder

    trees = [member.tree_ for member in getattr(estimator, "estimators_", [estimator])]
    steps = [table.in_steps(in_units(tree.value[:, :, 0])) for tree in trees]
    features, thresholds, values = [], [], []
    for tree, own in zip(trees, steps, strict=True):
        order = preorder(tree)
        is_leaf = tree.children_left[order] < 0
        features.append(np.where(is_leaf, LEAF, tree.feature[order]))
        thresholds.append(np.where(is_leaf, 0, integer_thresholds(tree)[order]))
        values.append(np.clip(np.rint(own[order[is_leaf]]), -FULL_SCALE, FULL_SCALE))
    arrays = (np.concatenate(parts).astype(np.int16) for parts in (features, thresholds, values))
    return Fitted(ValueForestTable(*arrays), partial(_forest_onnx, trees, steps, table))


def _forest_onnx(trees: list[Any], steps: list[Floats], table: OutputTable) -> bytes:
    from edgeemg.training.classifiers.forest import summed_leaves

    graph = Graph()
    total = summed_leaves(graph, graph.input("inputs", trees[0].n_features), trees, steps)
    estimates = graph("Add", graph("Mul", graph.cast(total), table.step / len(trees)), table.rest)
    return _finished(graph, estimates, len(table.names))
