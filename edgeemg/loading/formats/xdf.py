"""XDF files from Lab Streaming Layer: one stream of samples, with a marker stream as labels."""

import logging
import queue
from io import BytesIO
from logging.handlers import QueueHandler
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.recording import Span
from edgeemg.data.repetitions import label_text
from edgeemg.errors import InputError, require
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.formats.damage import damaged
from edgeemg.loading.formats.isolation import parse_apart
from edgeemg.loading.labels.events import Event, spans_at, until_next
from edgeemg.loading.options import ReadOptions, channel_items
from edgeemg.loading.table import Column, NoSignalError, Role, Table
from edgeemg.loading.time.irregular_clocks import without_strays
from edgeemg.text import listing

_MOST_MARKER_SHARE = 0.05  # of the signal's samples, in a stream of numbers with no set rate
_LEAP_SECONDS = 2.0


class Stream(NamedTuple):
    name: str
    kind: str
    rate_hz: float  # 0 when irregular
    times: NDArray[np.float64]  # seconds, on the recording computer's clock
    values: NDArray[Any]  # samples × channels
    channels: list[dict[str, str]]  # each one's label, unit and type, where they are described

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"


def read(content: bytes, path: Path, options: ReadOptions) -> list[Table]:
    require("pyxdf", "formats")
    streams, broken = parse_apart(_parse, content, path, "an XDF")
    if not all(np.isfinite(stream.times).all() for stream in streams):
        raise damaged("an XDF", path, "some timestamps are not numbers")
    if broken:
        log.warning(f"{path} is damaged or cut off. The parts that are whole were read.")
    signal = _signal_stream(streams, path, options)
    table = Table(_columns(signal), signal.rate_hz or None)
    markers = _marker_stream(streams, signal, path, options.label_column)
    if markers:
        table.labels_chosen = True
        texts = [label_text(value) for value in markers.values[:, 0].tolist()]
        events = [
            Event(time, None, text)
            for index, (time, text) in enumerate(zip(markers.times, texts, strict=True))
            # A stream with a set rate repeats its label all the time.
            if not (markers.rate_hz and index and text == texts[index - 1])
        ]
        table.spans = _placed(events, signal.times, path)
    return [table]


def _placed(events: list[Event], stamps: NDArray[np.float64], path: Path) -> tuple[Span, ...]:
    """Where a clock has gone wrong, samples get no label rather than the last one before."""
    times, onsets = without_strays(stamps)[0], np.array([event.onset for event in events])
    steps = np.diff(times)
    leaps = np.flatnonzero(np.abs(steps) > _LEAP_SECONDS)
    last_back = np.flatnonzero(steps < -_LEAP_SECONDS).max(initial=-1)
    # A pause is harmless, unless the markers end within it: then only the signal's clock leapt.
    lost = [
        row
        for row in leaps.tolist()
        if row <= last_back
        or (onsets.max() < times[row + 1] - _LEAP_SECONDS and np.sum(onsets > times[row]) > 1)
    ]
    if lost:
        log.warning(
            f"{path}: its clock leaps after sample {lost[0] + 1}, so the markers cannot be placed "
            "from there on. Those samples have no labels."
        )
        times = times[: lost[0] + 1]
    inside = (onsets >= times[0] - _LEAP_SECONDS) & (onsets <= times[-1] + _LEAP_SECONDS)
    strays = (np.flatnonzero(inside[:-2] & ~inside[1:-1] & inside[2:]) + 1).tolist()
    if strays:
        log.warning(
            f"{path}: the time of marker {listing(index + 1 for index in strays)} is far from "
            "those on either side. The samples between those have no labels."
        )
    unknown = [Event(onsets[i - 1], onsets[i + 1] - onsets[i - 1], "bad") for i in strays]
    kept = [event for index, event in enumerate(events) if index not in strays]
    return spans_at(until_next(kept) + unknown, times)


def _parse(content: bytes, path: Path) -> tuple[list[Stream], bool]:
    """The streams that hold samples, and whether the library skipped any damage."""
    import pyxdf

    complaints: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    listener = QueueHandler(complaints)
    listener.setLevel(logging.ERROR)
    logging.getLogger("pyxdf").handlers = [listener]
    # Smoothed timestamps would hide the losses.
    found, _ = pyxdf.load_xdf(BytesIO(content), dejitter_timestamps=False)
    streams = [_stream(stream) for stream in found if len(stream["time_stamps"])]
    return streams, not complaints.empty()


def _first(node: Any, key: str) -> Any:
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _stream(stream: Any) -> Stream:
    info, values = stream["info"], stream["time_series"]
    described = _first(_first(info, "desc"), "channels")
    channels = [
        {key: str(_first(channel, key) or "") for key in ("label", "unit", "type")}
        for channel in (described.get("channel", []) if isinstance(described, dict) else [])
    ]
    return Stream(
        str(_first(info, "name") or "unnamed"),
        str(_first(info, "type") or ""),
        float(_first(info, "nominal_srate")),
        stream["time_stamps"],
        values if isinstance(values, np.ndarray) else np.array(values, object),
        channels,
    )


def _says_emg(stream: Stream) -> bool:
    words = [stream.name, stream.kind, *(c[k] for c in stream.channels for k in ("label", "type"))]
    return any(names.role_named(word) is Role.EMG for word in words)


def _signal_stream(streams: list[Stream], path: Path, options: ReadOptions) -> Stream:
    usable = [stream for stream in streams if stream.numeric and stream.values.size > 1]
    wanted = set(channel_items(options.channels or ()))
    plain = [stream for stream in usable if names.role_named(stream.kind) is not Role.MARKER]
    for candidates in (
        [stream for stream in usable if stream.name in wanted],
        [stream for stream in usable if wanted & {c["label"] for c in stream.channels}],
        [stream for stream in plain if stream.kind.upper() == "EMG"],
        [stream for stream in plain if _says_emg(stream)],
        [stream for stream in plain if stream.rate_hz],
        plain,
    ):
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            raise InputError(
                f"{path} has several streams that could be the signal: "
                f"{listing(stream.name for stream in candidates)}. Name one stream with --channels."
            )
    raise NoSignalError(
        f"{path} holds no stream of samples, only: {listing(s.name for s in streams) or 'nothing'}."
        " Record it again with the EMG stream ticked."
    )


def _columns(signal: Stream) -> list[Column]:
    count = signal.values.shape[1]
    channels = signal.channels if len(signal.channels) == count else [{}] * count
    typed = any(channel.get("type", "").upper() == "EMG" for channel in channels)
    named = any(names.role_named(channel.get("label", "")) is Role.EMG for channel in channels)
    columns = []
    for values, channel in zip(signal.values.T, channels, strict=True):
        column = Column(channel.get("label", ""), values, unit=channel.get("unit") or None)
        if typed and channel["type"].upper() not in ("EMG", ""):
            column.assign(Role.OTHER, f"of the type {channel['type']}")
        elif names.role_named(column.name) in (None, Role.EMG) and (typed or not named):
            column.assign(Role.EMG, f"from the stream '{signal.name}'")
        if names.role_named(column.name) in (None, Role.EMG) and column.role is not Role.OTHER:
            column.group = signal.name
        columns.append(column)
    return [*columns, Column("time (s)", signal.times, role=Role.TIME, why="the stream's stamps")]


def _marker_stream(
    streams: list[Stream], signal: Stream, path: Path, wanted: str | None
) -> Stream | None:
    others = [stream for stream in streams if stream is not signal and stream.values.size]
    if wanted is not None:  # which may name one of the signal's own channels instead
        return next((stream for stream in others if stream.name == wanted), None)
    marked = [s for s in others if names.role_named(s.kind) in (Role.MARKER, Role.LABEL)]
    candidates = marked or [
        stream
        for stream in others
        if stream.values.shape[1] == 1
        and (
            not stream.numeric
            or (not stream.rate_hz and len(stream.times) <= _MOST_MARKER_SHARE * len(signal.times))
        )
    ]
    if len(candidates) > 1:
        log.warning(
            f"{path} has the marker streams {listing(stream.name for stream in candidates)}, so "
            "none was used. Name the stream of labels with --label-column."
        )
        return None
    if candidates:
        log.info(f"Took the labels from the stream '{candidates[0].name}'.")
    return next(iter(candidates), None)
