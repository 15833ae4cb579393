"""What a classifier decides in floats, to hold the integers against."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.definitions.adaptive.follower import Follower
from edgeemg.definitions.adaptive.pipeline import probabilities
from edgeemg.definitions.inputs import z_scores
from edgeemg.evaluation.playing import donnings
from edgeemg.feedback import progress
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.model import Model
from edgeemg.model.quick import classifier_in_use
from edgeemg.reference import guard
from edgeemg.training.classifiers import float_model


def float_labels(
    model: Model, dataset: Dataset, decisions: Sequence[NDArray[Any]]
) -> list[NDArray[np.int64]]:
    """Each recording's raw labels. ``decisions`` only tell where the guard had a say."""
    table = classifier_in_use(model)
    if isinstance(table, AdaptiveTable):
        return _adaptive_labels(model, Follower(table, model.rest), dataset, decisions)
    inputs = []
    with progress("Evaluating", len(dataset.recordings)) as advance:
        for recording in dataset.recordings:
            inputs.append(z_scores(model, recording.samples, recording.unit).astype(np.float32))
            advance(1)
    labels = float_model.predict(model.float_model, np.concatenate(inputs))
    return np.split(labels, np.cumsum([len(rows) for rows in inputs])[:-1])


def _adaptive_labels(
    model: Model, follower: Follower, dataset: Dataset, decisions: Sequence[NDArray[Any]]
) -> list[NDArray[np.int64]]:
    labels = [np.zeros(0, np.int64)] * len(decisions)
    with progress("Evaluating", len(labels)) as advance:
        for donning in donnings(dataset):
            follower.forget_placement()
            for index in donning:
                samples, unit = dataset.recordings[index].samples, dataset.recordings[index].unit
                faults = np.zeros((len(decisions[index]), model.channels), np.uint8)
                if decisions[index]["fault"].any() or decisions[index]["left_out"].any():
                    signal = Extractor(model.preprocessor).signal(samples, unit).astype(np.int64)
                    faults = guard.faults(
                        model.preprocessor, model.preprocessor.to_counts(samples, unit), signal
                    )
                if len(faults):
                    labels[index] = probabilities(model, follower, samples, unit, faults).argmax(1)
                advance(1)
    return labels
