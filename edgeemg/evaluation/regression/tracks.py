"""Runs a regression model over recordings."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.core.pipeline import Decider
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.definitions.inputs import z_scores
from edgeemg.definitions.regression import remembered, smoothed
from edgeemg.errors import InputError
from edgeemg.evaluation.regression.scores import Track
from edgeemg.feedback import log, progress
from edgeemg.model.model import Model
from edgeemg.model.tables.regression import settings_of
from edgeemg.model.trace import FLAG_IDLE
from edgeemg.text import listing
from edgeemg.training.classifiers import float_model
from edgeemg.training.regression.fit import hop_values


def in_model_order(model: Model, dataset: Dataset) -> Dataset:
    """The data with the model's outputs only, matched by name or else by position."""
    names, source = dataset.value_names, dataset.recordings[0].source or "The data"
    if set(model.outputs) <= set(names):
        columns = [names.index(name) for name in model.outputs]
    elif len(names) == len(model.outputs) and not set(names) & set(model.outputs):
        log.info("Took %s as the model's %s.", listing(names, 4), listing(model.outputs, 4))
        columns = list(range(len(names)))
    else:
        raise InputError(
            f"{source} has {'the outputs ' + listing(names) if names else 'no outputs'}, but the "
            f"model's are {listing(model.outputs)}. Name them with --value-column, or use "
            "`edgeemg predict`, which needs none."
        )
    if names == model.outputs:
        return dataset
    return Dataset(
        tuple(
            replace(r, values=np.asarray(r.values)[:, columns], value_names=model.outputs)
            for r in dataset.recordings
        )
    )


def run_tracks(model: Model, dataset: Dataset) -> list[Track]:
    """One for each recording, in integers and in floats."""
    table = model.regression
    assert table is not None
    recordings = in_model_order(model, dataset).recordings
    decider = Decider(model)
    tracks = []
    with progress("Evaluating", len(recordings)) as advance:
        for recording in recordings:
            decisions, steps = decider.with_outputs(recording.samples, recording.unit)
            truth = hop_values(model.preprocessor.geometry, recording)
            floats = _float_outputs(model, recording, decisions) if len(truth) else truth
            tracks.append(Track(truth, table.in_units(steps), floats, decisions))
            advance(1)
    return tracks


def _float_outputs(model: Model, recording: Recording, decisions: NDArray[np.void]) -> Floats:
    """Faults and onsets are the integer pipeline's."""
    assert model.regression is not None
    sound = decisions["fault"] == 0
    inputs = remembered(
        model.preprocessor, z_scores(model, recording.samples, recording.unit), sound
    )
    estimates = float_model.estimate(model.float_model, inputs, len(model.outputs))
    active = sound & (decisions["flags"] & FLAG_IDLE == 0)
    return smoothed(model.regression, settings_of(model.preprocessor), estimates, active)


def require_movement(tracks: list[Track], dataset: Dataset) -> None:
    truth = np.concatenate([track.truth for track in tracks])
    if not len(truth) or not np.ptp(truth, axis=0).any():
        raise InputError(
            f"{dataset.recordings[0].source or 'The data'}: the output "
            f"{listing(dataset.value_names)} is constant in the data to be scored, so R² has no "
            "meaning. Choose data in which it moves, or use `edgeemg predict`."
        )
