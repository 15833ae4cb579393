"""Small synthetic models that between them use every kernel of the core."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from sklearn.svm import SVC

from edgeemg import Dataset, Model, load_model, train
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.spec.features import SETS
from tests.outputs import moving_dataset
from tests.support import ROOT

_LABELS = ("rest", "fist", "open", "pinch", "flex")
_SMALL = {"features": ["log-mav", "log-wl", "zc"]}
_SWN = {"kind": "swn", "length_ms": 330}
_NETWORK = {"kind": "cnn", "filters": [5, 3, 7], "epochs": 2}
_GATE = {"value": 0.2, "unit": "training-rms"}
_CONFIGS: dict[str, Any] = {
    "default": {"preset": "default", "decision": {"reject": 0.9, "vote": 3}},
    "everyday": {"preset": "everyday", "decision": {"gate": True}},
    "everyday, unguarded": {"preset": "everyday", "decision": {"guard": False}},
    "everyday, no ring": {"preset": "everyday", "classifier": {"ring": False}},
    "robust": "robust",
    "feature sets": {"features": [*SETS, "mnf", "mdf", "root-mav"], "window": {"step_ms": 70}},
    "unfiltered sets": {"features": ["tdpsd"], "filters": []},
    "normalised sets": {"features": ["tdpsd", "root-mav", "root-wl"], "normalize": _SWN},
    "briefly normalised": {
        "filters": [],
        "features": ["root-iemg"],
        "window": {"length_ms": 1000, "step_ms": 100},
        "normalize": {"kind": "swn", "length_ms": 40},
    },
    "normalised counts": {"preset": "hudgins", "normalize": _SWN, "thresholds": {"zc": _GATE}},
    "gated counts": {"preset": "hudgins", "thresholds": {"zc": _GATE, "ssc": _GATE}},
    "odd window": {"preset": "hudgins", "window": {"length_ms": 102, "step_ms": 50}},
    "odd window, gated": {
        "preset": "hudgins",
        "window": {"length_ms": 102, "step_ms": 50},
        "thresholds": {"ssc": _GATE},
    },
    "onset": {"preset": "hudgins", "thresholds": {"onset": _GATE}, "window": {"step_ms": 10}},
    "one matrix": {"features": ["log-mav", "logcov"]},
    "rbf-svm": _SMALL | {"classifier": "rbf-svm"},
    "knn": _SMALL | {"classifier": {"kind": "knn", "weights": "distance"}},
    "tanh": _SMALL | {"classifier": {"kind": "mlp", "hidden": [6], "activation": "tanh"}},
    "cnn": {"features": ["samples"], "classifier": _NETWORK | {"pools": [1, 2, 2]}},
    "cnn-stream": {"preset": "cnn-stream", "classifier": _NETWORK | {"kind": "cnn-stream"}},
    "cnn, 2-D": {
        "features": ["samples"],
        "window": {"length_ms": 40},
        "classifier": _NETWORK | {"dimensions": 2, "filters": [4, 4], "pools": [1, 1]},
    },
    "cnn, pooled early": {"features": ["samples"], "classifier": _NETWORK | {"pools": [2, 2, 1]}},
}
_FAST_CONFIGS: dict[str, Any] = {
    "reference": "reference",
    "slow high-pass": _SMALL | {"filters": [{"kind": "highpass", "hz": 0.3, "order": 4}]},
    "notches": {"preset": "default", "mains_hz": 60},
}


def models() -> Iterator[tuple[str, Model]]:
    data = synthetic_dataset(5, 500, _LABELS, 3, 1.5, ring=True)
    for name, config in _CONFIGS.items():
        yield name, train(data, config)
    even = synthetic_dataset(6, 500, _LABELS, 3, 1.5, ring=True)
    yield "everyday, folded", train(even, "everyday")
    for rate_hz in (2000, 8000):
        fast = synthetic_dataset(2, rate_hz, _LABELS[:3], 2, 0.6)
        for name, config in _FAST_CONFIGS.items():
            yield f"{name} at {rate_hz} Hz", train(fast, config)
    single = synthetic_dataset(1, 500, _LABELS[:4], 2, 1.0)
    yield "tied neighbours", train(single, {"features": ["zc"], "classifier": "knn"})
    yield "broken ties", train(data, {"features": ["zc"]}, classifier=SVC(break_ties=True))
    many = synthetic_dataset(3, 500, [f"g{number}" for number in range(14)], 2, 1.0)
    for trees, depth in ((70, 3), (6, 6)):
        forest = {"kind": "forest", "trees": trees, "max_depth": depth}
        yield f"forest of depth {depth}", train(many, _SMALL | {"classifier": forest})
    yield "coarse converter", train(_coarse(data), "default")
    yield "envelope", train(_envelope(data), "default")
    smoothed = {"backlash": 0.02, "dead_band": 0.05, "memory_ms": [200, 800]}
    regression = {"preset": "proportional", "regression": smoothed, "classifier": "ridge"}
    yield "proportional", train(moving_dataset(3, 500), regression)
    stored = sorted(ROOT.glob("tests/golden/*.emg"))
    for name, path in {path.stem.rpartition("-v")[0]: path for path in stored}.items():
        yield f"stored {name}", load_model(path)


def _coarse(data: Dataset) -> Dataset:
    """Rest is within a step or two of the converter."""
    return Dataset(
        tuple(
            replace(r, samples=np.rint((r.samples - r.samples.mean(axis=0)) / 250), unit=None)
            for r in data.recordings
        )
    )


def _envelope(data: Dataset) -> Dataset:
    def smoothed(x: Any) -> Any:
        return uniform_filter1d(np.abs(x - x.mean(axis=0)), 25, axis=0)

    return Dataset(
        tuple(replace(r, samples=smoothed(r.samples), envelope=True) for r in data.recordings)
    )
