"""Splits in time, for data with no repetitions to hold out."""

from collections import defaultdict
from collections.abc import Sequence

from edgeemg.data.cutting import partition, piece
from edgeemg.data.recording import Recording
from edgeemg.data.selection import Selection
from edgeemg.errors import InputError

GAP_S = 1.0  # left out of training on either side of a tested stretch

_BLOCK_S, _MOST_BLOCKS = 2.0, 5  # of a single take
_GAP_SHARE = 0.1  # of a take too short for the whole gap

Sides = tuple[list[Recording], list[Recording]]


def split_in_time(
    recordings: Sequence[Recording], start: float, stop: float, gap_s: float = GAP_S
) -> Sides:
    """(train, test), where the test is from ``start`` to ``stop`` (0 to 1) of each file."""
    files: dict[object, list[Recording]] = {}
    for recording in recordings:
        key = recording.source or id(recording), *sorted(recording.tags.items())
        files.setdefault(key, []).append(recording)
    train: list[Recording] = []
    test: list[Recording] = []
    for parts in files.values():
        total, before = sum(len(part.samples) for part in parts), 0
        first, last = round(start * total), round(stop * total)
        gap = round(gap_s * parts[0].rate_hz)
        for part in parts:
            frames = len(part.samples)
            stretches = (train, 0, first - gap), (test, first, last), (train, last + gap, total)
            for side, low, high in stretches:
                low, high = max(low - before, 0), min(high - before, frames)
                if low < high:
                    side.append(piece(part, low, high))
            before += frames
    return train, test


def time_folds(recordings: Sequence[Recording], count: int, gap_s: float = GAP_S) -> list[Sides]:
    """Each fold tests one block of each file. There are none if the gap leaves no training."""
    folds = [split_in_time(recordings, n / count, (n + 1) / count, gap_s) for n in range(count)]
    return folds if all(train and test for train, test in folds) else []


def split_ends(recordings: Sequence[Recording], share: float) -> Sides:
    """The test is the end of each file or, if that parts the classes, of each class's time."""
    sides = split_in_time(recordings, 1 - share, 1)
    train, test = ({span.label for r in side for span in r.spans} for side in sides)
    if train == test or recordings[0].value_names:
        return sides
    by_label = [split_in_time(own, 1 - share, 1) for own in _takes(recordings)]
    return _together(by_label)


def _takes(recordings: Sequence[Recording]) -> list[list[Recording]]:
    """Each label's stretches."""
    takes = defaultdict(list)
    for recording in recordings:
        for span in recording.spans:
            takes[span.label].append(piece(recording, span.start, span.stop))
    return list(takes.values())


def _together(splits: Sequence[Sides]) -> Sides:
    return [r for train, _ in splits for r in train], [r for _, test in splits for r in test]


def take_folds(recordings: Sequence[Recording]) -> tuple[list[Sides], float]:
    """Folds that each test one block of every label's time, and their gap in seconds."""
    takes = _takes(recordings)
    seconds = [sum(len(part.samples) / part.rate_hz for part in own) for own in takes]
    shortest = min(seconds, default=0)
    count = min(max(2, int(shortest / _BLOCK_S)), _MOST_BLOCKS)
    gap_s = min(GAP_S, _GAP_SHARE * shortest)
    by_label = [time_folds(own, count, gap_s) for own in takes]
    return [_together(sides) for sides in zip(*by_label, strict=False)], gap_s


def selected_sides(recordings: Sequence[Recording], selection: Selection) -> Sides:
    """What a selection leaves, and what it takes. The gap before ``last`` is in neither."""
    sides = partition(recordings, selection.accepts)
    if True not in sides:
        raise selection.refuse_empty()
    others, taken = sides.get(False, []), sides[True]
    if selection.last is None:
        return others, taken
    earlier, later = split_ends(taken, selection.last)
    if not later:
        source = taken[0].source or "The data"
        raise InputError(f"{source} is too short for '{selection.text}'. Give a larger share.")
    return others + earlier, later
