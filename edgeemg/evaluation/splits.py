"""What is held out from training, and whether the two sides share signal or takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.selection import SelectionLike, parse
from edgeemg.data.time_split import GAP_S, Sides, take_folds, time_folds
from edgeemg.errors import InputError
from edgeemg.evaluation.copies import without_held_out
from edgeemg.evaluation.take_parts import parts_warning
from edgeemg.feedback import log
from edgeemg.spec.geometry import geometry_of
from edgeemg.spec.pipeline import Spec

_FOLDS = 5
_ENDS, _USUAL_WINDOW_S = "last=30%", 0.25
_SPLIT_IN_TIME = "The held-out time is from the files that were trained on, which is optimistic."


@dataclass(frozen=True, eq=False)
class Split:
    """Never has the same signal on both sides: it cuts an overlap, and refuses a copy."""

    training: Dataset
    held_out: Dataset
    flattery: str | None = None  # why the way it was made is optimistic
    gap_s: float = 0  # left out between the sides, when they were cut in time
    overlap: str | None = field(default=None, init=False)  # what was cut from the training side

    def __post_init__(self) -> None:
        training, overlap = without_held_out(self.training, self.held_out)
        if overlap and not self.flattery:  # what is left of the files no longer shows it
            object.__setattr__(self, "flattery", parts_warning(self.training, self.held_out, 0))
        object.__setattr__(self, "training", training)
        object.__setattr__(self, "overlap", overlap)

    def require_windows(self, spec: Spec) -> None:
        """Refuse a cut in time that leaves a side, or a class in training, with no window."""
        if self.gap_s:
            self.require_seconds(_window_s(spec, self.training))

    def require_seconds(self, window_s: float) -> None:
        trained = dict.fromkeys(_longest_by_label(self.held_out), 0.0)
        trained |= _longest_by_label(self.training)
        label = min(trained, key=trained.__getitem__)
        source = self.held_out.recordings[0].source or "the data"
        if trained[label] < window_s:
            raise InputError(
                f"A split in time leaves a gap of {self.gap_s:.2g} s between training and test, so "
                f"{f'the class {label}' if label else source} keeps at most {trained[label]:.2g} s "
                f"to train on, and a window takes {window_s:.2g} s. Hold out whole repetitions, or "
                "record longer takes."
            )
        if (tested := _longest_by_label(self.held_out)[""]) < window_s:
            raise InputError(
                f"At most {tested:.2g} s of {source} and its like are held out, and a window takes "
                f"{window_s:.2g} s. Hold out a larger share."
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


def ends_advice(data: Dataset, command: str = "") -> str:
    """Advises a test on the ends of single takes, if these are long enough for one."""
    try:
        hold_out(data, _ENDS).require_seconds(_USUAL_WINDOW_S)
    except InputError:
        return ""
    option = f"`edgeemg {command} --test {_ENDS}`" if command else f"--test {_ENDS}"
    return f" With single takes, {option} gives an optimistic figure."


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


def is_optimistic(splits: Sequence[Split], spec: Spec) -> bool:
    """Whether training and test share takes in any of these. Warns of the first, and of a cut."""
    if overlap := next((split.overlap for split in splits if split.overlap), None):
        log.warning("%s", overlap)
    for split in splits:
        window_s = _window_s(spec, split.training)
        if flattery := split.flattery or parts_warning(split.training, split.held_out, window_s):
            log.warning("%s", flattery)
            return True
    return False
