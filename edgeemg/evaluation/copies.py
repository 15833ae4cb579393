"""Keeps signal that appears twice off one side of a split."""

from collections.abc import Sequence
from itertools import starmap

from edgeemg.data import shared_signal
from edgeemg.data.dataset import Dataset
from edgeemg.data.duplicates import refuse_shared
from edgeemg.data.recording import Recording
from edgeemg.errors import InputError
from edgeemg.evaluation.take_parts import are_sliding_windows, window_overlaps


def without_held_out(training: Dataset, held_out: Dataset) -> tuple[Dataset, str | None]:
    """The training side less the signal that is held out too, and what to say if there was any.

    Sliding windows and cuts that overlap at their ends lose the overlap. A copy is refused, since
    the rest of its take would still flatter the score.
    """
    refuse_shared(training, held_out)
    both, boundary = training.recordings + held_out.recordings, len(training.recordings)
    repeats = shared_signal.find_repeats(both).across(boundary)
    shared = {both[index]: frames for index, frames in repeats.frames(both).items()}
    if sliding := are_sliding_windows(both):
        for one, frames in window_overlaps(training, held_out).items():
            shared[one] = frames | shared.get(one, False)
    if not shared:
        return training, None
    pairs = [(first, later) for first, later in repeats.pairs() if later >= boundary]
    names = (
        shared_signal.named(both, pairs)
        if pairs
        else f"{next(iter(shared)).source or 'An array'} overlaps a window that is held out"
    )
    # What is left of a sliding window may be too short, so it goes if its class can spare it.
    whole = {span.label for one in training.recordings if one not in shared for span in one.spans}
    spare = {
        one for one in shared if sliding and len(one.spans) == 1 and one.spans[0].label in whole
    }
    kept = [
        part
        for one in training.recordings
        if one not in spare
        for part in (shared_signal.without(one, shared[one]) if one in shared else [one])
    ]
    if not kept or (not sliding and any(starmap(shared_signal.is_copy, shared.items()))):
        raise _refusal(names)
    rest = Dataset(tuple(kept))
    if rest.labels != training.labels:
        raise _refusal(names)
    return rest, f"{names}. What is held out was cut from the training side of the split."


def refuse_copies(recordings: Sequence[Recording]) -> None:
    """For a search that deals repetitions into folds of its own."""
    repeats = shared_signal.find_repeats(recordings)
    pairs = shared_signal.between_repetitions(recordings, repeats)
    if not pairs or are_sliding_windows(recordings):
        return
    shared = repeats.frames(recordings)
    if any(shared_signal.is_copy(recordings[i], shared[i]) for pair in pairs for i in pair):
        raise _refusal(shared_signal.named(recordings, pairs))


def _refusal(names: str) -> InputError:
    return InputError(
        f"{names}, so the same samples would be both trained and tested on, and the score would "
        "look better than it is. Remove the copy, or choose the other files with --pattern."
    )
