"""Writes a model's float form as one ONNX file."""

import json

import numpy as np
import onnx
from onnx import compose, helper, version_converter

from edgeemg import __version__
from edgeemg.definitions.inputs import standardisation
from edgeemg.errors import InputError
from edgeemg.export.onnx import regression
from edgeemg.export.onnx.check import check_graph, label_texts, probe_features, probe_windows
from edgeemg.export.onnx.window import window_features
from edgeemg.files import PathLike, check_writable, write_file
from edgeemg.model.model import Model
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.scaling import INPUT_LIMIT
from edgeemg.training.classifiers import float_model, one_vs_one
from edgeemg.training.classifiers.graph import OPSET, Graph, integers

FORMAT_VERSION = 1  # of the names, shapes and metadata of the exported graph
_INNER = "classifier/"


def _given_features(g: Graph, preprocessor: Preprocessor) -> str:
    return g.cast(g.input("features", preprocessor.input_count))


# What a graph takes: the nodes up to its features, and inputs to check them with.
_INPUTS = {
    "features": (_given_features, probe_features),
    "window": (window_features, probe_windows),
}


def _z_scores(g: Graph, model: Model, features: str) -> str:
    mean, slope = standardisation(model)
    z = g("Clip", g("Mul", g("Sub", features, mean), slope), -INPUT_LIMIT, INPUT_LIMIT)
    if model.calibration:
        matrix, offset = model.calibration.as_floats()
        z = g("Clip", g("Add", g("MatMul", z, matrix.T), offset), -INPUT_LIMIT, INPUT_LIMIT)
    return g.cast(z, np.float32)


def _inner_graph(model: Model) -> onnx.GraphProto:
    """The stored float model in our opset, with names that cannot clash."""
    stored = float_model.parse(model.float_model)
    try:
        converted = version_converter.convert_version(stored, OPSET)
        return compose.add_prefix_graph(converted.graph, _INNER)
    except Exception as error:  # onnx's errors share no narrower base.
        raise float_model.damaged(error) from error


def _embed(g: Graph, model: Model, inputs: str) -> onnx.GraphProto:
    inner = _inner_graph(model)
    g.proto.node.append(helper.make_node("Identity", [inputs], [f"{_INNER}inputs"]))
    g.proto.node.extend(inner.node)
    g.proto.initializer.extend(inner.initializer)
    return inner


def _regress(g: Graph, model: Model, z_scores: str) -> None:
    _embed(g, model, regression.remembered(g, model, z_scores))
    regression.add_outputs(g, model, f"{_INNER}estimates")


def _classify(g: Graph, model: Model, z_scores: str) -> None:
    inner = _embed(g, model, z_scores)
    index = g("Reshape", f"{_INNER}label", integers(-1))
    g.output("label", g("Gather", label_texts(model), index), object)
    g.output("class_index", index, np.int64)
    shares = f"{_INNER}probabilities"
    if hasattr(model.classifier, "one_vs_one"):
        # Files of version 1 hold other probabilities than the core's, but the same margins.
        margins = next((node.input[0] for node in inner.node if node.op_type == "Greater"), None)
        if margins is None:
            raise float_model.damaged("it has no margins")
        shares = g.cast(one_vs_one.probabilities(g, margins, index, len(model.labels)), np.float32)
    g.output("probabilities", shares, np.float32, len(model.labels))


def left_out(model: Model) -> list[str]:
    """The model's stages that the graph does not hold."""
    spec = model.spec
    stages = {
        "filters": spec.filters,
        "guard": model.preprocessor.guard,
        "placement": getattr(spec.classifier, "ring", False),
        "carrying on without a failed channel": getattr(spec.classifier, "carry_on", False),
        "novelty gate": spec.decision.gate,
        "forward filter": spec.adaptive,
        "onset detection": spec.thresholds.onset,
        "rejection": spec.decision.reject,
        "vote": spec.decision.vote > 1,
        "strength": not spec.regression,
        "backlash": spec.regression and spec.regression.backlash,
    }
    return [name for name, present in stages.items() if present]


def _metadata(model: Model) -> dict[str, str]:
    values = {
        "format_version": FORMAT_VERSION,
        "labels": model.labels,
        **({"outputs": model.outputs} if model.regression else {}),
        "spec": model.summary()["spec"],
        "channel_names": model.channel_names,
        "feature_names": model.input_names,
        "unit": model.unit,
        "rate_hz": model.rate_hz,
        "window_rate_hz": model.preprocessor.geometry.rate_hz,
        "digest": model.digest.hex(),
        "left_out": left_out(model),
    }
    return {key: json.dumps(value) for key, value in values.items()}


def export_onnx(model: Model, path: PathLike, input: str = "features") -> None:
    """Write the float model, with its scaler and calibration, after checking it in ONNX Runtime.

    ``input="features"`` takes batch × features; ``"window"`` takes batch × samples × channels
    of filtered signal. Both are float32 in the training data's unit. The outputs are ``label``,
    ``class_index`` and ``probabilities``; or a regression model's ``outputs``.
    """
    if not isinstance(model, Model):
        raise InputError("Give a Model, from edgeemg.train or edgeemg.load_model.")
    if input not in _INPUTS:
        raise InputError(f"An ONNX graph cannot take {input!r}. Use {' or '.join(_INPUTS)}.")
    check_writable(path)
    add_features, probe = _INPUTS[input]
    graph = Graph()
    features = add_features(graph, model.preprocessor)
    z_scores = _z_scores(graph, model, features)
    (_regress if model.regression else _classify)(graph, model, z_scores)
    exported = graph.model()
    exported.producer_version = __version__
    helper.set_model_props(exported, _metadata(model))
    check_graph(model, exported, probe(model), features, z_scores)
    write_file(path, exported.SerializeToString())
