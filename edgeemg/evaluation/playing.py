"""Plays recordings as they were worn, so that what a model learns of the band carries over."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.pipeline import Decider
from edgeemg.data.cutting import span_tags
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.evaluation.tally import Tally
from edgeemg.model.model import Model
from edgeemg.text import natural_key
from edgeemg.training.windows import window_spans, window_targets

_NEW_DONNING = ("subject", "session")
_SAME_DONNING = ("position", "trial")


def donnings(dataset: Dataset) -> list[list[int]]:
    """The indices of each donning's recordings, in the order in which they were made.

    File names often sort by gesture, but each round of repetitions has every gesture in turn.
    """
    recordings = dataset.recordings
    tags = sorted({tag for recording in recordings for tag in recording.tags})
    telling = [tag for tag in tags if _tells_donnings_apart(tag, recordings)]
    found: dict[tuple[str | None, ...], list[int]] = defaultdict(list)
    for index, recording in enumerate(recordings):
        found[tuple(map(recording.tags.get, telling))].append(index)

    def when(index: int) -> list[Any]:
        recording = recordings[index]
        repetition = recording.spans[0].rep if recording.spans else recording.tags.get("rep", "")
        rounds = [*(recording.tags.get(tag, "") for tag in _SAME_DONNING), repetition]
        return [natural_key(value) for value in rounds]

    return [sorted(own, key=when) for own in found.values()]


def _tells_donnings_apart(tag: str, recordings: Sequence[Recording]) -> bool:
    """A tag of another name does if each of its values has more than rest and one gesture."""
    if tag in (*_NEW_DONNING, *_SAME_DONNING, "label", "rep"):
        return tag in _NEW_DONNING
    labels: dict[str | None, set[str]] = defaultdict(set)
    for recording in recordings:
        labels[recording.tags.get(tag)].update(span.label for span in recording.spans)
    return all(len(own) > 2 for own in labels.values())


def decide_recordings(model: Model, dataset: Dataset) -> list[NDArray[Any]]:
    """Each recording's DECISION records, in the data set's order."""
    decide, decisions = Decider(model), {}
    for donning in donnings(dataset):
        decide.forget_placement()
        for index in donning:
            recording = dataset.recordings[index]
            decisions[index] = decide(recording.samples, recording.unit)
    return [decisions[index] for index in sorted(decisions)]


class Played(NamedTuple):
    """One recording, one row a hop."""

    targets: NDArray[np.int64]  # class indices, or UNLABELLED
    decisions: NDArray[Any]  # DECISION records


def play(model: Model, dataset: Dataset) -> list[Played]:
    geometry = model.preprocessor.geometry
    return [
        Played(window_targets(geometry, recording, model.labels), decisions)
        for recording, decisions in zip(
            dataset.recordings, decide_recordings(model, dataset), strict=True
        )
    ]


def tally_of(model: Model, targets: NDArray[np.int64], decisions: NDArray[Any]) -> Tally:
    raw_labels, outputs = decisions["raw_label"], decisions["label"]
    return Tally.of(targets, raw_labels, outputs, len(model.labels), model.rest)


def tally(model: Model, dataset: Dataset) -> Tally:
    """The counts behind ``evaluate``'s shares, without its float form."""
    return tally_of(model, *map(np.concatenate, zip(*play(model, dataset), strict=True)))


def tally_by_repetition(model: Model, dataset: Dataset) -> dict[str, Tally]:
    """By a name made of each repetition's tags. The gestures of one round count together."""
    tallies: dict[str, Tally] = {}
    for recording, (targets, decisions) in zip(
        dataset.recordings, play(model, dataset), strict=True
    ):
        owners = window_spans(model.preprocessor.geometry, recording)
        for span, tags in enumerate(span_tags(recording)):
            own = tally_of(model, targets[owners == span], decisions[owners == span])
            if own.windows:
                name = repetition_name(tags)
                tallies[name] = tallies[name] + own if name in tallies else own
    return tallies


def repetition_name(tags: Mapping[str, str]) -> str:
    return " ".join(f"{tag}={tags[tag]}" for tag in sorted(tags) if tag != "label")
