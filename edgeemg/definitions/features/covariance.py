"""The logarithm of the channels' covariance matrix."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.spec.features import RIDGE_DIVISOR


def log_covariance(windows: Floats, floor: float, left_out: NDArray[np.int64]) -> Floats:
    """The upper triangle of log(C + (0.001 × mean variance + floor) × I), for C = mean(x xᵀ).

    ``windows`` is hops × channels × samples. A hop's ``left_out`` channel, counted from 1, is taken
    as unrelated to the others and of their mean variance.
    """
    channels, length = windows.shape[1:]
    failed = np.arange(1, channels + 1) == left_out[:, None]
    sound = np.where(failed[..., None], 0, windows)
    covariance = sound @ sound.swapaxes(1, 2) / length
    usual = (np.trace(covariance, axis1=1, axis2=2) / (channels - failed.sum(axis=1)))[:, None]
    covariance += np.eye(channels) * (usual / RIDGE_DIVISOR + floor + failed * usual)[:, None]
    values, vectors = np.linalg.eigh(covariance)
    logarithm = (vectors * np.log(values)[:, None]) @ vectors.swapaxes(1, 2)
    return logarithm[:, *np.triu_indices(channels)]
