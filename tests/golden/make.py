"""Adds the golden files that are missing: python -m tests.golden.make

A file that is here stands for what users have stored, so it is never made again. What a new
format version adds gets new files beside the old ones. All are made from synthetic data.
"""

import hashlib
import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import edgeemg
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.export.c.sources import export_c
from edgeemg.loading.files.writing import write_dataset
from edgeemg.model.file.writing import FORMAT_VERSION
from edgeemg.model.quick import quick_bytes
from edgeemg.model.tables.scaling import Calibration
from edgeemg.model.trace import basic_decisions
from edgeemg.reference.pipeline import trace
from edgeemg.spec.features import SAMPLES, SETS
from tests.golden import armband
from tests.outputs import moving_dataset
from tests.support import AWKWARD_LABELS

HERE = Path(__file__).parent
_LABELS = ("rest", *AWKWARD_LABELS[::3])
_SMALL = {"features": ["log-mav", "zc"], "window": {"length_ms": 60, "step_ms": 40}}
_NETWORK = {"kind": "cnn", "filters": [4, 4], "pools": [2, 1], "epochs": 2, "dense": [4]}
_CONFIGS = {
    "reference-swn": {"preset": "reference-swn", "decision": {"vote": 3, "reject": 0.8}},
    "default-calibrated": {"preset": "default"},
    "every-feature": HERE / "spec-v1.toml",
    "running-features": {
        "features": ["mav", "rms", "var", "wl", "drms", "zc", "ssc", "wamp", "corr", "log-iemg"],
        "normalize": {"kind": "swn-shared", "length_ms": 100},
    },
    "feature-sets": {"features": [*SETS, "mnf", "mdf", "root-mav"], "window": {"step_ms": 100}},
    "fed-features": {"features": ["ls4", "hjorth", "tdpsd", "tdar", "comb"]},
    "gupta": {"preset": "gupta", "window": {"step_ms": 100}},
    "delao": {"preset": "delao", "window": {"step_ms": 100}, "classifier": {"trees": 3}},
    "guard": _SMALL | {"decision": {"vote": 3}},
    "lda": _SMALL,
    "linear-svm": _SMALL | {"classifier": "linear-svm"},
    "rbf-svm-ova": _SMALL | {"classifier": {"kind": "rbf-svm", "multiclass": "ova"}},
    "knn": _SMALL | {"classifier": {"kind": "knn", "k": 3}},
    "mlp": _SMALL | {"classifier": {"kind": "mlp", "hidden": [5, 4]}},
    "cnn": _SMALL | {"features": [SAMPLES], "classifier": _NETWORK},
    "cnn-stream": {
        "preset": "cnn-stream",
        "window": {"length_ms": 70, "step_ms": 20},
        "classifier": {"filters": [5, 4, 6], "epochs": 12},
    },
    "cnn-2d-swn": _SMALL
    | {
        "features": [SAMPLES],
        "normalize": "swn",
        "classifier": _NETWORK | {"dimensions": 2, "pooling": "max"},
    },
}
_SMOOTHED = {"memory_ms": [200, 800], "backlash": 0.02, "dead_band": 0.05}
_REGRESSION = {"preset": "proportional", "regression": _SMOOTHED, "decision": {"guard": False}}
_REGRESSORS = {
    "regression-mlp": {"kind": "mlp", "hidden": [5, 4], "epochs": 20},
    "regression-forest": {"kind": "forest", "trees": 2, "max_depth": 4},
}


def probe(channels):
    """Counts from plain integer arithmetic, so that no library's generator can change them."""
    n = np.arange(1500 * channels, dtype=np.int64).reshape(-1, channels)
    return ((n * n * 7919 + n * 104_729) % 65_521 - 32_760 << n // 400 % 9 >> 3).astype(np.int32)


def fingerprint(model, stages, version=FORMAT_VERSION):
    if version == 1:
        stages = stages | {"decisions": basic_decisions(stages["decisions"])}
    return {
        "labels": list(model.labels),
        "digest": model.digest.hex(),
        "stages": {
            name: hashlib.sha256(v.tobytes()).hexdigest()[:16] for name, v in stages.items()
        },
    }


def main():
    data = synthetic_dataset(2, 1000, _LABELS, reps=2, seconds=0.7)
    record = HERE / "models.json"
    expected = json.loads(record.read_text()) if record.exists() else {}
    for name, config in _CONFIGS.items():
        path = HERE / f"{name}-v{FORMAT_VERSION}.emg"
        if any(HERE.glob(f"{name}-v?.emg")):
            continue
        model = edgeemg.train(data, config)
        if "calibrated" in name:
            size = model.input_count
            weights = (np.eye(size) * 3900 + np.eye(size, k=1) * 300).astype(np.int16)
            bias = np.arange(size, dtype=np.int32) << 16
            model = replace(model, calibration=Calibration(weights, bias, 12))
        model.save(path)
        expected[path.name] = fingerprint(model, trace(model, probe(model.channels)))
    make_regressions(expected)
    make_everyday(expected)
    make_everyday_stream()
    make_compact(expected)
    record.write_text(json.dumps(expected, indent=1, sort_keys=True) + "\n")
    if not (HERE / "recordings-v1").exists():
        short = synthetic_dataset(2, 1000, _LABELS, reps=1, seconds=0.02)
        write_dataset(HERE / "recordings-v1", short, synthetic=True, note="A golden file.")
    if not (HERE / "export-v1").exists():
        _make_export(HERE / "export-v1")
    armband.make_missing()


def make_regressions(expected):
    for name, regressor in _REGRESSORS.items():
        if not any(HERE.glob(f"{name}-v?.emg")):
            path = HERE / f"{name}-v{FORMAT_VERSION}.emg"
            model = edgeemg.train(moving_dataset(2), _REGRESSION | {"classifier": regressor})
            model.save(path)
            expected[path.name] = fingerprint(model, trace(model, probe(model.channels)))
    if not (HERE / "values-v1").exists():
        values = {"grip": np.arange(20) / 4, "flex/extend": -np.arange(20)}
        short = edgeemg.Dataset.from_arrays(probe(2)[:20], 1000, unit="counts", values=values)
        write_dataset(HERE / "values-v1", short, synthetic=True, note="A golden file.")


def _calibrated_everyday():
    first, later = (
        synthetic_dataset(4, 1000, _LABELS, reps=2, seconds=0.7, seed=seed, ring=True)
        for seed in (0, 1)
    )
    turned = [replace(one, samples=np.roll(one.samples, 1, axis=1)) for one in later.recordings]
    model = edgeemg.train(first, {"preset": "everyday", "decision": {"gate": True}})
    return edgeemg.calibrate(model, edgeemg.Dataset(turned), "quick").model


def make_everyday(expected):
    """With every table, and the bytes of its quick calibration as an armband stores them."""
    if (path := HERE / "everyday-quick-v2.emg").exists():
        return
    model = _calibrated_everyday()
    model.save(path)
    (HERE / "quick-calibration-v1.bin").write_bytes(quick_bytes(model))
    expected[path.name] = fingerprint(model, trace(model, probe(model.channels)))


def make_everyday_stream():
    """Gestures on a band that moves and loses leads, which the probe is nothing like."""
    if (path := HERE / "everyday-stream-v2.npz").exists():
        return
    data = synthetic_dataset(4, 1000, _LABELS, reps=3, seconds=0.8, seed=2)
    x = np.vstack([one.samples - one.samples.mean(axis=0) for one in data.recordings])
    x = np.vstack([np.roll(x[:2400], 1, axis=1), np.roll(x[2400:], 3, axis=1)])
    x[1200:1500, 2] = 0
    x[6400:, 0] = np.diff(x[6399:, 0]) * 10
    counts = (x // 16 * 16).astype(np.int32)
    model = edgeemg.load_model(HERE / "everyday-quick-v2.emg")
    np.savez_compressed(path, counts=counts, decisions=trace(model, counts)["decisions"])


def make_compact(expected):
    """The same three for the compact tables, with the stream's decisions alone."""
    if (path := HERE / "everyday-compact-v3.emg").exists():
        return
    model = _calibrated_everyday()
    model.save(path)
    (HERE / "quick-calibration-v2.bin").write_bytes(quick_bytes(model))
    expected[path.name] = fingerprint(model, trace(model, probe(model.channels)))
    decisions = trace(model, np.load(HERE / "everyday-stream-v2.npz")["counts"])["decisions"]
    np.savez_compressed(HERE / "everyday-stream-v3.npz", decisions=decisions)


def _make_export(folder):
    """The manifest, and one of the files that it vouches for."""
    folder.mkdir()
    with tempfile.TemporaryDirectory() as whole:
        export_c(armband.model(), whole, "wrist")
        for name in ("edgeemg-export.json", "CMakeLists.txt"):
            shutil.copy(Path(whole, name), folder)


if __name__ == "__main__":
    main()
