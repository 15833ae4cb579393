"""Scores whole repetitions, each by the vote of its windows."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.cutting import span_tags
from edgeemg.data.recording import Recording
from edgeemg.spec.geometry import Geometry
from edgeemg.training.windows import UNLABELLED, window_spans


class Owners(NamedTuple):
    """The repetition that each hop of a recording belongs to."""

    spans: NDArray[np.int64]  # for each hop, an index into ``names``, or UNLABELLED
    names: Sequence[Hashable]  # alike for all pieces of a repetition that a gap or a split has cut


class Majority(NamedTuple):
    repetitions: int
    repetitions_right: float | None  # by the outputs
    repetition_accuracy: float | None  # by raw_label


def owners_of(geometry: Geometry, recording: Recording) -> Owners:
    names = [tuple(sorted(tags.items())) for tags in span_tags(recording)]
    return Owners(window_spans(geometry, recording), names)


def majority(recordings: Iterable[tuple[Owners, NDArray[np.int64], NDArray[Any]]]) -> Majority:
    """From each recording's owners, targets and DECISION records.

    A repetition is right when its class has more votes than any other answer. No decision is an
    answer of its own, and a tie is wrong.
    """
    votes: dict[str, dict[tuple[Hashable, int], Counter[int]]] = {
        field: defaultdict(Counter) for field in ("label", "raw_label")
    }
    for owners, targets, decisions in recordings:
        labelled = targets != UNLABELLED
        for field, own in votes.items():
            columns = (
                column[labelled].tolist() for column in (owners.spans, targets, decisions[field])
            )
            for (span, target, answer), count in Counter(zip(*columns, strict=True)).items():
                own[owners.names[span], target][answer] += count
    outputs, raw = (
        [_wins(target, answers) for (_, target), answers in own.items()] for own in votes.values()
    )
    if not outputs:
        return Majority(0, None, None)
    return Majority(len(outputs), sum(outputs) / len(outputs), sum(raw) / len(raw))


def _wins(target: int, answers: Counter[int]) -> bool:
    return all(answers[target] > count for answer, count in answers.items() if answer != target)
