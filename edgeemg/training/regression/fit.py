"""From recordings with continuous targets to a model."""

from typing import Any

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.definitions.regression import remembered
from edgeemg.errors import InputError
from edgeemg.model.model import Model
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.regression import MAX_REGRESSOR_INPUTS, OutputTable, regressor_inputs
from edgeemg.model.tables.scaling import Scaler, Strength
from edgeemg.spec.base import SpecError
from edgeemg.spec.geometry import Geometry
from edgeemg.text import listing
from edgeemg.training.regression.memory import settle_memory
from edgeemg.training.regression.regressors import fit_regressor

_LEAST_WINDOWS = 10
_QUIET_SHARE = 0.1  # of the windows: the targets during these are the outputs' rest
_ROUNDING = 1e-12  # of a target's size: what interpolation can do to a constant


def hop_values(geometry: Geometry, recording: Recording) -> Floats:
    """Hops × outputs: the targets at the last frame of each window."""
    assert recording.values is not None
    hops = np.arange(geometry.hops(len(recording.samples)))
    ends = (geometry.span + hops * geometry.step) * geometry.decimation
    return recording.values[ends - 1].astype(float)


def training_targets(preprocessor: Preprocessor, dataset: Dataset, source: str) -> Floats:
    """Refuses targets that nothing can be learnt from."""
    targets = np.concatenate([hop_values(preprocessor.geometry, r) for r in dataset.recordings])
    if len(targets) < _LEAST_WINDOWS:
        raise InputError(
            f"{source}: there are {len(targets)} windows to train on, and regression needs at "
            f"least {_LEAST_WINDOWS}. Record for longer, or shorten --step-ms."
        )
    still = np.ptp(targets, axis=0) <= _ROUNDING * np.abs(targets).max(axis=0) + 1e-100
    if still.any():
        names = listing(f"'{dataset.value_names[index]}'" for index in np.flatnonzero(still))
        raise InputError(
            f"{source}: the output {names} is constant in the training data, so there is nothing "
            "to learn. Check the sensor, or leave it out of --value-column."
        )
    return targets


def fit_outputs(
    preprocessor: Preprocessor,
    scaler: Scaler,
    dataset: Dataset,
    targets: Floats,
    estimator: Any,
    trial: bool,
) -> Model:
    extractor = Extractor(preprocessor, scaler)
    extracts = [extractor(recording.samples, recording.unit) for recording in dataset.recordings]
    one = 2.0**INPUT_FRACTION_BITS
    z_scores = [extracted.values / one for extracted in extracts]
    preprocessor = settle_memory(preprocessor, z_scores, targets)
    if regressor_inputs(preprocessor) > MAX_REGRESSOR_INPUTS:
        raise SpecError(
            f"the features and their memory come to {regressor_inputs(preprocessor)} values, and "
            f"the limit is {MAX_REGRESSOR_INPUTS}. Use fewer features, channels or memories"
        )
    inputs = (
        np.rint(np.concatenate([remembered(preprocessor, own) for own in z_scores]) * one) / one
    )
    levels = np.concatenate([extracted.levels for extracted in extracts])
    rest = np.median(targets[levels <= np.quantile(levels, _QUIET_SHARE)], axis=0)
    table = OutputTable(dataset.value_names, targets.min(axis=0), rest, targets.max(axis=0))
    spec = preprocessor.spec
    fitted = fit_regressor(spec.classifier, inputs, targets, table, spec.seed, estimator)
    graph = b"" if trial else fitted.to_onnx()
    no_strength = Strength(0, np.zeros(0, np.uint32))
    return Model(preprocessor, (), None, scaler, fitted.table, no_strength, graph, regression=table)
