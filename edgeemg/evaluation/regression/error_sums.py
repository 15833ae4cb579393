"""Sums of squared errors, which add up over repetitions. Every R² is taken from these."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.core.pipeline import Decider
from edgeemg.data.cutting import span_tags
from edgeemg.data.dataset import Dataset
from edgeemg.evaluation.playing import repetition_name
from edgeemg.model.model import Model
from edgeemg.training.regression.fit import hop_values
from edgeemg.training.windows import window_spans

_ROUNDING = 1e-12  # of a sum of squares


def error_sums(truth: Floats, outputs: Floats, origin: Floats) -> Floats:
    """4 × outputs: the windows, and their sums of the truth, its square and the squared error.

    The truth counts from ``origin``, a value near it, so that a large offset costs no precision.
    """
    errors, truth = outputs - truth, truth - origin
    return np.stack([np.ones_like(truth), truth, truth**2, errors**2]).sum(axis=1)


def r_squared(sums: Floats, whole: Floats | None = None) -> float | None:
    """Against the variance of ``whole``, as a part alone may hardly move. None if that is 0."""
    count, total, squares, _ = sums if whole is None else whole
    variance = np.sum(squares - total**2 / count) / count[0]
    if variance <= _ROUNDING * squares.sum() / count[0]:
        return None
    return float(1 - sums[3].sum() / sums[0, 0] / variance)


def sums_by_repetition(model: Model, dataset: Dataset, origin: Floats) -> dict[str, Floats]:
    assert model.regression is not None
    decider, geometry = Decider(model), model.preprocessor.geometry
    sums: dict[str, Floats] = {}
    for recording in dataset.recordings:
        outputs = model.regression.in_units(
            decider.with_outputs(recording.samples, recording.unit)[1]
        )
        truth = hop_values(geometry, recording)
        # Unlabelled windows count with the span before them.
        owners = np.maximum.accumulate(np.maximum(window_spans(geometry, recording), 0))
        for span, tags in enumerate(span_tags(recording)):
            name = repetition_name(tags) + (
                "" if "rep" in tags else f" from {recording.first_frame}"
            )
            if (rows := owners == span).any():
                own = error_sums(truth[rows], outputs[rows], origin)
                sums[name.strip()] = sums.get(name.strip(), 0) + own
    return sums
