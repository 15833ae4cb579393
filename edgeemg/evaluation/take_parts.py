"""Short files cut from one take. They are so alike that a split between them flatters."""

import os
import re
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.text import natural_key

_PART = re.compile(
    r"(?<![a-z])(part|chunk|segment|seg|window|win|slice|piece|clip)([ _-]?)[0-9]+", re.IGNORECASE
)
_SHORT_S, _SHORT_WINDOWS = 1.0, 2  # under either, a file is too short for a whole contraction
_LONGEST_PART_S = 5.0
_LEAST_UNNUMBERED, _LEAST_NUMBERED = 4, 20  # short files of a label, without and with a tag rep
_PROBE_FRAMES, _MOST_PAIRS = 8, 50
_USUAL_PATTERN = "{label}/take{rep}_*.csv"


def parts_warning(train: Dataset, test: Dataset, window_s: float) -> str | None:
    """What to say when the two sides seem to share takes."""
    sides = [
        [r for r in side.recordings if len(r.spans) == 1 and _seconds(r) <= _LONGEST_PART_S]
        for side in (train, test)
    ]
    if not all(sides) or {r.source for r in sides[0]} & {r.source for r in sides[1]}:
        return None
    everything = sorted(sides[0] + sides[1], key=lambda recording: natural_key(recording.source))
    takes = [{_take(r) for r in side if _PART.search(_name(r))} for side in sides]
    if takes[0] & takes[1]:
        sign = "Files named as parts of one take are"
    elif _are_grouped(everything) or not _share_their_tags(*sides):
        return None
    elif _overlap(everything):
        sign = "Recordings that overlap in time are"
    elif _are_short(everything, max(_SHORT_S, _SHORT_WINDOWS * window_s)):
        sign = "Files barely longer than a window, which may be parts of one take, are"
    else:
        return None
    pattern = _pattern(everything)
    renaming = " with the files renamed to suit" * (pattern is None)
    return (
        f"{sign} on both sides of the split, so the accuracy is optimistic. Give all parts of a "
        f"take one repetition, as in --pattern '{pattern or _USUAL_PATTERN}'{renaming}."
    )


def _seconds(recording: Recording) -> float:
    return len(recording.samples) / recording.rate_hz


def _name(recording: Recording) -> str:
    return recording.source.rpartition(os.sep)[2]


def _take(recording: Recording) -> tuple[str, str]:
    return recording.source.rpartition(os.sep)[0], _PART.sub("", _name(recording))


def _group(recording: Recording) -> tuple[object, ...]:
    return recording.spans[0].label, *sorted(t for t in recording.tags.items() if t[0] != "rep")


def _are_grouped(recordings: list[Recording]) -> bool:
    """Whether the user has already given several files one repetition."""
    return len({(_group(r), r.spans[0].rep) for r in recordings}) <= len(recordings) / 2


def _share_their_tags(train: list[Recording], test: list[Recording]) -> bool:
    """No take spans two sessions or two people."""
    return bool(set(map(_group, train)) & set(map(_group, test)))


def _are_short(recordings: list[Recording], limit_s: float) -> bool:
    short = [r for r in recordings if _seconds(r) < limit_s and re.search(r"\.\w+$", r.source)]
    least = _LEAST_NUMBERED if any("rep" in r.tags for r in short) else _LEAST_UNNUMBERED
    most = max(Counter(map(_group, short)).values(), default=0)
    return 2 * len(short) > len(recordings) and most >= least


def _overlap(recordings: list[Recording]) -> bool:
    """Whether recordings begin with samples from inside the one before, as sliding windows do."""
    groups = defaultdict(list)
    for recording in recordings:
        groups[_group(recording)].append(recording.samples)
    pairs = [pair for group in groups.values() for pair in pairwise(group)][:_MOST_PAIRS]
    found = 0
    for before, after in pairs:
        head = after[:_PROBE_FRAMES]
        if len(np.unique(head)) > _PROBE_FRAMES // 2:
            starts = np.flatnonzero((before == head[0]).all(axis=1))
            found += any(np.array_equal(before[at : at + len(head)], head) for at in starts if at)
    return 2 * found > len(pairs)


def _pattern(recordings: list[Recording]) -> str | None:
    """One that fits these files, where their names have a number for the take and for the part."""
    try:
        root = os.path.commonpath([Path(recording.source).parent for recording in recordings])
    except ValueError:
        return None
    path = Path(os.path.relpath(recordings[0].source, root or ".")).as_posix()
    label = re.escape(recordings[0].spans[0].label)
    path, labelled = re.subn(rf"(?<![^\W_]){label}(?![^\W_])", "{label}", path, count=1)
    path, parted = _PART.subn(r"\1\2*", path)
    path = path if parted else re.sub(r"[0-9]+(?=\D*$)", "*", path)
    path, numbered = re.subn(r"[0-9]+(?=\D*$)", "{rep}", path)
    return re.sub(r"[0-9]+", "*", path) if labelled and numbered and "'" not in path else None
