"""Cutting recordings between repetitions."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from edgeemg.data.recording import Recording, Span

Key = TypeVar("Key", bound=Hashable)


def span_tags(recording: Recording) -> Iterator[dict[str, str]]:
    """The tags of each repetition, with its label and rep; once for an unlabelled recording."""
    if not recording.spans:
        yield dict(recording.tags)
    for span in recording.spans:
        yield {**recording.tags, "label": span.label, "rep": span.rep}


def tag_values(tag_sets: Iterable[dict[str, str]]) -> dict[str, set[str]]:
    values = defaultdict(set)
    for tags in tag_sets:
        for tag, value in tags.items():
            values[tag].add(value)
    return dict(values)


def piece(recording: Recording, start: int, stop: int, spans: Iterable[Span]) -> Recording:
    """A view of some frames. ``spans`` are those that reach into them."""
    return replace(
        recording,
        samples=recording.samples[start:stop],
        spans=tuple(
            span._replace(start=max(span.start, start) - start, stop=min(span.stop, stop) - start)
            for span in spans
        ),
        first_frame=recording.first_frame + start,
    )


def partition(
    recordings: Sequence[Recording], key: Callable[[dict[str, str]], Key]
) -> dict[Key, list[Recording]]:
    """Sort repetitions by the key of their tags; neighbours with one key stay in one piece.

    Unlabelled frames go with the repetition after them, where they let the filters settle.
    """
    parts = defaultdict(list)
    for recording in recordings:
        keys = [key(tags) for tags in span_tags(recording)]
        if len(set(keys)) == 1:
            parts[keys[0]].append(recording)
            continue
        start = 0
        for value, run in groupby(zip(keys, recording.spans, strict=True), lambda pair: pair[0]):
            spans = [span for _, span in run]
            stop = len(recording.samples) if spans[-1] is recording.spans[-1] else spans[-1].stop
            parts[value].append(piece(recording, start, stop, spans))
            start = stop
    return dict(parts)


def split_at(recording: Recording, gaps: Iterable[int]) -> list[Recording]:
    """Start a new recording at each of the frames ``gaps``."""
    frames, spans = len(recording.samples), recording.spans
    starts = sorted({0, *(gap for gap in gaps if 0 < gap < frames)})
    pieces, first = [], 0
    for start, stop in zip(starts, [*starts[1:], frames], strict=True):
        while first < len(spans) and spans[first].stop <= start:
            first += 1
        last = first
        while last < len(spans) and spans[last].start < stop:
            last += 1
        pieces.append(piece(recording, start, stop, spans[first:last]))
    return pieces
