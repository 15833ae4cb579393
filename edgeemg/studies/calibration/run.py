"""Calibrates a model, and measures on unseen repetitions whether that helped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.selection import SelectionLike
from edgeemg.errors import InputError
from edgeemg.evaluation.checks import (
    MUCH_WITHDRAWN,
    check_labels,
    warn_if_seen,
    warn_of_faults,
    warn_of_poor_shares,
)
from edgeemg.evaluation.playing import decide_recordings, tally
from edgeemg.evaluation.splits import Split, hold_out, is_optimistic, repetition_folds
from edgeemg.evaluation.tally import Shares, Tally
from edgeemg.feedback import log, progress
from edgeemg.model.intake import require_dataset
from edgeemg.model.model import Model, require_classifier
from edgeemg.model.trace import TURN_STEPS
from edgeemg.studies.calibration.guard import warn_of_refit
from edgeemg.studies.calibration.methods import (
    METHODS,
    Sitting,
    can_align,
    dead_channels,
    objection,
    training_features_of,
)
from edgeemg.text import listing
from edgeemg.training.provenance import having_seen, recordings_seen

_UNCHANGED = "none"
_REPORTED = (
    "accuracy",
    "balanced_accuracy",
    "outputs_right",
    "outputs_wrong",
    "outputs_still",
    "balanced_outputs_right",
)


@dataclass(frozen=True, eq=False)
class Recalibration:
    """Scores are those of ``Evaluation``, on repetitions that the calibration did not see.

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
    compared: Mapping[str, float]  # each method's balanced accuracy, when auto chose
    # Between the two days' paired windows: canonical, then each input's own on average.
    correlations: tuple[float, ...] | None
    correlation_before: float | None
    correlation_after: float | None  # under the CCA map, whichever method was used
    _sitting: Sitting = field(repr=False)
    turn: float | None = None  # of the band since training, in electrodes; None without a ring
    mirrored: bool | None = None
    outputs_right_before: float | None = None
    outputs_right_after: float | None = None
    outputs_wrong_before: float | None = None
    outputs_wrong_after: float | None = None
    outputs_still_before: float | None = None
    outputs_still_after: float | None = None
    balanced_outputs_right_before: float | None = None
    balanced_outputs_right_after: float | None = None
    compared_outputs: Mapping[str, float] = field(default_factory=dict)  # what auto chose by
    guard_refitted: bool = False  # which changes the digest, whatever the method
    optimistic: bool = False  # what was measured on shares takes or signal with what was learned

    @property
    def helped(self) -> bool | None:
        """Whether more of the outputs are right, with each gesture counting alike."""
        before, after = self.balanced_outputs_right_before, self.balanced_outputs_right_after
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
    seen = warn_if_seen(model, data) > 0
    split = None if test is None else hold_out(data, test)
    if split:
        split.require_windows(model.spec)
        data = split.training
    sitting = Sitting(model, data, _dead(data))
    if sitting.missing:
        raise InputError(
            f"The calibration data, from {data.recordings[0].source or 'arrays'} on, has no window "
            f"of {listing(sitting.missing)}, and calibrating on some gestures harms the others. "
            f"Give {'one repetition' if 'quick' in candidates else 'two repetitions'} of every "
            "gesture, labelled as in training."
        )
    folds = _folds(sitting) if split is None or len(candidates) > 1 else []
    tallies = _left_out(sitting, folds, candidates)
    compared = {n: tallies[n].shares() for n in candidates if tallies and len(candidates) > 1}
    chosen = max(compared, key=lambda name: _merit(compared[name]), default=candidates[-1])
    fitted = METHODS[chosen](sitting, False)
    if split:
        tallies = {_UNCHANGED: _tally(model, split), chosen: _tally(fitted, split)}
    measured = [split] if split else folds * bool(tallies)
    seen = seen and bool(measured) and (split is None or recordings_seen(model, split.held_out) > 0)
    alignment = sitting.alignment if can_align(model) else None
    result = Recalibration(
        model=having_seen(fitted, data),
        method=chosen,
        **_reported(tallies.get(_UNCHANGED), "before"),
        **_reported(tallies.get(chosen), "after"),
        windows=tallies[chosen].windows if tallies else 0,
        measured_on="test" if split else "left-out repetitions" if tallies else None,
        compared={name: own.balanced_accuracy for name, own in compared.items()},
        compared_outputs={name: own.balanced_outputs_right for name, own in compared.items()},
        guard_refitted=sitting.guard is not None,
        optimistic=is_optimistic(measured, model.spec) or seen,
        correlations=alignment.correlations if alignment else None,
        correlation_before=alignment.unaligned_correlation if alignment else None,
        correlation_after=alignment.aligned_correlation if alignment else None,
        _sitting=sitting,
    )
    if getattr(model.spec.classifier, "ring", False):
        mirrored, turn = divmod(sitting.donning.placement, TURN_STEPS * model.channels)
        result = replace(result, turn=turn / TURN_STEPS, mirrored=bool(mirrored))
    if result.guard_refitted:
        warn_of_refit(model, data)
    _warn_unless_helped(result)
    decisions = decide_recordings(fitted, split.held_out if split else data)
    if warn_of_faults(fitted, np.concatenate(decisions)) <= MUCH_WITHDRAWN and tallies:
        several = tallies[chosen].classes_tested > 1
        warn_of_poor_shares(tallies[chosen].shares(), len(model.labels) if several else None)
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


def _folds(sitting: Sitting) -> list[Split]:
    known = [label for label in sitting.data.labels if label in sitting.model.labels]
    return repetition_folds(sitting.data.select({"label": known}))


def _left_out(sitting: Sitting, folds: Sequence[Split], methods: Sequence[str]) -> dict[str, Tally]:
    """The tally of each method, and of none; empty when no repetition can be spared."""
    model = sitting.model
    tallies: dict[str, Tally] = {}
    with progress("Leaving repetitions out", len(folds)) as advance:
        for fold in folds:
            part = Sitting(model, fold.training, sitting.dead)
            if part.missing:  # a repetition is shorter than the window
                return {}
            for name in (_UNCHANGED, *methods):
                own = tally(
                    model if name == _UNCHANGED else METHODS[name](part, True), fold.held_out
                )
                tallies[name] = tallies[name] + own if name in tallies else own
            advance(1)
    return tallies


def _tally(model: Model, split: Split) -> Tally:
    counts = tally(model, split.held_out)
    check_labels(model, split.held_out, counts.windows > 0)
    return counts


def _merit(shares: Shares) -> tuple[float, float]:
    return shares.balanced_outputs_right, -shares.outputs_wrong


def _reported(counts: Tally | None, when: str) -> dict[str, Any]:
    shares = counts.shares()._asdict() if counts else {}
    return {f"{name}_{when}": shares.get(name) for name in _REPORTED}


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
            "Calibration did not help: %.1f%% of each gesture's outputs were right before, on "
            "average, and %.1f%% are after. Keep the earlier model, or check the electrodes and "
            "record again.",
            100 * (result.balanced_outputs_right_before or 0),
            100 * (result.balanced_outputs_right_after or 0),
        )
