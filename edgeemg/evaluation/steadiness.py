"""Scores of the output as a wearer feels it: over whole contractions, not window by window."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.recording import Span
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
class _Tally:
    contractions: int = 0
    held: int = 0
    holding: int = 0  # hops that should be held
    wrong_runs: int = 0
    activations: int = 0
    resting: int = 0  # hops
    delays: list[float] = field(default_factory=list)  # frames


def steadiness(model: Model, streams: Iterable[tuple[Sequence[Span], NDArray[Any]]]) -> Steadiness:
    """From each recording's spans, and its output class at each hop."""
    tally = _Tally()
    for spans, outputs in streams:
        _add_recording(tally, model, spans, outputs)
    minutes = tally.resting * model.step_frames / model.rate_hz / 60
    delay = float(np.median(tally.delays)) if tally.delays else np.inf
    return Steadiness(
        tally.contractions,
        tally.held / tally.holding if tally.holding else None,
        tally.wrong_runs / tally.contractions if tally.contractions else None,
        tally.activations / minutes if minutes else None,
        1000 * delay / model.rate_hz if np.isfinite(delay) else None,
    )


def moving(model: Model, outputs: NDArray[Any]) -> NDArray[np.bool_]:
    """Which outputs would move a hand."""
    still = NO_DECISION if model.rest is None else model.rest
    return np.asarray((outputs != NO_DECISION) & (outputs != still))


def _add_recording(
    tally: _Tally, model: Model, spans: Sequence[Span], outputs: NDArray[Any]
) -> None:
    classes = {label: index for index, label in enumerate(model.labels)}
    ends = model.window_frames + model.step_frames * np.arange(len(outputs))  # of the windows
    settle = round(SETTLE_SECONDS * model.rate_hz)
    moves = moving(model, outputs)
    activations = moves & np.diff(moves, prepend=False)
    efforts: list[tuple[int, int]] = []  # first hop and class; NO_DECISION if it was never taught
    for span in spans:
        first, settled, stop = np.searchsorted(
            ends, [span.start + 1, span.start + settle, span.stop + 1]
        )
        wanted = classes.get(span.label, NO_DECISION)
        if wanted == model.rest:
            calm = slice(settled if span.start else first, stop)
            tally.resting += len(outputs[calm])
            tally.activations += int(activations[calm].sum())
        elif first < stop:
            efforts.append((first, wanted))
            if wanted != NO_DECISION:
                tally.contractions += 1
                tally.holding += len(outputs[settled:stop])
                tally.held += int(np.sum(outputs[settled:stop] == wanted))
                # A recording that opens with a gesture does not show when it was asked for.
                if span.start:
                    right = ends[first:stop][outputs[first:stop] == wanted]
                    tally.delays.append(right[0] - span.start if len(right) else np.inf)
    tally.wrong_runs += _wrong_runs(outputs, moves, efforts)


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
