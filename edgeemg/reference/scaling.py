"""From integer features or samples to the classifier's inputs."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.model import Model
from edgeemg.model.tables.scaling import GAIN_BITS, Calibration, Scaler
from edgeemg.reference.arithmetic import Integers, divide, rounded_shift, saturate
from edgeemg.reference.windows import moments

Inputs = NDArray[np.int16]


def _amplify(values: Integers, gains: Integers) -> Inputs:
    return saturate(rounded_shift(values * gains, GAIN_BITS), 16).astype(np.int16)


def scale_features(scaler: Scaler, features: Integers) -> Inputs:
    deviations = (features - scaler.offsets) >> scaler.shifts.astype(np.int64)
    return _amplify(saturate(deviations, 32), scaler.gains.astype(np.int64))


def scale_samples(model: Model, recent: Integers) -> Inputs:
    """Time-major: all channels of the oldest sample come first."""
    preprocessor = model.preprocessor
    window = recent[..., -preprocessor.geometry.window :].swapaxes(1, 2)
    if preprocessor.geometry.normalisation:
        mean, roots = moments(preprocessor, recent)
        gains = saturate(divide(np.array(preprocessor.root_length), roots), 32)
        inputs = _amplify(window - mean[:, None], gains[:, None])
    else:
        inputs = scale_features(model.scaler, window)
    return inputs.reshape(len(window), -1)


def calibrate(calibration: Calibration, inputs: Inputs) -> Inputs:
    sums = inputs.astype(np.int64) @ calibration.weights.astype(np.int64).T + calibration.bias
    return saturate(rounded_shift(sums, calibration.shift), 16).astype(np.int16)
