"""Trial models for studies that train many: a checked spec, and a quicker fit."""

import math

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.model.intake import check_lengths, require_dataset
from edgeemg.model.model import Model
from edgeemg.spec.config import Config
from edgeemg.spec.geometry import geometry_of
from edgeemg.spec.pipeline import Spec
from edgeemg.training.preprocessor import fit_preprocessor
from edgeemg.training.provenance import with_provenance
from edgeemg.training.train import class_labels, fit_on_windows, resolve, scaled_windows

_ENOUGH_WINDOWS = 10_000


def checked_spec(config: Config, data: Dataset) -> Spec:
    """Refuses data that ``train`` would, before the long work starts."""
    require_dataset(data)
    if data.value_names:
        raise InputError(
            "Tuning and selection rank by accuracy on classes, and this data has continuous "
            "outputs. Compare regression settings with `edgeemg sweep`, or leave out "
            "--value-column."
        )
    spec = resolve(config, data)
    class_labels(data)
    check_lengths(geometry_of(spec, data.rate_hz), data)
    return spec


def every_nth(targets: NDArray[np.int64], stride: int) -> NDArray[np.int64]:
    """Evenly spaced rows of each class, in order; two at least, where it has two."""
    classes = (np.flatnonzero(targets == target) for target in np.unique(targets))
    return np.sort(np.concatenate([own[:: max(1, min(stride, len(own) // 2))] for own in classes]))


def fit_thinned(data: Dataset, spec: Spec, trial: bool = False) -> Model:
    """As ``fit_model``, but of many overlapping windows only some are learned.

    They repeat each other, and a kernel machine or a forest grows with their number.
    """
    fitted, labels = fit_preprocessor(spec, data), class_labels(data)
    scaler, windows = scaled_windows(fitted, data, labels)
    without_overlap = fitted.preprocessor.geometry.window // fitted.preprocessor.geometry.step
    stride = min(math.ceil(len(windows.targets) / _ENOUGH_WINDOWS), without_overlap)
    windows = windows.take(every_nth(windows.targets, stride))
    model = fit_on_windows(fitted.preprocessor, labels, scaler, windows, trial=trial)
    return model if trial else with_provenance(model, data)
