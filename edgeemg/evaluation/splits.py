"""What is held out from training, and whether the two sides share signal or takes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.duplicates import refuse_shared
from edgeemg.data.selection import SelectionLike, parse
from edgeemg.data.time_split import GAP_S, Sides, take_folds, time_folds
from edgeemg.errors import InputError
from edgeemg.evaluation.take_parts import parts_warning
from edgeemg.feedback import log
from edgeemg.spec.geometry import geometry_of
from edgeemg.spec.pipeline import Spec

_FOLDS = 5
_SPLIT_IN_TIME = "The held-out time is from the files that were trained on, which is optimistic."


@dataclass(frozen=True, eq=False)
class Split:
    """Refuses to be made with the same recording or repetition on both sides."""

    training: Dataset
    held_out: Dataset
    flattery: str | None = None  # why the way it was made is optimistic
    gap_s: float = 0  # left out between the sides, when they were cut in time

    def __post_init__(self) -> None:
        refuse_shared(self.training, self.held_out)

    def require_windows(self, spec: Spec) -> None:
        """Refuse a cut in time that leaves a side, or a class in training, with no window."""
        window_s = _window_s(spec, self.training)
        for side, data in (("train on", self.training), ("test on", self.held_out)):
            longest = _longest_by_label(data)
            if self.gap_s and side == "train on":
                longest = dict.fromkeys(self.held_out.labels, 0.0) | longest
            label = min(longest, key=longest.__getitem__)
            if self.gap_s and longest[label] < window_s:
                what = f"the class {label}" if label else data.recordings[0].source or "the data"
                raise InputError(
                    f"A split in time leaves a gap of {self.gap_s:.2g} s between training and "
                    f"test, so {what} keeps at most {longest[label]:.2g} s to {side}, and a window "
                    f"takes {window_s:.2g} s. Hold out whole repetitions, or record longer takes."
                )


def _window_s(spec: Spec, data: Dataset) -> float:
    geometry = geometry_of(spec, data.rate_hz)
    return geometry.span / geometry.rate_hz


def _longest_by_label(data: Dataset) -> dict[str, float]:
    """In seconds, of the recordings that hold each label; of all of them, under ""."""
    longest = {"": max(len(one.samples) for one in data.recordings) / data.rate_hz}
    for one in data.recordings if not data.value_names else ():
        for span in one.spans:
            longest[span.label] = max(longest.get(span.label, 0), len(one.samples) / data.rate_hz)
    return longest


def hold_out(data: Dataset, test: SelectionLike) -> Split:
    """The selection ``test``, and the rest."""
    training, held_out = data.split(test)
    if parse(test).last is None:
        return Split(training, held_out)
    # A force is tested on other movements than it was trained on, but a class on the same take.
    return Split(training, held_out, None if data.value_names else _SPLIT_IN_TIME, GAP_S)


def repetition_folds(data: Dataset) -> list[Split]:
    """None when a class has only one repetition. Continuous outputs may be cut in time."""
    recordings = data.recordings
    if (not data.value_names or all(one.spans for one in recordings)) and (
        folds := data.folds(_FOLDS)
    ):
        return [Split(*sides) for sides in folds]
    if not data.value_names:
        return []
    reps = data.tags.get("rep", ())
    if len(reps) > 1 and all(not one.spans and "rep" in one.tags for one in recordings):
        blocks = np.array_split(list(data.group_by("rep")), min(_FOLDS, len(reps)))
        return [hold_out(data, {"rep": block.tolist()}) for block in blocks if len(block)]
    return _cut_in_time(time_folds(recordings, _FOLDS), None, GAP_S)


def single_take_folds(data: Dataset) -> list[Split]:
    """Each tests one block of every class's time. None when a class is too short for that."""
    folds, gap_s = take_folds(data.recordings)
    flattery = (
        f"A class has only one take, so each class's time was split into {len(folds)} blocks, with "
        f"a gap of {gap_s:.2g} s. The accuracy is optimistic, since a new take differs more than "
        "the parts of one do. Record each gesture again for a figure to rely on."
    )
    return _cut_in_time(folds, flattery, gap_s)


def _cut_in_time(folds: list[Sides], flattery: str | None, gap_s: float) -> list[Split]:
    return [Split(Dataset(tuple(a)), Dataset(tuple(b)), flattery, gap_s) for a, b in folds]


def study_split(data: Dataset, test: SelectionLike | None, spec: Spec) -> Split | None:
    """Holds out ``test``, or else about the last fifth of each class's repetitions, if it can."""
    if test is None:
        folds = data.folds(_FOLDS)
        return Split(*folds[-1]) if folds else None
    split = hold_out(data, test)
    split.require_windows(spec)
    return split


def is_optimistic(splits: Iterable[Split], spec: Spec) -> bool:
    """Whether training and test share takes in any of these. Warns of the first that does."""
    for split in splits:
        window_s = _window_s(spec, split.training)
        if flattery := split.flattery or parts_warning(split.training, split.held_out, window_s):
            log.warning("%s", flattery)
            return True
    return False
