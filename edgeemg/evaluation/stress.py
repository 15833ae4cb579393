"""Runs a model on recordings with faults added to them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.pipeline import Decider
from edgeemg.data.cutting import split_at
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.data.signal_faults import Scene, SignalFault, level_of
from edgeemg.evaluation.playing import play, tally_of
from edgeemg.evaluation.regression.scores import Track, score_outputs
from edgeemg.evaluation.regression.tracks import in_model_order
from edgeemg.evaluation.tally import moving
from edgeemg.feedback import progress
from edgeemg.model.model import Model
from edgeemg.model.trace import NO_DECISION
from edgeemg.spec.filters import Notch
from edgeemg.training.regression.fit import hop_values

_MOST_VALUES = 2_000_000  # of the data, which is run some forty times
_EXCERPT_SECONDS = 10.0
_MOST_CHANNELS = 8  # that fail in turn
_STEP_SECONDS = 2.0  # between an electrode's steps
_FROM_THE_START = ("gain", "turn", "mirror")  # the others strike once the first window is over


@dataclass(frozen=True)
class Stress:
    """Fractions of hops, 0 to 1; None where the data cannot tell."""

    fault: str  # as `simulate --fault` names it, or "none"
    description: str
    accuracy: float | None  # of the labelled ones, before the guard and the decision stage
    wrong_moves: float | None  # of the labelled ones, whose output is another gesture
    moves_at_rest: float | None
    withdrawn: float  # of all, with no decision
    outputs_right: float | None  # these two and wrong_moves add up to 1
    outputs_still: float | None


@dataclass(frozen=True)
class OutputStress:
    """The same for a regression model, whose withdrawn outputs count as being at rest."""

    fault: str
    description: str
    r2: float | None
    output_at_rest: float | None  # as a share of the range
    withdrawn: float


def _cases(
    channels: int, mains_hz: float
) -> Iterator[tuple[str, str, Sequence[SignalFault | None]]]:
    failing = np.unique(np.linspace(1, channels, _MOST_CHANNELS).round()).tolist()
    yield "none", "Sound signal", [None]
    for name, description in (
        ("flat", "One channel flat"),
        ("rail", "One channel at the rail"),
        ("step", f"One electrode steps every {_STEP_SECONDS:g} s"),
        ("noise", "One channel noisy"),
    ):
        yield name, description, [SignalFault(name, channel) for channel in failing]
    yield "hum", f"{mains_hz:g} Hz hum", [SignalFault("hum")]
    yield "motion", "Motion artefact", [SignalFault("motion")]
    yield "gain:0.5", "Half the gain", [SignalFault("gain", 0.5)]
    yield "gain:2", "Twice the gain", [SignalFault("gain", 2)]
    if channels > 1:
        turns = [SignalFault("turn", steps) for steps in (1, -1)]
        yield "turn", "Band turned by one electrode", turns
        yield "mirror", "Band mirrored", [SignalFault("mirror")]
    yield "off", "Band off", [SignalFault("off")]


def stress(model: Model, dataset: Dataset) -> list[Stress | OutputStress]:
    """One row a fault. Each recording's first hop is left out, as no fault has struck by then."""
    if model.regression and dataset.value_names:
        dataset = in_model_order(model, dataset)
    recordings = _excerpts(model, dataset)
    if not any(model.preprocessor.geometry.hops(len(r.samples)) > 1 for r in recordings):
        return []
    counts = [model.to_counts(recording.samples, recording.unit) for recording in recordings]
    envelope = model.preprocessor.envelope
    mains_hz = next((step.hz for step in model.spec.filters if isinstance(step, Notch)), 50.0)
    level = level_of(counts, model.rate_hz, envelope)
    floors = np.min([own.min(axis=0) for own in counts], axis=0)  # an envelope's zero
    scenes = [
        Scene(model.rate_hz, level, floors if envelope else own.mean(axis=0), envelope, mains_hz)
        for own in counts
    ]

    def faulty(fault: SignalFault | None) -> Dataset:
        rng, scale = np.random.default_rng(0), model.preprocessor.counts_per(dataset.unit)
        return Dataset(
            tuple(
                replace(recording, samples=_struck(model, own, scene, fault, rng) / scale)
                for recording, own, scene in zip(recordings, counts, scenes, strict=True)
            )
        )

    row = _output_row if model.regression else _gesture_row
    cases = list(_cases(model.channels, mains_hz))
    rows: list[Stress | OutputStress] = []
    with progress("Adding faults", len(cases)) as advance:
        for name, description, faults in cases:
            rows.append(row(name, description, model, map(faulty, faults)))
            advance(1)
    return rows


def _excerpts(model: Model, dataset: Dataset) -> Sequence[Recording]:
    """All of the data or, of a large set, a seeded choice of pieces in their order."""
    pieces: Sequence[Recording] = dataset.recordings
    if sum(recording.samples.size for recording in pieces) > _MOST_VALUES:
        length = max(round(_EXCERPT_SECONDS * model.rate_hz), 4 * model.window_frames)
        pieces = [
            piece for r in pieces for piece in split_at(r, range(length, len(r.samples), length))
        ]
    pieces = [piece for piece in pieces if len(piece.samples) >= model.window_frames]
    order = np.random.default_rng(0).permutation(len(pieces))
    sizes = np.cumsum([pieces[index].samples.size for index in order])
    return [pieces[index] for index in sorted(order[: max(1, np.sum(sizes <= _MOST_VALUES))])]


def _struck(
    model: Model,
    counts: NDArray[np.int32],
    scene: Scene,
    fault: SignalFault | None,
    rng: np.random.Generator,
) -> NDArray[np.int32]:
    if fault is None:
        return counts
    start = 0 if fault.name in _FROM_THE_START else model.window_frames
    seconds = (np.arange(len(counts)) - start) / model.rate_hz
    struck = seconds >= 0
    if fault.name == "step":
        struck &= seconds // _STEP_SECONDS % 2 == 0
    return np.where(struck[:, None], fault.apply(counts, seconds, scene, rng), counts)


def _gesture_row(name: str, description: str, model: Model, runs: Iterable[Dataset]) -> Stress:
    played = [(targets[1:], own[1:]) for run in runs for targets, own in play(model, run)]
    targets, decisions = map(np.concatenate, zip(*played, strict=True))
    counts, outputs = tally_of(model, targets, decisions), decisions["label"]
    shares = counts.shares() if counts.windows else None
    at_rest = moving(outputs, model.rest)[targets == model.rest]
    return Stress(
        name,
        description,
        accuracy=shares.accuracy if shares else None,
        wrong_moves=shares.outputs_wrong if shares else None,
        moves_at_rest=float(at_rest.mean()) if len(at_rest) else None,
        withdrawn=float(np.mean(outputs == NO_DECISION)),
        outputs_right=shares.outputs_right if shares else None,
        outputs_still=shares.outputs_still if shares else None,
    )


def _output_row(name: str, description: str, model: Model, runs: Iterable[Dataset]) -> OutputStress:
    assert model.regression is not None
    decider, tracks, faults = Decider(model), [], []
    for recording in (recording for run in runs for recording in run.recordings):
        decisions, steps = decider.with_outputs(recording.samples, recording.unit)
        faults.append(decisions["fault"][1:] != 0)
        if recording.values is not None:
            decisions["fault"] = 0  # so that a withdrawn output counts, as one at rest
            truth = hop_values(model.preprocessor.geometry, recording)[1:]
            outputs = model.regression.in_units(steps[1:])
            tracks.append(Track(truth, outputs, outputs, decisions[1:]))
    withdrawn = float(np.concatenate(faults).mean())
    if not tracks or not np.ptp(np.concatenate([track.truth for track in tracks]), axis=0).any():
        return OutputStress(name, description, None, None, withdrawn)
    scores = score_outputs(model, tracks)
    return OutputStress(name, description, scores.r2, scores.output_at_rest, withdrawn)
