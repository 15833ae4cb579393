"""From timed events to labelled spans."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.labels import label_text
from edgeemg.data.recording import Span
from edgeemg.feedback import log


class Event(NamedTuple):
    onset: float  # seconds
    duration: float | None
    text: str


def spans_of(
    events: list[Event], record_onsets: NDArray[np.float64], per_record: int, rate_hz: float
) -> tuple[Span, ...]:
    """Events with a duration label that time. If none has one, each lasts until the next.

    An event inside a longer one interrupts it. The signal comes in records of ``per_record``
    frames, which start at ``record_onsets`` seconds.
    """

    def frame(seconds: float) -> int:
        record = max(0, int(np.searchsorted(record_onsets, seconds, "right")) - 1)
        within = np.clip((seconds - record_onsets[record]) * rate_hz, 0, per_record)
        return record * per_record + round(float(within))

    events = sorted((e for e in events if e.text.strip()), key=lambda event: event.onset)
    timed = [event for event in events if event.duration]
    if events and not timed:
        log.info("The events have no durations, so each label lasts until the next event.")
    owner = np.full(len(record_onsets) * per_record, -1, np.int32)
    used = timed or events
    for index, event in enumerate(used):
        following = used[index + 1].onset if index + 1 < len(used) else np.inf
        end = event.onset + event.duration if event.duration else following
        owner[frame(event.onset) : frame(end)] = index
    edges = [0, *(np.flatnonzero(np.diff(owner)) + 1).tolist(), len(owner)]
    return tuple(
        Span(start, stop, label_text(used[owner[start]].text).strip(), "")
        for start, stop in pairwise(edges)
        if start < stop and owner[start] >= 0
    )
