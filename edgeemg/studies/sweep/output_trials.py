"""Training one regression cell on one split, and summing its errors."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.pipeline import Decider
from edgeemg.data.cutting import span_tags
from edgeemg.data.dataset import Dataset
from edgeemg.model.model import Model
from edgeemg.spec.pipeline import Spec
from edgeemg.studies.sweep.trials import integer_model
from edgeemg.training.regression.fit import hop_values
from edgeemg.training.windows import window_spans

# 4 × outputs: the windows, and their sums of the truth, its square and the squared error.
Sums = NDArray[np.float64]

_ROUNDING = 1e-12  # of a sum of squares


def score_outputs(
    spec: Spec, origin: tuple[float, ...], training: Dataset, *tests: Dataset
) -> list[dict[str, Any]]:
    """For each of ``tests``, the sums of each repetition. The truth counts from ``origin``."""
    model = integer_model(spec, training)
    return [_sums(model, np.array(origin), test) for test in tests]


def _sums(model: Model, origin: Sums, test: Dataset) -> dict[str, Any]:
    assert model.regression is not None
    model.check_data(test)
    decider, geometry = Decider(model), model.preprocessor.geometry
    sums: dict[str, Sums] = defaultdict(lambda: np.zeros((4, len(origin))))
    for recording in test.recordings:
        _, steps = decider.with_outputs(recording.samples, recording.unit)
        truth = hop_values(geometry, recording)
        errors, truth = model.regression.in_units(steps) - truth, truth - origin
        terms = np.stack([np.ones_like(truth), truth, truth**2, errors**2])
        # Unlabelled windows count with the span before them.
        owners = np.maximum.accumulate(np.maximum(window_spans(geometry, recording), 0))
        for span, tags in enumerate(span_tags(recording)):
            name = " ".join(f"{tag}={tags[tag]}" for tag in sorted(tags) if tag != "label")
            name += "" if "rep" in tags else f" from {recording.first_frame}"
            sums[name.strip()] += terms[:, owners == span].sum(axis=1)
    return {name: own.tolist() for name, own in sums.items() if own[0, 0]}


def r2_of(sums: Sums, whole: Sums | None = None) -> dict[str, float]:
    """Against the variance of ``whole``, as a part alone may hardly move. Empty if that is 0."""
    count, total, squares, _ = sums if whole is None else whole
    variance = np.sum(squares - total**2 / count) / count[0]
    if variance <= _ROUNDING * squares.sum() / count[0]:
        return {}
    return {"r2": float(1 - sums[3].sum() / sums[0, 0] / variance)}
