"""The MATLAB files that LabChart, AcqKnowledge and MegaWin export, known by their variables."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.repetitions import label_text
from edgeemg.loading.columns import names
from edgeemg.loading.formats.biosignals import (
    alike_blocks,
    comment_spans,
    mark_by_units,
    rate_of_interval,
)
from edgeemg.loading.formats.damage import reading_as
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, Role, Table

Variables = dict[str, NDArray[Any]]

_USER_COMMENT = 1  # in LabChart's com; 2 is an event marker


def exported_tables(variables: Variables, path: Path, options: ReadOptions) -> list[Table]:
    """A table for each block, or none when no such program wrote the variables."""
    for program, keys, blocks_of in (
        ("a LabChart", {"data", "datastart", "dataend"}, _labchart),
        ("a LabChart", {"data_block1", "ticktimes_block1"}, _simple_labchart),
        ("a BIOPAC", {"data", "isi", "isi_units"}, _biopac),
        ("a MegaWin", {"datablock1.data", "sampfreq"}, _megawin),
    ):
        if keys <= variables.keys():
            with reading_as(f"{program} MATLAB", path):
                blocks = list(blocks_of(variables))
            for block in blocks:
                mark_by_units(block.columns)
            if len(blocks) == 1 and blocks[0].columns:
                _add_vectors(blocks[0], variables)
            return alike_blocks(blocks, options, str(path))
    return []


def _add_vectors(table: Table, variables: Variables) -> None:
    """Labels or targets that a user has saved with the export."""
    frames = len(table.columns[0].values)
    for key, array in variables.items():
        exported = re.match(r"(data|ticktimes)(_?block\d+.*)?$", key)
        if not exported and array.size == max(array.shape, default=0) == frames > len(
            table.columns
        ):
            is_numeric = array.dtype.kind in "iuf"
            cells = array.ravel() if is_numeric else np.array(_texts(variables, key), object)
            table.columns.append(column := Column(key, cells))
            if names.role_named(key) in (None, Role.EMG):
                column.assign(Role.OTHER, "not one of the recorder's channels")


def _texts(variables: Variables, key: str) -> list[str]:
    """The rows of a character matrix, without their padding."""
    return [label_text(item).strip(" \0") for item in variables.get(key, np.empty(0)).ravel()]


def _numbers(variables: Variables, key: str) -> NDArray[Any]:
    if key not in variables or variables[key].dtype.kind not in "iuf":
        raise ValueError(f"it has no numbers named {key}")
    return variables[key]


def _block_numbers(variables: Variables, pattern: str) -> list[int]:
    return sorted(int(found[1]) for key in variables if (found := re.fullmatch(pattern, key)))


def _channels(signals: NDArray[Any], titles: list[str], units: list[str]) -> list[Column]:
    """``signals`` is channels × samples."""
    if signals.ndim != 2 or len(titles) not in (0, len(signals)):
        raise ValueError(f"it names {len(titles)} channels, which its data does not have")
    blank = [""] * len(signals)
    units = units if len(units) == len(signals) else blank
    described = zip(signals, titles or blank, units, strict=True)
    return [Column(title, own, unit=unit or None) for own, title, unit in described if len(own)]


def _labchart(variables: Variables) -> Iterator[Table]:
    """All samples are in one vector. Matrices of channels × blocks say where, and what they are."""
    data, titles = _numbers(variables, "data").ravel(), _texts(variables, "titles")
    units, comments = _texts(variables, "unittext"), _texts(variables, "comtext")
    starts = variables["datastart"]
    count = len(titles) or len(starts)
    if count not in (len(starts), starts.size):
        raise ValueError(f"it has {count} titles for {len(starts)} channels")

    def setting(key: str, channel: int, block: int) -> float:
        return float(_numbers(variables, key).reshape(count, -1)[channel, block])

    # A comment's row holds its channel, block, tick, type and text, all but the tick from 1.
    marks = variables.get("com", np.empty(0)).reshape(-1, 5)
    marks = marks[marks[:, 3] == _USER_COMMENT].astype(np.int64)
    for block in range(starts.size // count):
        table = Table([])
        for channel in range(count):
            start, end = (int(setting(key, channel, block)) for key in ("datastart", "dataend"))
            if start == end == -1:
                continue  # switched off
            if not 1 <= start <= end <= len(data):
                raise ValueError("datastart and dataend point outside its data")
            column = Column(titles[channel] if titles else "", data[start - 1 : end])
            column.rate_hz = setting("samplerate", channel, block)
            if "scaleunits" in variables:  # exported as 16-bit numbers
                offset, scale = (setting(k, channel, block) for k in ("scaleoffset", "scaleunits"))
                column.values = (column.values.astype(np.float64) + offset) * scale
            if units and (unit := int(setting("unittextmap", channel, block))) > 0:
                column.unit = units[unit - 1] or None
            table.columns.append(column)
        own = marks[marks[:, 1] == block + 1]
        if table.columns and len(own):
            fastest = max(table.columns, key=lambda column: len(column.values))
            table.spans_rate_hz = fastest.rate_hz
            per_tick = (fastest.rate_hz or 0) / float(variables["tickrate"].ravel()[block])
            placed = [(round(int(row[2]) * per_tick), comments[row[4] - 1]) for row in own]
            table.spans = comment_spans(placed, len(fastest.values))
        yield table


def _simple_labchart(variables: Variables) -> Iterator[Table]:
    """Its other layout has variables for each block. NaN pads the rows of slower channels."""
    for number in _block_numbers(variables, r"data_block(\d+)"):
        own = {k.removesuffix(f"_block{number}"): v for k, v in variables.items()}
        data, times = _numbers(own, "data"), _numbers(own, "ticktimes")
        units = _texts(own, "units") if data.dtype.kind == "f" else []  # else they are not scaled
        columns = _channels(data, _texts(own, "titles"), units)
        table = Table([])
        for column, clock in zip(columns, np.broadcast_to(times, data.shape), strict=False):
            timed = np.isfinite(clock)
            column.values, ticks = column.values[timed], clock[timed]
            if len(ticks) > 1 and np.isfinite(column.values).any():
                column.rate_hz = rate_of_interval(float(ticks[-1] - ticks[0]) / (len(ticks) - 1))
                table.columns.append(column)
        if table.columns and "comtick" in own:
            table.spans_rate_hz = max(column.rate_hz or 0 for column in table.columns)
            rows = (int(tick) - 1 for tick in own["comtick"].ravel())
            placed = list(zip(rows, _texts(own, "comtext"), strict=False))
            table.spans = comment_spans(placed, data.shape[1])
        yield table


def _biopac(variables: Variables) -> Iterator[Table]:
    data, titles = _numbers(variables, "data"), _texts(variables, "labels")
    unit = "".join(_texts(variables, "isi_units"))
    rate = rate_of_interval(float(_numbers(variables, "isi").item()), unit)
    yield Table(_channels(data.T, titles, _texts(variables, "units")), rate)


def _megawin(variables: Variables) -> Iterator[Table]:
    titles, units = _texts(variables, "sources"), _texts(variables, "units")
    rate = float(_numbers(variables, "sampfreq").item())
    for number in _block_numbers(variables, r"datablock(\d+)\.data"):
        data = _numbers(variables, f"datablock{number}.data")
        yield Table(_channels(data.T, titles, units), rate)
