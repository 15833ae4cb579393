"""From verdicts to decisions: onset, rejection, guard, vote and strength."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.model.model import Model
from edgeemg.model.tables.base import UNITY
from edgeemg.model.tables.scaling import STRENGTH_BITS
from edgeemg.model.trace import DECISION, FLAG_IDLE, FLAG_REJECTED, NO_DECISION, Verdicts
from edgeemg.reference.arithmetic import Integers
from edgeemg.reference.guard import first_faults


def begin(
    model: Model, counts: NDArray[Any], onsets: Integers, faults: NDArray[np.uint8]
) -> NDArray[Any]:
    """Decisions with all that does not depend on the classifier."""
    hops = len(onsets)
    frames = model.window_frames + model.step_frames * np.arange(hops)
    hold = model.preprocessor.geometry.onset_hold_hops
    idle = np.array([not onsets[max(0, hop - hold) : hop + 1].any() for hop in range(hops)], bool)
    railed = np.cumsum(((counts >= COUNT_MAX) | (counts <= COUNT_MIN)).sum(axis=1))

    decisions = np.zeros(hops, DECISION)
    decisions["frame"] = frames % (1 << 32)
    decisions["label"] = decisions["raw_label"] = NO_DECISION
    decisions["clipped"] = np.minimum(np.diff(railed[frames - 1], prepend=0), 0xFFFF)
    decisions["flags"] = idle * FLAG_IDLE
    decisions["fault"], decisions["fault_channel"] = first_faults(faults)
    return decisions


def decide(
    model: Model,
    counts: NDArray[Any],
    verdicts: Verdicts,
    levels: Integers,
    onsets: Integers,
    faults: NDArray[np.uint8],
) -> NDArray[Any]:
    decisions = begin(model, counts, onsets, faults)
    idle = decisions["flags"] == FLAG_IDLE
    decisions["flags"] = 0
    for name, values in verdicts.reported.items():
        decisions[name] = values
    decisions["fault"], decisions["fault_channel"] = first_faults(faults, decisions["left_out"])
    decisions["flags"][verdicts.confidence < model.least_confidence] |= FLAG_REJECTED
    proposed = np.where(decisions["flags"] & FLAG_REJECTED, NO_DECISION, verdicts.labels)
    proposed[idle] = NO_DECISION if model.rest is None else model.rest
    labels = guarded_vote(proposed.tolist(), model.spec.decision.vote, decisions["fault"])

    decisions["label"] = labels
    decisions["raw_label"] = verdicts.labels
    decisions["confidence"] = verdicts.confidence
    decisions["strength"] = [_strength(model, *pair) for pair in zip(labels, levels, strict=True)]
    decisions["flags"][idle] = FLAG_IDLE
    return decisions


def guarded_vote(labels: list[int], length: int, fault: NDArray[Any]) -> list[int]:
    """No decision during a fault, and a fresh vote after it."""
    voted: list[int] = []
    for end in [*np.flatnonzero(fault), len(labels)]:
        voted += [*majority_vote(labels[len(voted) : end], length), NO_DECISION]
    return voted[:-1]


def majority_vote(labels: list[int], length: int) -> list[int]:
    """The commonest of each label and the ``length − 1`` before it; the latest wins a tie."""
    ballots = (labels[max(0, end - length) : end] for end in range(1, len(labels) + 1))
    return [max(reversed(ballot), key=ballot.count) for ballot in ballots]


def _strength(model: Model, label: int, level: int) -> int:
    if label == NO_DECISION:
        return 0
    above = max(0, int(level) - model.strength.floor)
    return min(UNITY, above * int(model.strength.gains[label]) >> STRENGTH_BITS)
