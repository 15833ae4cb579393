"""Scores of decisions against labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.recording import Span
from edgeemg.evaluation.majority import Owners, majority
from edgeemg.evaluation.playing import tally_of
from edgeemg.evaluation.steadiness import steadiness
from edgeemg.evaluation.tally import Tally, moving, withdrawn_share
from edgeemg.model.model import Model
from edgeemg.model.trace import FLAG_REJECTED, TURN_STEPS
from edgeemg.training.windows import UNLABELLED


@dataclass(frozen=True)
class Run:
    """One recording, one row a hop."""

    targets: NDArray[np.int64]  # class indices, or UNLABELLED
    decisions: NDArray[Any]  # DECISION records
    float_labels: NDArray[np.int64]
    spans: tuple[Span, ...] = ()
    untaught: NDArray[np.bool_] | None = None  # labelled, but with none of the model's classes
    owners: Owners | None = None


@dataclass(frozen=True)
class Evaluation:
    """Fractions of the labelled windows, 0 to 1; None where the data cannot tell.

    Judge a model by ``outputs_right``, ``outputs_wrong`` and ``outputs_still``, which add up to 1.
    """

    accuracy: float  # of raw_label: in integers, before the guard and the decision stage
    balanced_accuracy: float
    macro_f1: float
    float_accuracy: float  # of the float definitions and the float model
    agreement: float  # between the two
    windows: int
    labels: tuple[str, ...]
    confusion: tuple[tuple[int, ...], ...]  # rows are true classes, columns decided ones
    per_class_f1: dict[str, float | None]
    smoothed_accuracy: float  # another name for outputs_right
    rejection_rate: float
    false_activation_rate: float | None  # rest windows whose output is a gesture
    false_activations: int | None  # times that such a stretch began
    decision_delay_ms: float  # half the window plus half the vote's steps
    measured_delay_ms: float | None  # median from a label's change to the first right output
    clipped_samples: int
    contractions: int = 0  # repetitions of gestures other than rest
    hold: float | None = None  # their outputs that are right, from 1 s after the prompt
    wrong_runs_per_contraction: float | None = None  # unbroken runs of another gesture
    activations_per_minute: float | None = None  # of rest, from 1 s after the prompt
    onset_delay_ms: float | None = None  # median from the prompt to the right gesture
    optimistic: bool = False  # training and test share takes, or signal
    untaught_activation_rate: float | None = None  # windows of other labels that move
    fault_rate: float = 0.0  # this and the next are of all hops: withdrawn by the guard,
    left_out_rate: float = 0.0  # and made without a channel
    turn: float | None = None  # the commonest placement, if the model follows the band
    mirrored: bool | None = None
    outputs_right: float = 0.0  # of label, which a device acts on
    outputs_wrong: float = 0.0  # another gesture
    outputs_still: float = 0.0  # no movement: no decision, or rest in place of a gesture
    balanced_outputs_right: float = 0.0
    outputs_macro_f1: float = 0.0
    repetitions: int = 0  # that have a labelled window; rest counts too
    repetitions_right: float | None = None  # of those, whose commonest output is right
    repetition_accuracy: float | None = None  # the same for raw_label

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def score(model: Model, runs: Sequence[Run]) -> Evaluation:
    everything = np.concatenate([run.decisions for run in runs])
    targets = np.concatenate([run.targets for run in runs])
    labelled = targets != UNLABELLED
    floats = np.concatenate([run.float_labels for run in runs])[labelled]
    decisions, targets = everything[labelled], targets[labelled]

    confusion = np.zeros((len(model.labels),) * 2, int)
    np.add.at(confusion, (targets, decisions["raw_label"]), 1)
    tally = tally_of(model, targets, decisions)
    shares = tally.shares()
    false_rate, false_count = _false_activations(model, runs)
    geometry = model.preprocessor.geometry
    lag = geometry.window + model.spec.decision.vote * geometry.step
    return Evaluation(
        **shares._asdict(),
        float_accuracy=Tally.of(targets, floats, floats, len(model.labels), model.rest)
        .shares()
        .accuracy,
        agreement=float(np.mean(floats == decisions["raw_label"])),
        windows=len(targets),
        labels=model.labels,
        confusion=tuple(map(tuple, confusion.tolist())),
        per_class_f1={
            label: None if np.isnan(f1) else float(f1)
            for label, f1 in zip(model.labels, tally.f1_by_class, strict=True)
        },
        smoothed_accuracy=shares.outputs_right,
        rejection_rate=float(np.mean(decisions["flags"] & FLAG_REJECTED > 0)),
        false_activation_rate=false_rate,
        false_activations=false_count,
        decision_delay_ms=1000 * lag / 2 / geometry.rate_hz,
        measured_delay_ms=_measured_delay_ms(model, runs),
        clipped_samples=int(everything["clipped"].sum()),
        **steadiness(model, ((run.spans, run.decisions["label"]) for run in runs))._asdict(),
        untaught_activation_rate=_untaught_activation_rate(model, runs),
        fault_rate=withdrawn_share(everything),
        left_out_rate=float(np.mean(everything["left_out"] != 0)),
        **_commonest_placement(model, everything),
        **majority((r.owners, r.targets, r.decisions) for r in runs if r.owners)._asdict(),
    )


def _untaught_activation_rate(model: Model, runs: Sequence[Run]) -> float | None:
    outputs = [run.decisions["label"][run.untaught] for run in runs if run.untaught is not None]
    return (
        float(moving(np.concatenate(outputs), model.rest).mean())
        if sum(map(len, outputs))
        else None
    )


def _commonest_placement(model: Model, decisions: NDArray[Any]) -> dict[str, Any]:
    if not getattr(model.spec.classifier, "ring", False):
        return {}
    turn, mirrored = Counter(decisions[["turn", "mirrored"]].tolist()).most_common(1)[0][0]
    return {"turn": turn / TURN_STEPS, "mirrored": bool(mirrored)}


def _false_activations(model: Model, runs: Sequence[Run]) -> tuple[float | None, int | None]:
    resting = windows = starts = 0
    for run in runs if model.rest is not None else ():
        at_rest = run.targets == model.rest
        active = at_rest & moving(run.decisions["label"], model.rest)
        resting += int(at_rest.sum())
        windows += int(active.sum())
        starts += int(np.sum(np.diff(active.astype(int), prepend=0) == 1))
    return (windows / resting, starts) if resting else (None, None)


def _measured_delay_ms(model: Model, runs: Sequence[Run]) -> float | None:
    """A window takes the new label half a window after the change, to within a step."""
    hops = []
    for run in runs:
        changes = np.flatnonzero(np.diff(run.targets)) + 1
        for start, stop in zip(changes, [*changes[1:], len(run.targets)], strict=False):
            hits = np.flatnonzero(run.decisions["label"][start:stop] == run.targets[start])
            if run.targets[start] != UNLABELLED and len(hits):
                hops.append(hits[0])
    if not hops:
        return None
    geometry = model.preprocessor.geometry
    samples = geometry.window / 2 + (np.median(hops) + 0.5) * geometry.step
    return float(1000 * samples / geometry.rate_hz)
