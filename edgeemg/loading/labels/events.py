"""From timed events to labelled spans."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.recording import Span
from edgeemg.data.repetitions import label_text
from edgeemg.feedback import log
from edgeemg.loading.time.irregular_clocks import without_strays

# Marks that recorders and MNE add. They name no gesture.
_BAD = re.compile(r"bad([_ ].*)?", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"recording (starts?|ends?)|(edge )?boundary|new segment.*|<\?xml.*", re.IGNORECASE
)
_EDGES = r"(?:(?P<start>start|begin|onset|on)|end|stop|offset|off)"
_EDGE_LAST = re.compile(rf"(?:(?P<stem>.{{1,80}}?)[ _:/-]+)?{_EDGES}", re.IGNORECASE)
_EDGE_FIRST = re.compile(rf"{_EDGES}[ _:/-]+(?P<stem>.{{1,80}})", re.IGNORECASE)
_OF_THE_EXPERIMENT = re.compile(
    r"|(experiment|session|block|run|task|trial|recording)[ _-]?\d*", re.IGNORECASE
)


class Event(NamedTuple):
    onset: float  # seconds
    duration: float | None
    text: str


def _is_label(event: Event) -> bool:
    text = event.text.strip()
    return bool(text) and not _BAD.fullmatch(text) and not _BOOKKEEPING.fullmatch(text)


def until_next(marks: list[Event]) -> list[Event]:
    """Each mark lasts until the next. "fist_start" is "fist", and "fist_end" only ends it."""
    parts = [(mark.onset, *_stem_and_edge(mark.text), mark.text) for mark in marks]
    begun = {stem.casefold() for _, stem, edge, _ in parts if edge in ("start", "plain")}
    labels = []
    for onset, stem, edge, text in sorted(parts, key=lambda part: (part[0], part[2] != "end")):
        if edge == "end" and stem.casefold() in begun:
            labels.append((onset, ""))
        elif edge != "start" or not _OF_THE_EXPERIMENT.fullmatch(stem):
            labels.append((onset, stem if edge == "start" else text))
    ends = [onset for onset, _ in labels[1:]] + [np.inf]
    timed = zip(labels, ends, strict=False)
    return [Event(onset, end - onset, text) for (onset, text), end in timed if text and end > onset]


def _stem_and_edge(text: str) -> tuple[str, str]:
    found = _EDGE_LAST.fullmatch(text.strip()) or _EDGE_FIRST.fullmatch(text.strip())
    if found is None:
        return text.strip(), "plain"
    return found["stem"] or "", "start" if found["start"] else "end"


def spans_at(events: list[Event], times: NDArray[np.float64]) -> tuple[Span, ...]:
    """As ``spans_of``, for a signal with the time of each sample, in the events' own unit."""
    rising = np.maximum.accumulate(without_strays(times)[0])
    half_step = float(np.median(np.diff(rising[:4096]))) / 2 if len(times) > 1 else 0
    return _spans(events, lambda time: int(np.searchsorted(rising, time - half_step)), len(times))


def spans_of(
    events: list[Event],
    record_onsets: NDArray[np.float64],
    per_record: int,
    rate_hz: float,
    source: str,
) -> tuple[Span, ...]:
    """Events with a duration label that time. If none has one, each lasts until the next.

    An event inside a longer one interrupts it. The signal comes in records of ``per_record``
    frames, which start at ``record_onsets`` seconds.
    """

    def frame(seconds: float) -> int:
        record = max(0, int(np.searchsorted(record_onsets, seconds, "right")) - 1)
        within = np.clip((seconds - record_onsets[record]) * rate_hz, 0, per_record)
        return record * per_record + round(float(within))

    labels = list(filter(_is_label, events))
    seconds = record_onsets[-1] + per_record / rate_hz
    if late := sum(event.onset > seconds for event in labels):
        log.warning(
            f"{source} ends after {seconds:g} s, before {late} of its {len(labels)} events. Check "
            "that their onsets and durations are in seconds from the start of this recording."
        )
    if labels and not any(event.duration for event in labels):
        log.info("The events have no durations, so each label lasts until the next event.")
    return _spans(events, frame, len(record_onsets) * per_record)


def _spans(events: list[Event], frame: Callable[[float], int], frames: int) -> tuple[Span, ...]:
    bad = [event for event in events if _BAD.fullmatch(event.text.strip())]
    events = sorted(filter(_is_label, events), key=lambda e: (e.onset, -(e.duration or 0)))
    timed = [event for event in events if event.duration]
    owner = np.full(frames, -1, np.int32)
    used = timed or events
    for index, event in enumerate(used):
        following = used[index + 1].onset if index + 1 < len(used) else np.inf
        end = event.onset + event.duration if event.duration else following
        owner[frame(event.onset) : frame(end)] = index
    for event in bad:
        owner[frame(event.onset) : frame(event.onset + (event.duration or 0))] = -1
    edges = [0, *(np.flatnonzero(np.diff(owner)) + 1).tolist(), len(owner)]
    return tuple(
        Span(start, stop, label_text(used[owner[start]].text).strip(), "")
        for start, stop in pairwise(edges)
        if start < stop and owner[start] >= 0
    )
