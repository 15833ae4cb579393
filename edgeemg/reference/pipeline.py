"""The whole integer pipeline, stage by stage."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.model import Model
from edgeemg.model.quick import classifier_in_use
from edgeemg.model.trace import DECISION, STAGE_DTYPES, Trace
from edgeemg.model.windows import hop_batches, hop_ends, stage_widths, windows_ending_at
from edgeemg.reference import scaling, windows
from edgeemg.reference.adaptive.pipeline import adapt
from edgeemg.reference.arithmetic import Integers
from edgeemg.reference.classifiers import classify
from edgeemg.reference.decisions import begin, decide
from edgeemg.reference.filters import condition
from edgeemg.reference.guard import faults
from edgeemg.reference.regression import regress


def trace(model: Model, counts: NDArray[Any], probabilities: bool = False) -> Trace:
    """Every stage for frames × channels of counts, from a fresh start.

    ``probabilities`` adds a classifier's, which are no stage: the core computes them on request.
    """
    signal = condition(model.preprocessor.conditioning, counts)
    return trace_from_signal(model, counts, signal, probabilities)


def trace_from_signal(
    model: Model, counts: NDArray[Any], signal: Integers, probabilities: bool = False
) -> Trace:
    stages = _window_stages(model, signal)
    if not stages:
        stages = {name: np.zeros((0, width)) for name, width in stage_widths(model).items()}
        stages["decisions"] = np.zeros(0, DECISION)
    else:
        inputs = stages["inputs"]
        if model.calibration:
            inputs = stages["calibrated"] = scaling.calibrate(model.calibration, inputs)
        faulty = faults(model.preprocessor, counts, signal)
        if model.regression:
            decisions = stages["decisions"] = begin(model, counts, stages["onsets"], faulty)
            stages["scores"], stages["outputs"] = regress(model, inputs, decisions)
        else:
            table = classifier_in_use(model)
            if isinstance(table, AdaptiveTable):
                verdicts = adapt(model, table, signal, stages, faulty)
            else:
                verdicts = classify(table, inputs, len(model.labels))
            if verdicts.layers is not None:
                stages["layers"] = verdicts.layers
            stages["scores"] = verdicts.scores
            if probabilities and verdicts.probabilities is not None:
                stages["probabilities"] = verdicts.probabilities
            stages["decisions"] = decide(
                model, counts, verdicts, stages["levels"], stages["onsets"], faulty
            )
        stages["inputs"] = stages["inputs"][:, -stage_widths(model)["inputs"] :]
    stages["signal"] = signal
    return {
        name: np.ascontiguousarray(stages[name], dtype)
        for name, dtype in (STAGE_DTYPES | {"probabilities": np.dtype("<u2")}).items()
        if name in stages
    }


def _window_stages(model: Model, signal: Integers) -> dict[str, NDArray[Any]]:
    preprocessor, geometry = model.preprocessor, model.preprocessor.geometry
    ends = hop_ends(geometry, len(signal))
    all_limits = windows.thresholds(preprocessor, signal, ends)
    parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
    for batch in hop_batches(preprocessor, len(ends)):
        recent = windows_ending_at(signal, ends[batch], geometry.span)
        limits = {name: limit[batch] for name, limit in all_limits.items()}
        if geometry.normalisation:
            moments = np.stack(windows.moments(preprocessor, recent), axis=-1)
            parts["normalisation"].append(moments.reshape(len(recent), -1))
        if preprocessor.spec.takes_samples:
            parts["inputs"].append(scaling.scale_samples(model, recent))
        else:
            parts["features"].append(windows.features(preprocessor, recent, limits))
            parts["inputs"].append(scaling.scale_features(model.scaler, parts["features"][-1]))
        parts["levels"].append(windows.levels(preprocessor, recent))
        always = np.ones(len(recent), bool)
        parts["onsets"].append(
            windows.onsets(preprocessor, recent, limits) if geometry.onset else always
        )
    return {name: np.concatenate(values) for name, values in parts.items()}
