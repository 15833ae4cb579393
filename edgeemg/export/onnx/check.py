"""Runs an exported graph in ONNX Runtime against the float definitions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import onnx
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions import pipeline
from edgeemg.definitions.inputs import standardisation, standardised
from edgeemg.definitions.regression import remembered, smoothed
from edgeemg.errors import CheckFailedError
from edgeemg.export.onnx.window import takes_trailing_rms
from edgeemg.model.model import Model
from edgeemg.model.tables.regression import settings_of
from edgeemg.training.classifiers import float_model

_PROBES = 8


class Probe(NamedTuple):
    feeds: Mapping[str, NDArray[np.float32]]
    features: Floats  # by the definitions


def probe_features(model: Model) -> Probe:
    mean, slope = standardisation(model)
    z = np.random.default_rng(0).normal(size=(_PROBES, model.input_count))
    features = (mean + z / np.where(slope > 0, slope, 1)).astype(np.float32)
    return Probe({"features": features}, features.astype(float))


def probe_windows(model: Model) -> Probe:
    """Noise from silence to full scale, so that each threshold and floor is met from both sides."""
    preprocessor, random = model.preprocessor, np.random.default_rng(0)
    levels = np.append(0, np.logspace(0, 7, _PROBES - 1)) / preprocessor.counts_per_unit
    noise = random.normal(0.3, 1, (_PROBES, preprocessor.channels, preprocessor.geometry.span))
    recent = (noise * levels[:, None, None]).astype(np.float32)
    rms = (random.uniform(0.5, 2, noise.shape[:2]) * levels[:, None]).astype(np.float32)
    feeds = {"window": np.ascontiguousarray(recent.swapaxes(1, 2))}
    if takes_trailing_rms(preprocessor):
        feeds["trailing_rms"] = rms
    limits = pipeline.thresholds(preprocessor, rms.astype(float))
    return Probe(feeds, pipeline.window_features(preprocessor, recent.astype(float), limits))


def _expect(agrees: Any, what: str) -> None:
    if not np.all(agrees):
        raise CheckFailedError(
            f"The ONNX graph's {what} differ from the model's in ONNX Runtime, so nothing was "
            "written. Upgrade onnxruntime; if that does not help, report this as a fault."
        )


def check_graph(
    model: Model, exported: onnx.ModelProto, probe: Probe, features: str, z_scores: str
) -> None:
    """``features`` and ``z_scores`` name tensors inside the graph."""
    tapped = onnx.ModelProto()
    tapped.CopyFrom(exported)
    tapped.graph.output.extend(onnx.ValueInfoProto(name=name) for name in (features, z_scores))
    outputs = [features, z_scores, *(["outputs"] if model.regression else ["class_index", "label"])]
    found, z, *results = float_model.run(tapped.SerializeToString(), probe.feeds, outputs)
    one_integer = model.preprocessor.feature_scale[0]
    _expect(np.isclose(found, probe.features, rtol=1e-6, atol=one_integer), "features")
    _expect(np.isclose(z, standardised(model, found), atol=1e-5), "scaled features")
    if model.regression:
        span = model.regression.most - model.regression.least
        _expect(np.isclose(results[0], _outputs(model, z), rtol=1e-6, atol=1e-4 * span), "outputs")
        return
    classes, labels = results
    _expect(classes == float_model.predict(model.float_model, z), "classes")
    _expect(labels == label_texts(model)[classes], "labels")


def _outputs(model: Model, z: Floats) -> Floats:
    assert model.regression is not None
    inputs = remembered(model.preprocessor, z.astype(float))
    estimates = float_model.estimate(model.float_model, inputs, len(model.outputs))
    settings = settings_of(model.preprocessor).model_copy(update={"backlash": 0})
    return smoothed(model.regression, settings, estimates, np.ones(len(z), bool))


def label_texts(model: Model) -> NDArray[np.object_]:
    """ONNX strings are UTF-8, which a label from an undecodable file name is not."""
    return np.array([text.encode(errors="backslashreplace").decode() for text in model.labels], "O")
