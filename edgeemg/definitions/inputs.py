"""From float features to the z-scores that the float model takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions.pipeline import features
from edgeemg.model.model import Model
from edgeemg.model.tables.scaling import INPUT_LIMIT


def standardisation(model: Model) -> tuple[Floats, Floats]:
    """(mean, slope) for each input: z = (feature − mean) × slope, within ±INPUT_LIMIT."""
    preprocessor, count = model.preprocessor, model.input_count
    if preprocessor.spec.takes_samples and preprocessor.geometry.normalisation:
        return np.zeros(count), np.ones(count)
    unit, zero = preprocessor.feature_scale
    offsets, slopes = np.resize(model.scaler.offsets, count), np.resize(model.scaler.slopes, count)
    return offsets * unit + zero, slopes / unit


def standardised(model: Model, values: Floats) -> Floats:
    """Rows of features as z-scores, after the calibration if there is one."""
    mean, slope = standardisation(model)
    z = np.clip((values - mean) * slope, -INPUT_LIMIT, INPUT_LIMIT)
    if model.calibration:
        matrix, offset = model.calibration.as_floats()
        z = np.clip(z @ matrix.T + offset, -INPUT_LIMIT, INPUT_LIMIT)
    return z


def z_scores(model: Model, samples: NDArray[Any], unit: str | None = None) -> Floats:
    """One row a hop."""
    own = np.multiply(samples, model.preprocessor.in_own_unit(unit), dtype=float)
    return standardised(model, features(model.preprocessor, own))
