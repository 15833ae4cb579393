"""Training one cell on one split, and counting its right and wrong decisions."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.cutting import span_tags
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.evaluation.playing import decide_recordings
from edgeemg.evaluation.run import check_labels
from edgeemg.model.model import Model
from edgeemg.spec.base import SpecError
from edgeemg.spec.pipeline import Spec
from edgeemg.training.train import fit_model
from edgeemg.training.windows import UNLABELLED, window_spans, window_targets

Tally = NDArray[np.int64]  # 3 × classes: windows that are right, truly of, and decided as each


def integer_model(spec: Spec, training: Dataset) -> Model:
    try:
        return fit_model(training, spec, trial=True)
    except SpecError as error:
        raise InputError(f"In this cell, {error}.") from error


def score_split(
    spec: Spec, labels: Sequence[str], training: Dataset, *tests: Dataset
) -> list[dict[str, Any]]:
    """For each of ``tests``, the tally over ``labels`` of each of its repetitions."""
    model = integer_model(spec, training)
    return [_tallies(model, labels, test) for test in tests]


def _tallies(model: Model, labels: Sequence[str], test: Dataset) -> dict[str, Any]:
    model.check_data(test)
    geometry = model.preprocessor.geometry
    places = np.array([labels.index(label) for label in model.labels])
    tallies: dict[str, Tally] = defaultdict(lambda: np.zeros((3, len(labels)), np.int64))
    for recording, decisions in zip(test.recordings, decide_recordings(model, test), strict=True):
        targets = window_targets(geometry, recording, model.labels)
        owners = np.where(targets == UNLABELLED, UNLABELLED, window_spans(geometry, recording))
        decided = decisions["raw_label"]
        for span, tags in enumerate(span_tags(recording)):
            found, truth = places[decided[owners == span]], places[targets[owners == span]]
            if len(truth):
                name = " ".join(f"{tag}={tags[tag]}" for tag in sorted(tags) if tag != "label")
                kinds = (truth[found == truth], truth, found)
                tallies[name] += [np.bincount(kind, minlength=len(labels)) for kind in kinds]
    check_labels(model, test, bool(tallies))
    return {name: tally.tolist() for name, tally in tallies.items()}


def metrics_of(tally: Tally) -> dict[str, float]:
    right, actual, decided = tally
    present, named = actual > 0, actual + decided > 0
    return {
        "accuracy": float(right.sum() / actual.sum()),
        "balanced_accuracy": float(np.mean(right[present] / actual[present])),
        "macro_f1": float(np.mean(2 * right[named] / (actual + decided)[named])),
    }
