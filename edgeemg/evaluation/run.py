"""Measures a model on recordings that it was not trained on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.people import warn_of_pooling
from edgeemg.data.quality import warn_of_data
from edgeemg.errors import InputError
from edgeemg.evaluation.checks import (
    check_labels,
    warn_if_seen,
    warn_of_clipping,
    warn_of_faults,
    warn_of_poor_score,
)
from edgeemg.evaluation.float_form import float_labels
from edgeemg.evaluation.majority import owners_of
from edgeemg.evaluation.playing import play
from edgeemg.evaluation.regression.scores import RegressionEvaluation, score_outputs
from edgeemg.evaluation.regression.tracks import require_movement, run_tracks
from edgeemg.evaluation.scores import Evaluation, Run, score
from edgeemg.evaluation.splits import (
    Split,
    hold_out,
    is_optimistic,
    repetition_folds,
    single_take_folds,
)
from edgeemg.feedback import log, progress
from edgeemg.model.intake import check_lengths, require_dataset
from edgeemg.model.model import Model, require_model
from edgeemg.spec.config import ConfigLike, as_config
from edgeemg.training.train import class_labels, resolve, train_part
from edgeemg.training.windows import UNLABELLED, window_targets


class _FoldError(InputError):
    """A part of the data could not be trained on or scored."""


def evaluate(model: Model, data: Dataset) -> Evaluation | Any:
    """Run the integer pipeline and its float form over labelled recordings, and score both.

    A regression model gives a ``RegressionEvaluation``. Signal that the model was trained on
    gets a warning, and makes the result ``optimistic``.
    """
    require_model(model)
    model.check_data(data)
    result = evaluate_held_out(model, data, optimistic=warn_if_seen(model, data) > 0)
    warn_of_poor_score(result)
    return result


def evaluate_held_out(model: Model, data: Dataset, optimistic: bool) -> Evaluation | Any:
    """As ``evaluate``, for a caller that has split the data and will judge the score itself."""
    check_lengths(model.preprocessor.geometry, data)
    return replace(_score(model, _run(model, data), data), optimistic=optimistic)


def _run(model: Model, dataset: Dataset) -> list[Any]:
    return run_tracks(model, dataset) if model.regression else run_recordings(model, dataset)


def _score(model: Model, runs: list[Any], dataset: Dataset) -> Evaluation | RegressionEvaluation:
    warn_of_faults(model, np.concatenate([run.decisions for run in runs]))
    if not model.regression:
        return score(model, runs)
    require_movement(runs, dataset)
    result = score_outputs(model, runs)
    warn_of_clipping(result.clipped_samples)
    return result


def run_recordings(model: Model, dataset: Dataset, need_labels: bool = True) -> list[Run]:
    played = play(model, dataset)
    if need_labels:
        check_labels(model, dataset, any((one.targets != UNLABELLED).any() for one in played))
    floats = float_labels(model, dataset, [one.decisions for one in played])
    warn_of_clipping(sum(int(one.decisions["clipped"].sum()) for one in played))
    geometry = model.preprocessor.geometry
    others = [label for label in dataset.labels if label not in model.labels]
    return [
        Run(
            *one,
            own,
            recording.spans,
            window_targets(geometry, recording, others) != UNLABELLED,
            owners_of(geometry, recording),
        )
        for one, own, recording in zip(played, floats, dataset.recordings, strict=True)
    ]


def cross_validate(
    data: Dataset, config: ConfigLike = "default", **settings: Any
) -> Evaluation | Any:
    """Score each repetition with a model trained on the others, in up to five folds.

    Takes the arguments of ``train``. Data with no repetitions to hold out is split in time, which
    gives an ``optimistic`` figure.
    """
    require_dataset(data)
    warn_of_data(data)
    warn_of_pooling(data)
    return _cross_validate(data, config, settings)


def _folds(data: Dataset) -> Sequence[Split]:
    if folds := repetition_folds(data):
        return folds
    if data.value_names:
        raise _FoldError("Cannot cross-validate: the recordings are too short. Record for longer.")
    class_labels(data)
    if folds := single_take_folds(data):
        return folds
    raise _FoldError("Cannot cross-validate: a class is too short to split. Record for longer.")


def _cross_validate(data: Dataset, config: ConfigLike, settings: dict[str, Any]) -> Any:
    folds = _folds(data)
    runs: list[Any] = []
    with progress("Cross-validating", len(folds)) as advance:
        for fold in folds:
            try:
                model = train_part(fold.training, config, **settings)
                runs += _run(model, fold.held_out)
            except InputError as refusal:
                raise _FoldError(str(refusal)) from refusal
            advance(1)
    result = replace(_score(model, runs, data), optimistic=is_optimistic(folds, model.spec))
    warn_of_poor_score(result)
    return result


def train_and_test(
    dataset: Dataset, config: ConfigLike, test: str | None
) -> tuple[Model, Evaluation | Any | None]:
    """Hold out the selection ``test``; without one, cross-validate and then train on everything."""
    warn_of_data(dataset)
    if test is not None:
        split = hold_out(dataset, test)
        warn_of_pooling(split.training, split.held_out)
        if split.gap_s:
            split.require_windows(resolve(as_config(config), split.training))
        model = train_part(split.training, config)
        result = evaluate_held_out(model, split.held_out, is_optimistic([split], model.spec))
        warn_of_poor_score(result)
        return model, result
    warn_of_pooling(dataset)
    model = train_part(dataset, config)
    try:
        return model, _cross_validate(dataset, config, {})
    except _FoldError as refusal:
        log.warning("Accuracy was not measured, as a fold holds too little data. %s", refusal)
        return model, None
