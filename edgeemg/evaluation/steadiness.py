"""Scores of the output as a wearer feels it: over whole contractions, not window by window."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.recording import Span
from edgeemg.evaluation.tally import moving
from edgeemg.model.model import Model
from edgeemg.model.trace import NO_DECISION

SETTLE_SECONDS = 1.0  # for the wearer to follow a prompt


class Steadiness(NamedTuple):
    """These are fields of ``Evaluation``."""

    contractions: int
    hold: float | None
    wrong_runs_per_contraction: float | None
    activations_per_minute: float | None
    onset_delay_ms: float | None


@dataclass
class _Counts:
    contractions: int = 0
    held: int = 0
    holding: int = 0  # hops that should be held
    wrong_runs: int = 0
    activations: int = 0
    resting: int = 0  # hops
    delays: list[float] = field(default_factory=list)  # frames


def steadiness(model: Model, streams: Iterable[tuple[Sequence[Span], NDArray[Any]]]) -> Steadiness:
    """From each recording's spans, and its output class at each hop."""
    counts = _Counts()
    for spans, outputs in streams:
        _add_recording(counts, model, spans, outputs)
    minutes = counts.resting * model.step_frames / model.rate_hz / 60
    delay = float(np.median(counts.delays)) if counts.delays else np.inf
    return Steadiness(
        counts.contractions,
        counts.held / counts.holding if counts.holding else None,
        counts.wrong_runs / counts.contractions if counts.contractions else None,
        counts.activations / minutes if minutes else None,
        1000 * delay / model.rate_hz if np.isfinite(delay) else None,
    )


def _add_recording(
    counts: _Counts, model: Model, spans: Sequence[Span], outputs: NDArray[Any]
) -> None:
    classes = {label: index for index, label in enumerate(model.labels)}
    ends = model.window_frames + model.step_frames * np.arange(len(outputs))  # of the windows
    settle = round(SETTLE_SECONDS * model.rate_hz)
    moves = moving(outputs, model.rest)
    activations = moves & np.diff(moves, prepend=False)
    efforts: list[tuple[int, int]] = []  # first hop and class; NO_DECISION if it was never taught
    for span in spans:
        first, settled, stop = np.searchsorted(
            ends, [span.start + 1, span.start + settle, span.stop + 1]
        )
        wanted = classes.get(span.label, NO_DECISION)
        if wanted == model.rest:
            calm = slice(settled if span.start else first, stop)
            counts.resting += len(outputs[calm])
            counts.activations += int(activations[calm].sum())
        elif first < stop:
            efforts.append((first, wanted))
            if wanted != NO_DECISION:
                counts.contractions += 1
                counts.holding += len(outputs[settled:stop])
                counts.held += int(np.sum(outputs[settled:stop] == wanted))
                # A recording that opens with a gesture does not show when it was asked for.
                if span.start:
                    right = ends[first:stop][outputs[first:stop] == wanted]
                    counts.delays.append(right[0] - span.start if len(right) else np.inf)
    counts.wrong_runs += _wrong_runs(outputs, moves, efforts)


def _wrong_runs(
    outputs: NDArray[Any], moves: NDArray[np.bool_], efforts: Sequence[tuple[int, int]]
) -> int:
    """A contraction answers for the rest after it, where the hand lets go."""
    if not efforts:
        return 0
    firsts, classes = np.array(efforts).T
    wanted = classes[np.maximum(np.searchsorted(firsts, np.arange(len(outputs)), "right") - 1, 0)]
    starts = np.flatnonzero(np.diff(outputs, prepend=NO_DECISION - 1))
    excused = np.logical_or.reduceat((outputs == wanted) | (wanted == NO_DECISION), starts)
    return int(np.sum(moves[starts] & ~excused))
