"""Short files cut from one take. They are so alike that a split between them flatters."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.loading.files.pattern_advice import Field, fields_of, tried_option
from edgeemg.text import natural_key

_PART = re.compile(
    r"(?<![a-z])(part|chunk|segment|seg|window|win|slice|piece|clip)([ _-]?)[0-9]+", re.IGNORECASE
)
_SHORT_S, _SHORT_WINDOWS = 1.0, 2  # under either, a file is too short for a whole contraction
_LONGEST_PART_S = 5.0
_LEAST_UNNUMBERED, _LEAST_NUMBERED = 4, 20  # short files of a label, without and with a tag rep
_PROBE_FRAMES, _MOST_PAIRS = 8, 50


def parts_warning(train: Dataset, test: Dataset, window_s: float) -> str | None:
    """What to say when the two sides seem to share takes."""
    sides = [_possible_parts(side.recordings) for side in (train, test)]
    if not all(sides) or {r.source for r in sides[0]} & {r.source for r in sides[1]}:
        return None
    everything = _possible_parts(sides[0] + sides[1])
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
    return (
        f"{sign} on both sides of the split, so the accuracy is optimistic. Give all parts of a "
        f"take one repetition{_how(train.recordings + test.recordings)}"
    )


def are_sliding_windows(recordings: Sequence[Recording]) -> bool:
    parts = _possible_parts(recordings)
    return 2 * len(parts) > len(recordings) and _overlap(parts)


def _possible_parts(recordings: Sequence[Recording]) -> list[Recording]:
    short = (r for r in recordings if len(r.spans) == 1 and _seconds(r) <= _LONGEST_PART_S)
    return sorted(short, key=lambda r: (natural_key(r.source), natural_key(r.spans[0].rep)))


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
    pairs = [pair for group in _groups(recordings) for pair in pairwise(group)][:_MOST_PAIRS]
    return 2 * sum(_step(*pair) is not None for pair in pairs) > len(pairs)


def _groups(recordings: list[Recording]) -> list[list[Recording]]:
    groups = defaultdict(list)
    for recording in recordings:
        groups[_group(recording)].append(recording)
    return list(groups.values())


def _step(before: Recording, after: Recording) -> int | None:
    """The frame of ``before`` at which ``after`` begins."""
    head = after.samples[:_PROBE_FRAMES]
    if len(np.unique(head)) <= _PROBE_FRAMES // 2:
        return None
    starts = np.flatnonzero((before.samples == head[0]).all(axis=1)).tolist()
    found = (at for at in starts if at and np.array_equal(before.samples[at:][: len(head)], head))
    return next(found, None)


def window_overlaps(train: Dataset, test: Dataset) -> dict[Recording, NDArray[np.bool_]]:
    """The frames of sliding windows in training that are tested too, however few those are."""
    tested = set(test.recordings)
    overlaps: dict[Recording, NDArray[np.bool_]] = {}
    for group in _groups(_possible_parts(train.recordings + test.recordings)):
        places = [slice(0, len(group[0].samples))]  # on one line of time
        end = places[0].stop
        for before, after in pairwise(group):
            step = _step(before, after)
            start = end if step is None else places[-1].start + step
            places.append(slice(start, start + len(after.samples)))
            end = max(end, places[-1].stop)
        held = np.zeros(end, bool)
        for one, place in zip(group, places, strict=True):
            held[place] |= one in tested
        overlaps |= {
            one: held[place]
            for one, place in zip(group, places, strict=True)
            if one not in tested and held[place].any()
        }
    return overlaps


def _how(recordings: Sequence[Recording]) -> str:
    """Ends the advice: with a pattern only where one does that for these very files."""
    sources = {(r._relative_path, r.source) for r in recordings if r._relative_path}
    if not sources or len(dict(sources)) < len(sources):  # arrays, or a file's rows or sheets
        return ", or test on takes of their own."
    if option := _grouping_option(recordings):
        return f", as in {option}."
    return ": number the takes in the files' names, and mark that number as {rep} in --pattern."


def _grouping_option(recordings: Sequence[Recording]) -> str | None:
    """Where the names have a number for the take before one for the part. It keeps other tags."""
    if any(len(r.spans) != 1 for r in recordings):
        return None
    known = [{**r.tags, "label": r.spans[0].label} for r in recordings]
    paths = [r._relative_path for r in recordings]
    fields = fields_of(paths, [value for own in known for value in own.values()])
    tags: dict[int, str] = {}
    for tag in sorted(known[0].keys() - {"rep"}):
        values = tuple(own.get(tag) for own in known)
        places = [at for at, field in enumerate(fields) if field == values and at not in tags]
        if len(places) > 1 and len(set(values)) == 1:
            return None  # it could be either
        if places:
            tags[places[0]] = tag
        elif all(str(value) in path for value, path in zip(values, paths, strict=True)):
            return None  # it may come from the names, and would be lost
    labels = [own["label"] for own in known]
    numbers = [at for at, field in enumerate(fields) if at not in tags and _counts(field, labels)]
    named = (at for at in numbers if _PART.fullmatch("".join(_before(fields, at))))
    part = next(named, max(numbers, default=0))
    takes = [at for at in numbers if at < part]
    return tried_option(fields, {**tags, takes[-1]: "rep"}) if takes else None


def _counts(field: Field, labels: list[str]) -> bool:
    """Whether it is a number, and every label has more than one."""
    own = Counter(label for label, _ in set(zip(labels, field, strict=True)))
    return all(map(str.isdecimal, field)) and min(own.values()) > 1


def _before(fields: list[Field], at: int) -> list[str]:
    """A number with the word that leads it."""
    words = [n for n in range(at) if fields[n][0].isalpha()]
    return [field[0] for field in fields[max(words, default=at) : at + 1]]
