"""What the formats of laboratory recorders share: named channels with units, marks and blocks."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np

from edgeemg.data.recording import Span
from edgeemg.data.units import unit_named
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.columns.from_values import FAR_SLOWER, far_slower, is_offset
from edgeemg.loading.labels.events import Event, spans_at, until_next
from edgeemg.loading.options import ReadOptions, channel_items
from edgeemg.loading.table import Column, NoSignalError, Role, Table
from edgeemg.text import listing

_OFFSET = "a steady offset, unlike the EMG columns"
_SECONDS = {
    "hr": 3600,
    "min": 60,
    "s": 1,
    "sec": 1,
    "ms": 1e-3,
    "msec": 1e-3,
    "μs": 1e-6,
    "us": 1e-6,
}


def mark_voltages(columns: list[Column]) -> None:
    """Where no channel is named as EMG, any in volts is EMG unless its name says otherwise."""
    if any(names.role_named(column.name) is Role.EMG for column in columns):
        return
    for column in columns:
        if not column.role and not names.role_named(column.name) and unit_named(column.unit or ""):
            column.assign(Role.EMG, f"a signal in {column.unit}")


def mark_by_units(columns: list[Column]) -> None:
    """For a recorder that gives every channel's unit: beside EMG in volts, no other unit is EMG."""
    open_to_use = [c for c in columns if (c.role or names.role_named(c.name)) in (None, Role.EMG)]
    volts = [column for column in open_to_use if unit_named(column.unit or "")]
    named = any(names.role_named(column.name) for column in volts)
    for column in open_to_use if volts else ():
        is_other = column.unit and not unit_named(column.unit)
        if is_other and (named or not names.role_named(column.name)):
            column.assign(Role.OTHER, f"in {column.unit}, beside columns in volts")
    # An EMG amplifier removes the offset, so a spare input that only jitters about one is no EMG.
    emg = [column for column in volts if names.role_named(column.name)]
    for column in volts if emg and not any(map(is_offset, emg)) else ():
        if not names.is_muscle(column.name) and is_offset(column):
            column.assign(Role.OTHER, _OFFSET)
    # A force without its calibration is in volts too, and so is the RMS that a recorder computes.
    for column in far_slower([column for column in volts if column.role is not Role.OTHER]):
        column.assign(Role.OTHER, FAR_SLOWER)
    mark_voltages(columns)


def marked_spans(marks: Iterable[tuple[int, str]], frames: int) -> tuple[Span, ...]:
    """Each mark is a frame and a label that lasts until the next. One without text ends a label."""
    events = [Event(frame, None, text.strip()) for frame, text in marks]
    return spans_at(until_next(events), np.arange(frames, dtype=np.float64)) if events else ()


def rate_of_interval(interval: float, unit: str = "s") -> float | None:
    """To six digits, so that 0.000333333 s is 3000 Hz."""
    seconds = interval * _SECONDS.get(unicodedata.normalize("NFKC", unit).lower(), 0)
    return float(f"{1 / seconds:.6g}") if seconds > 0 else None


def comment_spans(comments: list[tuple[int, str]], frames: int) -> tuple[Span, ...]:
    """LabChart lists the events that it detects among the comments that were typed."""
    typed = [(row, text) for row, text in comments if not text.startswith("Event Marker")]
    spans = marked_spans(typed, frames)
    if spans:
        log.info(
            "Took the labels from the comments. Each lasts until the next, or its block's end."
        )
    return spans


def alike_blocks(blocks: list[Table], options: ReadOptions, source: str) -> list[Table]:
    """Name the blocks of one file, and keep those whose EMG was recorded in the usual way.

    Channels can be switched off, and the rate changed, whenever a recorder stands still.
    """
    wanted = {names.words(item) for item in channel_items(options.channels or ())}
    _agree_on_values(blocks)

    def emg_of(block: Table) -> list[Column]:
        chosen = [c for c in block.columns if names.words(c.name) in wanted]
        return chosen or [
            c for c in block.columns if (c.role or names.role_named(c.name)) is Role.EMG
        ]

    setups = [
        tuple(
            f"{c.name.casefold()} at {c.rate_hz or block.rate_hz or 0:g} Hz" for c in emg_of(block)
        )
        for block in blocks
    ]
    frames: Counter[tuple[str, ...]] = Counter()
    for number, (block, setup) in enumerate(zip(blocks, setups, strict=True), 1):
        block.part = f"block {number}" if len(blocks) > 1 else ""
        if block.columns:
            frames[setup] += max((len(column.values) for column in emg_of(block)), default=0)
    if not frames:
        raise NoSignalError(f"{source} holds no samples. Record or export it again.")
    usual = frames.most_common(1)[0][0]
    recorded = [(b, setup) for b, setup in zip(blocks, setups, strict=True) if b.columns]
    if odd := [f"{b.part} ({listing(s, 4) or 'no EMG'})" for b, s in recorded if s != usual]:
        log.warning(
            f"{source}: left out {listing(odd, 4)}, since most of its samples are of "
            f"{listing(usual, 4)}. To use another block, export it on its own."
        )
    return [block for block, setup in recorded if setup == usual]


def _agree_on_values(blocks: list[Table]) -> None:
    """A force shows in one block as what it is, though it only jitters in another."""
    columns = [column for block in blocks for column in block.columns if column.name]
    others = {c.name: c.why for c in columns if c.why in (FAR_SLOWER, _OFFSET)}
    for column in columns:
        if column.name in others:
            column.assign(Role.OTHER, others[column.name])
