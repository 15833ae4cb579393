"""Calibrates a model, and measures on unseen repetitions whether that helped."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.duplicates import refuse_shared
from edgeemg.data.selection import SelectionLike
from edgeemg.errors import InputError
from edgeemg.evaluation.playing import decide_recordings
from edgeemg.evaluation.run import check_labels
from edgeemg.feedback import log, progress
from edgeemg.model.intake import require_dataset
from edgeemg.model.model import Model, require_classifier
from edgeemg.model.trace import TURN_STEPS
from edgeemg.studies.calibration.methods import (
    METHODS,
    Sitting,
    can_align,
    dead_channels,
    objection,
    training_features_of,
)
from edgeemg.text import listing
from edgeemg.training.windows import UNLABELLED, window_targets

_UNCHANGED = "none"


class _Score(NamedTuple):
    accuracy: float | None = None
    balanced: float | None = None
    windows: int = 0


@dataclass(frozen=True, eq=False)
class Recalibration:
    """Accuracies are of the integer pipeline, on repetitions that the calibration did not see.

    They are None when there were none, and correlations are when CCA cannot take the model.
    """

    model: Model
    method: str  # "cca", "refit" or "quick"
    accuracy_before: float | None
    accuracy_after: float | None
    balanced_accuracy_before: float | None
    balanced_accuracy_after: float | None
    windows: int
    measured_on: str | None  # "test" or "left-out repetitions"
    compared: Mapping[str, float]  # each method's balanced accuracy, when auto chose by it
    # Between the two days' paired windows: canonical, then each input's own on average.
    correlations: tuple[float, ...] | None
    correlation_before: float | None
    correlation_after: float | None  # under the CCA map, whichever method was used
    _sitting: Sitting = field(repr=False)
    turn: float | None = None  # of the band since training, in electrodes; None without a ring
    mirrored: bool | None = None

    @property
    def helped(self) -> bool | None:
        before, after = self.balanced_accuracy_before, self.balanced_accuracy_after
        return None if before is None or after is None else after > before

    def to_json(self) -> dict[str, Any]:
        names = [own.name for own in fields(self) if own.name not in ("model", "_sitting")]
        return {name: getattr(self, name) for name in (*names, "helped")}


def calibrate(
    model: Model, data: Dataset, method: str = "auto", *, test: SelectionLike | None = None
) -> Recalibration:
    """Fit ``model`` to a later day, from two repetitions of each gesture. It is not changed.

    ``method`` is "cca", "refit", "auto" or, for the preset ``everyday``, "quick", which needs only
    one repetition. ``test`` selects recordings that only measure the result; without it, each
    repetition is left out in turn.
    """
    candidates = methods_for(model, method)
    require_dataset(data)
    model.check_data(data)
    check_labels(model, data, bool(set(data.labels) & set(model.labels)))
    _warn_if_seen(model, data)
    held_out = None
    if test is not None:
        data, held_out = data.split(test)
        refuse_shared(data, held_out)
    sitting = Sitting(model, data, _dead(data))
    if sitting.missing:
        raise InputError(
            f"The calibration data, from {data.recordings[0].source or 'arrays'} on, has no window "
            f"of {listing(sitting.missing)}, and calibrating on some gestures harms the others. "
            f"Give {'one repetition' if 'quick' in candidates else 'two repetitions'} of every "
            "gesture, labelled as in training."
        )
    scores = _left_out(sitting, candidates) if held_out is None or len(candidates) > 1 else {}
    compared = {n: scores[n].balanced or 0.0 for n in candidates if scores and len(candidates) > 1}
    chosen = max(compared, key=compared.__getitem__) if compared else candidates[-1]
    fitted = _with_digests(METHODS[chosen](sitting, False), data)
    before, after = scores.get(_UNCHANGED, _Score()), scores.get(chosen, _Score())
    if held_out:
        before, after = _score([(model, held_out)]), _score([(fitted, held_out)])
    alignment = sitting.alignment if can_align(model) else None
    result = Recalibration(
        model=fitted,
        method=chosen,
        accuracy_before=before.accuracy,
        accuracy_after=after.accuracy,
        balanced_accuracy_before=before.balanced,
        balanced_accuracy_after=after.balanced,
        windows=after.windows,
        measured_on="test" if held_out else "left-out repetitions" if scores else None,
        compared=compared,
        correlations=alignment.correlations if alignment else None,
        correlation_before=alignment.unaligned_correlation if alignment else None,
        correlation_after=alignment.aligned_correlation if alignment else None,
        _sitting=sitting,
    )
    if getattr(model.spec.classifier, "ring", False):
        mirrored, turn = divmod(sitting.donning.placement, TURN_STEPS * model.channels)
        result = replace(result, turn=turn / TURN_STEPS, mirrored=bool(mirrored))
    _warn_unless_helped(result)
    return result


def methods_for(model: Model, method: str) -> list[str]:
    """Those to choose from. Refuses a model that ``method`` cannot calibrate."""
    require_classifier(model, "Calibration matches each gesture to its earlier self")
    if method not in ("auto", *METHODS):
        raise InputError(f"There is no method {method!r}. Choose from auto, {listing(METHODS)}.")
    training_features_of(model)
    asked = list(METHODS) if method == "auto" else [method]
    possible = [name for name in asked if not objection(model, name)]
    if not possible:
        raise InputError(objection(model, method))
    return possible


def _dead(data: Dataset) -> list[int]:
    dead = dead_channels(data)
    if dead:
        log.warning(
            "No signal on %s in the calibration data. The calibrated model makes do without; "
            "calibrate again once that is mended.",
            listing(data.channel_names[channel] for channel in dead),
        )
    return dead


def _known_digests(model: Model) -> list[str]:
    known = model.provenance.get("recording_digests")
    return known if isinstance(known, list) else []


def _warn_if_seen(model: Model, data: Dataset) -> None:
    known = _known_digests(model)
    if seen := sum(digest in known for digest in data.digests()):
        log.warning(
            "The model was trained or calibrated on %d of these recordings, which flatters the "
            "scores. Choose the new day's with --where.",
            seen,
        )


def _with_digests(model: Model, data: Dataset) -> Model:
    """So that ``evaluate`` can warn of recordings that the model has seen."""
    known = _known_digests(model)
    digests = known + [digest for digest in data.digests() if digest not in known]
    return replace(model, provenance={**model.provenance, "recording_digests": digests})


def _left_out(sitting: Sitting, methods: Sequence[str]) -> dict[str, _Score]:
    """The score of each method, and of none; empty when no repetition can be spared."""
    model = sitting.model
    known = [label for label in sitting.data.labels if label in model.labels]
    folds = sitting.data.select({"label": known}).folds()
    trials: dict[str, list[tuple[Model, Dataset]]] = {name: [] for name in (_UNCHANGED, *methods)}
    with progress("Leaving repetitions out", len(folds)) as advance:
        for kept, left_out in folds:
            refuse_shared(kept, left_out)
            part = Sitting(model, kept, sitting.dead)
            if part.missing:  # a repetition is shorter than the window
                return {}
            for name, pairs in trials.items():
                pairs.append((model if name == _UNCHANGED else METHODS[name](part, True), left_out))
            advance(1)
    return {name: _score(pairs) for name, pairs in trials.items() if pairs}


def _score(trials: Iterable[tuple[Model, Dataset]]) -> _Score:
    truths, hits = [], []
    for model, data in trials:
        for recording, decisions in zip(
            data.recordings, decide_recordings(model, data), strict=True
        ):
            targets = window_targets(model.preprocessor.geometry, recording, model.labels)
            right = decisions["raw_label"] == targets
            truths.append(targets[targets != UNLABELLED])
            hits.append(right[targets != UNLABELLED])
    truth, hit = np.concatenate(truths), np.concatenate(hits)
    check_labels(model, data, len(truth) > 0)
    balanced = np.mean([hit[truth == target].mean() for target in np.unique(truth)])
    return _Score(float(hit.mean()), float(balanced), len(truth))


def _warn_unless_helped(result: Recalibration) -> None:
    if result.helped is None and result.method == "quick":
        log.info("Accuracy was not measured: that takes a second repetition of each gesture.")
    elif result.helped is None:
        log.warning(
            "Accuracy was not measured, and no methods were compared: a gesture has only one "
            "usable repetition. Record two of each."
        )
    elif not result.helped:
        log.warning(
            "Calibration did not help: balanced accuracy was %.1f%% before and is %.1f%% after. "
            "Keep the earlier model, or check the electrodes and record again.",
            100 * (result.balanced_accuracy_before or 0),
            100 * (result.balanced_accuracy_after or 0),
        )
