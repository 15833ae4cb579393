"""Fits the guard to a later day whose sound signal it would withdraw."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.evaluation.checks import commonest_fault
from edgeemg.evaluation.playing import decide_recordings
from edgeemg.evaluation.tally import withdrawn_share
from edgeemg.feedback import log
from edgeemg.model.model import Model
from edgeemg.model.tables.guard import DEAD, Guard
from edgeemg.training.preprocessor import guard_for

# Of the hops. On sound recordings of another day the guard withdraws under 1%, and a new guard
# changes the digest, so an armband would have to be flashed.
_WORTH_REFITTING = 0.02
_FAR_LOOSER = 4  # times the amplitude
_REFITTED = "guard_refitted"  # in the provenance
_LOWER_LIMITS = ("flat_span", "calm_low", "rail_low", "floor", "clean_bits")


def with_guard(model: Model, guard: Guard | None) -> Model:
    if guard is None:
        return model
    preprocessor = replace(model.preprocessor, guard=guard)
    return replace(
        model, preprocessor=preprocessor, provenance={**model.provenance, _REFITTED: True}
    )


def _withdrawn_by(model: Model, data: Dataset) -> float:
    return withdrawn_share(np.concatenate(decide_recordings(model, data)))


def refitted_guard(model: Model, data: Dataset) -> Guard | None:
    """One fitted to ``data`` alone; None where the model's own serves as well."""
    own = model.preprocessor.guard
    if own is None:
        return None
    withdrawn, loosened = _withdrawn_by(model, data), model.provenance.get(_REFITTED) is True
    if withdrawn <= _WORTH_REFITTING and not loosened:
        return None
    guard = guard_for(model.preprocessor, data)
    if guard is None:
        return None
    if getattr(model.spec.classifier, "carry_on", False):
        # Such a model leaves out the channel that the guard faults, so a dead one stays a fault.
        guard = replace(
            guard, patience=np.where(guard.patience == DEAD, own.patience, guard.patience)
        )
    if loosened and _is_far_looser(own, guard):
        return guard
    won_back = withdrawn - _withdrawn_by(with_guard(model, guard), data)
    return guard if won_back > _WORTH_REFITTING else None


def _is_far_looser(own: Guard, today: Guard) -> bool:
    """As it is once the electrode that it was refitted for has been mended."""
    return bool(
        np.any((own.patience == DEAD) & (today.patience != DEAD))
        or own.widest_gap > _FAR_LOOSER * today.widest_gap
        or own.most_energy > _FAR_LOOSER**2 * today.most_energy
    )


def warn_of_refit(earlier: Model, data: Dataset) -> None:
    decisions = np.concatenate(decide_recordings(earlier, data))
    withdrawn = withdrawn_share(decisions)
    if withdrawn > _WORTH_REFITTING:
        change = (
            f"The guard withdrew {withdrawn:.0%} of this day's hops, most often for the fault "
            f"{commonest_fault(earlier, decisions)}. The calibrated model's guard lets that pass, "
            "so if the electrode is at fault, mend it and calibrate again."
        )
    else:
        change = "An earlier calibration had loosened the guard, so it was refitted to this day."
    log.warning("%s The digest changes: an armband takes a new guard only by flashing.", change)


def widest(first: Guard, second: Guard) -> Guard:
    """Limits that pass what either does, except that a channel which has come back is watched."""
    first = replace(
        first, patience=np.where(first.patience == DEAD, second.patience, first.patience)
    )

    def limit(name: str) -> Any:
        pick = np.minimum if name in _LOWER_LIMITS else np.maximum
        value = pick(getattr(first, name), getattr(second, name))
        return value if np.ndim(value) else int(value)

    return replace(first, **{field.name: limit(field.name) for field in fields(first)})
