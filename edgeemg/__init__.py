"""Train EMG gesture classifiers in Python and run them bit for bit on microcontrollers.

The names in ``__all__`` are the public API; everything else is internal.
"""

import os
from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Importing onnxruntime would otherwise write a device ID and queue telemetry for its vendor.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "export_c": "export.c.sources",
    "export_arduino": "boards.arduino.library",
    "verify": "target.verify",
    "Verification": "target.comparison",
    "profile": "target.profile",
    "Profile": "target.costs",
    "CheckFailedError": "errors",
    "InputError": "errors",
    "Model": "model.model",
    "load_model": "model.model",
    "train": "training.train",
    "evaluate": "evaluation.run",
    "cross_validate": "evaluation.run",
    "Evaluation": "evaluation.scores",
    "RegressionEvaluation": "evaluation.regression.scores",
    "FeatureExtractor": "training.transformer",
    "Decision": "core.stream",
    "Stream": "core.stream",
    "features": "core.stream",
    "predict": "core.stream",
    "probabilities": "core.stream",
    "Dataset": "data.dataset",
    "Recording": "data.recording",
    "load": "loading.load",
    "export_onnx": "export.onnx.graphs",
    "calibrate": "studies.calibration.run",
    "Recalibration": "studies.calibration.run",
    "quick_calibration_bytes": "model.quick",
    "elbow_labels": "studies.motion.elbow",
    "sweep": "studies.sweep.run",
    "Sweep": "studies.sweep.results",
    "tune": "studies.tuning.run",
    "Tuning": "studies.tuning.results",
    "select": "studies.selection.run",
    "Ranking": "studies.selection.run",
    "monitor": "live.monitor",
    "Status": "armband.status",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'edgeemg' has no attribute {name!r}")
    return getattr(import_module(f"edgeemg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
