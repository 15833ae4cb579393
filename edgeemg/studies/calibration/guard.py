"""Fits the guard to a later day whose sound signal it would withdraw."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.evaluation.playing import decide_recordings
from edgeemg.model.model import Model
from edgeemg.model.tables.guard import DEAD, Guard
from edgeemg.training.preprocessor import guard_for

# Of the hops. On sound recordings of another day the guard withdraws under 1%, and a new guard
# changes the digest, so an armband would have to be flashed.
_WORTH_REFITTING = 0.02
_LOWER_LIMITS = ("flat_span", "calm_low", "rail_low", "floor", "clean_bits")


def with_guard(model: Model, guard: Guard | None) -> Model:
    if guard is None:
        return model
    return replace(model, preprocessor=replace(model.preprocessor, guard=guard))


def withdrawn_share(model: Model, data: Dataset) -> float:
    faults = np.concatenate(decide_recordings(model, data))["fault"]
    return np.count_nonzero(faults) / max(1, len(faults))


def refitted_guard(model: Model, data: Dataset) -> Guard | None:
    """One fitted to ``data`` alone; None where the model's own serves as well."""
    own = model.preprocessor.guard
    if own is None or (withdrawn := withdrawn_share(model, data)) <= _WORTH_REFITTING:
        return None
    guard = guard_for(model.preprocessor, data)
    if guard and getattr(model.spec.classifier, "carry_on", False):
        # Such a model leaves out the channel that the guard faults, so a dead one stays a fault.
        guard = replace(
            guard, patience=np.where(guard.patience == DEAD, own.patience, guard.patience)
        )
    won_back = withdrawn - withdrawn_share(with_guard(model, guard), data)
    return guard if won_back > _WORTH_REFITTING else None


def widest(first: Guard, second: Guard) -> Guard:
    """Limits that pass what either does."""

    def limit(name: str) -> Any:
        pick = np.minimum if name in _LOWER_LIMITS else np.maximum
        value = pick(getattr(first, name), getattr(second, name))
        return value if np.ndim(value) else int(value)

    return replace(first, **{field.name: limit(field.name) for field in fields(first)})
