"""Measures a model on recordings that it was not trained on."""

from dataclasses import replace
from typing import Any

from edgeemg.data.dataset import Dataset
from edgeemg.data.duplicates import refuse_shared
from edgeemg.data.quality import warn_of_data
from edgeemg.data.time_split import SPLIT_IN_TIME, last_share, take_folds
from edgeemg.errors import InputError
from edgeemg.evaluation.float_form import float_labels
from edgeemg.evaluation.playing import decide_recordings
from edgeemg.evaluation.regression.scores import RegressionEvaluation, score_outputs
from edgeemg.evaluation.regression.tracks import output_folds, require_movement, run_tracks
from edgeemg.evaluation.scores import Evaluation, Run, score
from edgeemg.evaluation.take_parts import parts_warning
from edgeemg.feedback import log, progress
from edgeemg.model.intake import require_dataset
from edgeemg.model.model import Model, require_model
from edgeemg.spec.config import ConfigLike
from edgeemg.text import listing
from edgeemg.training.train import class_labels, train_part
from edgeemg.training.windows import UNLABELLED, window_targets


class _FoldError(InputError):
    """A part of the data could not be trained on or scored."""


def evaluate(model: Model, data: Dataset) -> Evaluation | Any:
    """Run the integer pipeline and its float form over labelled recordings, and score both.

    A regression model gives a ``RegressionEvaluation``.
    """
    require_model(model)
    model.check_data(data)
    if seen := trained_on(model, data):
        log.warning("%d of these recordings were trained on, which flatters the score.", seen)
    return _score(model, _run(model, data), data)


def _run(model: Model, dataset: Dataset) -> list[Any]:
    return run_tracks(model, dataset) if model.regression else run_recordings(model, dataset)


def _score(model: Model, runs: list[Any], dataset: Dataset) -> Evaluation | RegressionEvaluation:
    if not model.regression:
        return score(model, runs)
    require_movement(runs, dataset)
    result = score_outputs(model, runs)
    warn_of_clipping(result.clipped_samples)
    return result


def trained_on(model: Model, dataset: Dataset) -> int:
    """How many of the recordings the model has seen."""
    stored = model.provenance.get("recording_digests")
    known = set(map(str, stored)) if isinstance(stored, list) else set()
    return sum(digest in known for digest in dataset.digests())


def run_recordings(model: Model, dataset: Dataset, need_labels: bool = True) -> list[Run]:
    targets = [
        window_targets(model.preprocessor.geometry, r, model.labels) for r in dataset.recordings
    ]
    if need_labels:
        check_labels(model, dataset, any((own != UNLABELLED).any() for own in targets))
    decisions = decide_recordings(model, dataset)
    floats = float_labels(model, dataset, decisions)
    warn_of_clipping(sum(int(own["clipped"].sum()) for own in decisions))
    spans = [recording.spans for recording in dataset.recordings]
    others = [label for label in dataset.labels if label not in model.labels]
    untaught = [
        window_targets(model.preprocessor.geometry, r, others) != UNLABELLED
        for r in dataset.recordings
    ]
    return [Run(*parts) for parts in zip(targets, decisions, floats, spans, untaught, strict=True)]


def warn_of_clipping(samples: int) -> None:
    if samples:
        log.warning(
            "%d samples clipped at the model's full scale. Check --unit and the electrodes.",
            samples,
        )


def check_labels(model: Model, dataset: Dataset, any_window: bool) -> None:
    if not any_window:
        found = f"are {listing(dataset.labels)}" if dataset.labels else "are missing"
        raise InputError(
            f"No window of {dataset.recordings[0].source or 'the data'} has one of the model's "
            f"labels ({listing(model.labels)}); the data's labels {found}. Say where they are with "
            "--label-column or --pattern, or use `edgeemg predict` on unlabelled data."
            + " To score untaught movement, include a taught class too."
            * bool(dataset.labels)
        )
    unknown = [label for label in dataset.labels if label not in model.labels]
    if unknown:
        log.warning("Not scored, since the model has no such class: %s.", listing(unknown))


def cross_validate(
    data: Dataset, config: ConfigLike = "default", **settings: Any
) -> Evaluation | Any:
    """Score each repetition with a model trained on the others, in up to five folds.

    Takes the arguments of ``train``. Data with no repetitions to hold out is split in time, which
    gives an ``optimistic`` figure.
    """
    require_dataset(data)
    warn_of_data(data)
    return _cross_validate(data, config, settings)


def _cross_validate(data: Dataset, config: ConfigLike, settings: dict[str, Any]) -> Any:
    folds = output_folds(data) if data.value_names else data.folds()
    if not folds and data.value_names:
        raise _FoldError("Cannot cross-validate: the recordings are too short. Record for longer.")
    flattery = None
    if not folds:
        folds, flattery = _single_take_folds(data)
    runs: list[Any] = []
    with progress("Cross-validating", len(folds)) as advance:
        for training, held_out in folds:
            refuse_shared(training, held_out)
            try:
                model = train_part(training, config, **settings)
                runs += _run(model, held_out)
            except InputError as refusal:
                raise _FoldError(str(refusal)) from refusal
            flattery = flattery or _shared_takes(model, training, held_out)
            advance(1)
    return _marked(_score(model, runs, data), flattery)


def _single_take_folds(data: Dataset) -> tuple[list[tuple[Dataset, Dataset]], str]:
    class_labels(data)
    folds, gap_s = take_folds(data.recordings)
    if not folds:
        raise _FoldError("Cannot cross-validate: a class is too short to split. Record for longer.")
    return [(Dataset(tuple(train)), Dataset(tuple(test))) for train, test in folds], (
        f"A class has only one take, so each class's time was split into {len(folds)} blocks, with "
        f"a gap of {gap_s:.2g} s. The accuracy is optimistic, since a new take differs "
        "more than the parts of one do. Record each gesture again for a figure to rely on."
    )


def _shared_takes(model: Model, training: Dataset, held_out: Dataset) -> str | None:
    geometry = model.preprocessor.geometry
    return parts_warning(training, held_out, geometry.window / geometry.rate_hz)


def _marked(result: Evaluation | Any, flattery: str | None) -> Evaluation | Any:
    """The result, with a warning and a mark if training and test share takes."""
    if flattery is None or not isinstance(result, Evaluation):
        return result
    log.warning(flattery)
    return replace(result, optimistic=True)


def train_and_test(
    dataset: Dataset, config: ConfigLike, test: str | None
) -> tuple[Model, Evaluation | Any | None]:
    """Hold out the selection ``test``; without one, cross-validate and then train on everything."""
    warn_of_data(dataset)
    if test is not None:
        training, held_out = dataset.split(test)
        refuse_shared(training, held_out)
        model = train_part(training, config)
        flattery = SPLIT_IN_TIME if last_share(test) else _shared_takes(model, training, held_out)
        result = _marked(evaluate(model, held_out), flattery)
        return _having_seen(model, dataset) if last_share(test) else model, result
    model = train_part(dataset, config)
    try:
        return model, _cross_validate(dataset, config, {})
    except _FoldError as refusal:
        log.warning("Accuracy was not measured, as a fold holds too little data. %s", refusal)
        return model, None


def _having_seen(model: Model, dataset: Dataset) -> Model:
    """A recording that was trained on in part flatters a later score too."""
    digests = list(dict.fromkeys([*model.provenance["recording_digests"], *dataset.digests()]))
    return replace(model, provenance={**model.provenance, "recording_digests": digests})
