"""BIOPAC's .acq files, from AcqKnowledge and Student Lab, with their markers as labels."""

import re
from io import BytesIO
from pathlib import Path
from typing import Any

from edgeemg.decoding import check_size
from edgeemg.errors import require
from edgeemg.feedback import log
from edgeemg.loading.formats.biosignals import mark_by_units, marked_spans
from edgeemg.loading.formats.damage import damaged
from edgeemg.loading.formats.isolation import parse_apart
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, NoSignalError, Table

_KIND = "a BIOPAC"
_REVISIONS = range(30, 1000)  # 30 is AcqKnowledge 2.0
# Before version 4, markers have no type, and only this text tells that recording was resumed.
_SEGMENT = re.compile(r"segment \d+\b.*|(\w{3} ){2}[ \d]\d .*\d:\d\d:\d\d.*", re.IGNORECASE)
_SET_BY_HAND = re.compile(r"apnd|defl|flag|star|usr\d")  # other types come from analyses


def read(content: bytes, path: Path, options: ReadOptions) -> list[Table]:
    require("bioread", "formats")
    revision = content[2:6]
    if min(int.from_bytes(revision, "little"), int.from_bytes(revision, "big")) not in _REVISIONS:
        raise damaged(_KIND, path, "it does not begin as one")
    table = parse_apart(_parse, content, path, _KIND)
    if not table.columns:
        raise NoSignalError(f"{path} holds no samples. Record or export it again.")
    mark_by_units(table.columns)
    if table.spans:
        log.info("Took the labels from the markers. Each lasts until the next.")
    return [table]


def _parse(content: bytes, path: Path) -> Table:
    from bioread.reader import Reader

    # The library reads on after an error in the headers, and allocates whatever they claim.
    headers = Reader.read_headers(BytesIO(content))
    if headers.datafile is None or headers.datafile.event_markers is None:
        raise damaged(_KIND, path, "it is cut off, or its headers cannot be read")
    check_size(path, sum(channel.data_length for channel in headers.datafile.channels))
    file = Reader.read(BytesIO(content)).datafile
    channels = [channel for channel in file.channels if channel.point_count]
    columns = [
        Column(c.name.strip(), c.data, unit=c.units.strip() or None, rate_hz=c.samples_per_second)
        for c in channels
    ]
    frames = max((c.point_count * c.frequency_divider for c in channels), default=0)
    check_size(path, 8 * frames)
    markers = [m for m in file.event_markers if _SET_BY_HAND.fullmatch(m.type_code or "defl")]
    marks = [
        (marker.sample_index, "" if _SEGMENT.fullmatch(marker.text) else marker.text)
        for marker in markers
        if marker.text or _starts_segment(marker)
    ]
    return Table(
        columns,
        spans=marked_spans(marks, frames),
        spans_rate_hz=file.samples_per_second,
        gaps=[
            m.sample_index for m in markers if _starts_segment(m) and 0 < m.sample_index < frames
        ],
    )


def _starts_segment(marker: Any) -> bool:
    return marker.type_code == "apnd" if marker.type_code else bool(_SEGMENT.fullmatch(marker.text))
