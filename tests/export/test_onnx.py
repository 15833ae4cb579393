import json
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest

from edgeemg.core.pipeline import trace
from edgeemg.core.stream import features
from edgeemg.definitions import features as definitions
from edgeemg.definitions import pipeline
from edgeemg.definitions.inputs import z_scores
from edgeemg.errors import CheckFailedError, InputError
from edgeemg.export.onnx import features as onnx_features
from edgeemg.export.onnx.graphs import export_onnx
from edgeemg.model.model import load_model
from edgeemg.model.tables.scaling import Calibration
from edgeemg.model.windows import hop_ends, windows_ending_at
from edgeemg.spec.features import NAMES, SAMPLES, kind_of
from edgeemg.spec.pipeline import Spec
from edgeemg.training.classifiers import float_model
from edgeemg.training.classifiers.estimators import FAMILIES
from edgeemg.training.train import train
from tests import models
from tests.support import AWKWARD_LABELS, ROOT, cli


def feeds_of(model, samples):
    preprocessor = model.preprocessor
    signal = pipeline.filtered(preprocessor, samples)
    ends = hop_ends(preprocessor.geometry, len(signal))
    return {
        "features": pipeline.features(preprocessor, samples),
        "window": windows_ending_at(signal, ends, preprocessor.geometry.span).swapaxes(1, 2),
        "trailing_rms": pipeline.trailing_rms(preprocessor, signal, ends),
    }


def assert_follows_the_model(model, path, kind):
    """Returns the session, after comparing it with the float model and the integers."""
    export_onnx(model, path, kind)
    onnx.checker.check_model(path, full_check=True)
    session = onnxruntime.InferenceSession(path)
    samples = models.counts(model, 6000)
    feeds = feeds_of(model, samples)
    wanted = {item.name: feeds[item.name].astype(np.float32) for item in session.get_inputs()}
    labels, classes, shares = session.run(["label", "class_index", "probabilities"], wanted)
    inputs = {"inputs": z_scores(model, samples).astype(np.float32)}
    expected = float_model.run(model.float_model, inputs, ["label", "probabilities"])
    np.testing.assert_array_equal(classes, expected[0])
    np.testing.assert_allclose(shares, expected[1], atol=0.002)
    assert list(labels) == [model.labels[index] for index in classes]
    assert len(set(labels)) > 1
    assert np.mean(classes == trace(model, samples)["decisions"]["raw_label"]) > 0.95
    return session


@pytest.mark.parametrize("kind", ["features", "window"])
@pytest.mark.parametrize("classifier", FAMILIES)
def test_every_classifier_with_its_scaler(classifier, kind, tmp_path):
    assert_follows_the_model(models.model(classifier=classifier), tmp_path / "m.onnx", kind)


@pytest.mark.parametrize(("preset", "window_ms"), [("cnn-small", 200), ("cnn-stream", 210)])
def test_a_network(preset, window_ms, tmp_path):
    pytest.importorskip("torch")
    model = train(models.dataset(), preset, window_ms=window_ms, **{"classifier.epochs": 8})
    for kind in ("features", "window"):
        assert_follows_the_model(model, tmp_path / "m.onnx", kind)


HIGH_PASS = [{"kind": "highpass", "hz": 20}]
EVERYTHING = [name for name in NAMES if kind_of(name) in (*onnx_features.FEATURES, "corr")]
TRAILING = {"value": [0.1, 0.5, 1, 0.3], "unit": "trailing-rms"}
SPECS = {
    "every feature": {"features": EVERYTHING},
    "weighted and divided": {
        "features": EVERYTHING,
        "window": {"length_ms": 251, "weighting": "up-down-linear-step", "division": "od2"},
    },
    "long swn": {"features": EVERYTHING, "normalize": {"kind": "swn", "length_ms": 300}},
    "short shared swn": {
        "features": EVERYTHING,
        "normalize": {"kind": "swn-shared", "length_ms": 120},
        "thresholds": {"zc": TRAILING, "ssc": {"value": 5, "unit": "uV"}},
    },
    "correlation alone": {"features": ["corr"]},
    "samples": {"features": [SAMPLES], "window": {"length_ms": 8}},
    "normalised samples": {
        "features": [SAMPLES],
        "window": {"length_ms": 8},
        "normalize": {"kind": "swn-shared", "length_ms": 50},
    },
}


@pytest.mark.parametrize("name", SPECS)
def test_the_window_graph_holds_the_preprocessor(name, tmp_path):
    spec = {"filters": HIGH_PASS, "classifier": {"kind": "logistic"}, **SPECS[name]}
    session = assert_follows_the_model(train(models.dataset(), spec), tmp_path / "m.onnx", "window")
    names = [item.name for item in session.get_inputs()]
    assert names == ["window", "trailing_rms"][: 1 + ("thresholds" in spec)]


@pytest.mark.parametrize(
    "name", sorted(definitions.FEATURES.keys() - onnx_features.FEATURES.keys())[::4]
)
def test_a_feature_without_nodes_is_refused_by_name_and_exports_from_features(name, tmp_path):
    model = models.model(features=name)
    with pytest.raises(InputError, match=f"feature {name}.*--onnx-input features"):
        export_onnx(model, tmp_path / "m.onnx", "window")
    assert not list(tmp_path.iterdir())
    assert_follows_the_model(model, tmp_path / "m.onnx", "features")


def test_the_calibration_is_inside(tmp_path):
    model = models.model()
    swap = np.roll(np.eye(model.input_count), 4, axis=1) * 1024
    bias = np.full(model.input_count, 300_000, np.int32)
    calibrated = replace(model, calibration=Calibration(swap.astype(np.int16), bias, 10))
    assert_follows_the_model(calibrated, tmp_path / "m.onnx", "features")


@pytest.mark.parametrize("labels", [AWKWARD_LABELS, ("1", "5", "9")])
def test_labels_come_back_as_they_were_given(labels, tmp_path):
    model = models.model(labels=labels)
    session = assert_follows_the_model(model, tmp_path / "m.onnx", "features")
    metadata = session.get_modelmeta().custom_metadata_map
    assert sorted(json.loads(metadata["labels"])) == sorted(labels)
    assert Spec.model_validate_json(metadata["spec"]) == model.spec
    assert json.loads(metadata["feature_names"]) == list(model.input_names)


@pytest.mark.parametrize("feature", ["mav", "zc"])
def test_a_wrong_graph_is_not_written(feature, tmp_path, monkeypatch):
    monkeypatch.setitem(onnx_features.FEATURES, feature, onnx_features.FEATURES["rms"])
    with pytest.raises(CheckFailedError, match="features differ"):
        export_onnx(models.model(), tmp_path / "m.onnx", "window")
    assert not list(tmp_path.iterdir())


def test_bad_arguments_are_refused(tmp_path):
    model, path = models.model(), tmp_path / "m.onnx"
    with pytest.raises(InputError, match="features or window"):
        export_onnx(model, path, "raw")
    with pytest.raises(InputError, match="Give a Model"):
        export_onnx("model.emg", path)
    for graph in (
        b"",
        b"text",
        model.float_model.replace(b"Softmax", b"Softmay"),
    ):
        with pytest.raises(InputError, match="damaged"):
            export_onnx(replace(model, float_model=graph), path)
    assert not path.exists()


def test_from_the_command_line(tmp_path, capfd):
    models.model().save(tmp_path / "m.emg")
    for name in ("a.onnx", "b.onnx"):
        options = ["--format", "onnx", "--onnx-input", "window", "-o", tmp_path / name]
        assert cli("export", tmp_path / "m.emg", *options).status == 0
    assert (tmp_path / "a.onnx").read_bytes() == (tmp_path / "b.onnx").read_bytes()
    assert onnxruntime.InferenceSession(tmp_path / "a.onnx").get_inputs()[0].shape == ["N", 200, 4]
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("kind", ["linear-svm", "rbf-svm", "released"])
def test_one_vs_one_confidence_is_the_cores(kind, tmp_path):
    if kind == "released":
        model = load_model(ROOT / "tests/golden/linear-svm-v1.emg")
    else:
        model = models.model(classifier=kind)
    # Mixtures of gestures, on which the one-vs-one margins are close.
    samples = models.counts(model, 8000)
    samples = samples + np.roll(samples, 2000, axis=0) // 2 - samples[0] // 2
    export_onnx(model, tmp_path / "m.onnx")
    feeds = {"features": features(model, samples).astype(np.float32)}
    _, classes, shares = onnxruntime.InferenceSession(tmp_path / "m.onnx").run(None, feeds)
    decisions = trace(model, samples)["decisions"]
    same, confidence = classes == decisions["raw_label"], decisions["confidence"] / 32768
    assert same.mean() > 0.95
    assert confidence.min() < 0.7
    np.testing.assert_allclose(shares.max(axis=1)[same], confidence[same], atol=0.01)
    np.testing.assert_allclose(shares.sum(axis=1), 1, atol=1e-5)
