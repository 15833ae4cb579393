"""What users have stored opens whole, and computes the same bits."""

import json
import shutil

import numpy as np
import pytest

import edgeemg
from edgeemg.core import pipeline as core
from edgeemg.export.c.sources import export_c
from edgeemg.model.classifiers import TABLES
from edgeemg.model.quick import quick_bytes
from edgeemg.reference import pipeline as reference
from edgeemg.spec.config import as_config
from edgeemg.spec.fitting import Signal
from tests.golden.make import HERE, fingerprint, probe
from tests.outputs import moving_dataset

MODELS = json.loads((HERE / "models.json").read_text())
LABELS = ["rest", '*/ "a\\b" %s', "握り"]


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model(name):
    model = edgeemg.load_model(HERE / name)
    counts = probe(model.channels)
    version = int(name.removesuffix(".emg").rpartition("-v")[2])
    assert fingerprint(model, reference.trace(model, counts), version) == MODELS[name]
    assert fingerprint(model, core.trace(model, counts), version) == MODELS[name]
    if model.outputs:
        result = edgeemg.evaluate(model, moving_dataset(2))
        assert 0.3 < result.r2 == pytest.approx(result.float_r2, abs=0.01)
        return
    data = edgeemg.Dataset.from_arrays(counts, model.rate_hz, "rest", unit="counts")
    assert edgeemg.evaluate(model, data).agreement > 0.7


def test_every_kind_of_classifier_table_has_a_golden_model():
    assert {edgeemg.load_model(HERE / name).classifier.KIND for name in MODELS} == set(TABLES)


@pytest.mark.parametrize(("name", "layout"), [("quick-v2", 1), ("compact-v3", 2)])
def test_a_stored_quick_calibration(name, layout):
    """Armbands hold these bytes in flash."""
    model = edgeemg.load_model(HERE / f"everyday-{name}.emg")
    assert quick_bytes(model) == (HERE / f"quick-calibration-v{layout}.bin").read_bytes()


@pytest.mark.parametrize(("name", "version"), [("quick", 2), ("compact", 3)])
def test_a_stored_everyday_model_follows_the_band_as_it_did(name, version):
    model = edgeemg.load_model(HERE / f"everyday-{name}-v{version}.emg")
    counts = np.load(HERE / "everyday-stream-v2.npz")["counts"]
    stored = np.load(HERE / f"everyday-stream-v{version}.npz")["decisions"]
    for form in (reference, core):
        np.testing.assert_array_equal(form.trace(model, counts)["decisions"], stored)


def test_a_stored_spec():
    spec = as_config(HERE / "spec-v1.toml").resolve(Signal(1000, 2))
    assert spec == edgeemg.load_model(HERE / "every-feature-v1.emg").spec


def test_a_stored_folder_of_recordings():
    data = edgeemg.load(HERE / "recordings-v1")
    assert (data.rate_hz, data.unit, data.channel_names) == (1000, "counts", ("ch1", "ch2"))
    assert [recording.spans for recording in data.recordings] == [
        ((0, 20, label, "1"),) for label in LABELS
    ]
    assert all(recording.tags["session"] == "1" for recording in data.recordings)
    for recording, path in zip(
        data.recordings, sorted(HERE.glob("recordings-v1/*.csv")), strict=True
    ):
        np.testing.assert_array_equal(
            recording.samples, np.loadtxt(path, delimiter=",", skiprows=1)
        )


def test_a_stored_folder_with_continuous_outputs():
    (recording,) = edgeemg.load(HERE / "values-v1").recordings
    assert recording.value_names == ("grip", "flex/extend")
    np.testing.assert_array_equal(recording.samples, probe(2)[:20])
    np.testing.assert_array_equal(recording.values, np.arange(20)[:, None] * (0.25, -1))


def test_a_stored_export_folder_keeps_its_model_and_knows_its_own_files(tmp_path):
    folder = shutil.copytree(HERE / "export-v1", tmp_path / "c")
    export_c(edgeemg.load_model(HERE / "knn-v1.emg"), folder, "hand")
    build = (folder / "CMakeLists.txt").read_text()
    assert "wrist_model.c" in build
    assert "hand_model.c" in build
    assert not list(folder.glob("*.edited*"))


@pytest.mark.parametrize(
    "added", ["everyday-quick-v2.emg", "everyday-compact-v3.emg", "knn-v1.emg"]
)
def test_stored_c_tables_run_on_the_core_that_a_later_export_brings(tmp_path, added):
    shutil.unpack_archive(HERE / "export-v2.zip", tmp_path)
    stored = (tmp_path / "hand_model.c").read_bytes()
    export_c(edgeemg.load_model(HERE / added), tmp_path, "third")
    assert (tmp_path / "hand_model.c").read_bytes() == stored
    assert not list(tmp_path.rglob("*.edited*"))
    for name, file in (("hand", "everyday-quick-v2.emg"), ("wrist", "linear-svm-v1.emg")):
        assert edgeemg.verify(edgeemg.load_model(HERE / file), folder=tmp_path, name=name).passed
