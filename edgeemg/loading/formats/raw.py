"""Samples with no header at all, as firmware and ``tofile`` write them."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.feedback import log
from edgeemg.loading.options import BINARY_TYPES, ReadOptions
from edgeemg.loading.table import Column, NoSignalError, Role, Table
from edgeemg.text import listing

_PROBE_BYTES = 24 << 13  # a whole number of values of any width
_LEAST_FRAMES = 32
_MOST_GUESSED_CHANNELS = 32
_ARMBAND_CHANNELS = 8
_NOT_TEXT = re.compile(rb"[\x00-\x08\x0e-\x19\xff]")


def is_binary(content: bytes) -> bool:
    head = content[:4096]
    foreign = sum(byte > 127 for byte in head[:256])  # a header may have some such letters
    return len(_NOT_TEXT.findall(head)) > 0.02 * len(head) or foreign > 64


def read(content: bytes, path: Path, options: ReadOptions) -> list[Table]:
    if options.binary is None or options.row_channels is None:
        raise refusal(content, path, options.binary)
    frame_bytes = _width(options.binary) * options.row_channels
    frames, extra = divmod(len(content), frame_bytes)
    if not frames:
        raise NoSignalError(f"{path} is shorter than one sample of each channel. Record it again.")
    if extra:
        log.warning(
            f"{path} has {extra} bytes left over after its last whole row of "
            f"{options.row_channels} {options.binary} values. Unless it is cut off, check "
            "--binary and --row-channels."
        )
    samples = values_of(content[: frames * frame_bytes], options.binary).reshape(frames, -1)
    return [Table([Column("", c, role=Role.EMG, why="raw binary values") for c in samples.T])]


def refusal(content: bytes, path: Path, kind: str | None = None) -> NoSignalError:
    """Says what the bytes look like. Only their writer knows, so that is never just assumed."""
    head = content[:_PROBE_BYTES]
    kind = kind or min(BINARY_TYPES, key=lambda kind: _disorder(head, kind))
    values, total = values_of(head, kind), len(content) // _width(kind)
    channels = _likely_channels(values, total)
    counts = [count for count in range(1, _MOST_GUESSED_CHANNELS + 1) if total % count == 0]
    if channels == 1 and len(counts) > 1 and _is_white(values):
        usual = _ARMBAND_CHANNELS if _ARMBAND_CHANNELS in counts else 1
        return NoSignalError(
            f"{path} is binary, with no header that edgeemg knows. It may hold bare {kind} "
            f"samples, but they do not show of how many channels; its size allows {listing(counts)}"
            f". For {usual}, give --binary {kind} --row-channels {usual}."
        )
    return NoSignalError(
        f"{path} is binary, with no header that edgeemg knows. If it holds bare samples, give "
        f"their type and the number of channels: it looks like --binary {kind} --row-channels "
        f"{channels}. Otherwise export it as CSV, EDF, MAT or NPY."
    )


def _is_white(values: NDArray[Any]) -> bool:
    """One channel's samples mostly resemble the one before; channels that take turns need not."""
    with np.errstate(all="ignore"):
        centred = values.astype(np.float64) - values.sum(dtype=np.float64) / max(len(values), 1)
        return bool(abs(centred[1:] @ centred[:-1]) < 0.1 * (centred @ centred))


def _width(kind: str) -> int:
    return int(re.sub(r"\D", "", kind)) // 8


def values_of(content: bytes, kind: str) -> NDArray[Any]:
    order, width = ">" if kind.endswith("be") else "<", _width(kind)
    count = len(content) // width
    if width != 3:
        return np.frombuffer(content, f"{order}{kind[0]}{width}", count)
    padded = np.zeros((count, 4), np.uint8)
    triples = np.frombuffer(content, np.uint8, 3 * count).reshape(count, 3)
    padded[:, 1:] = triples[:, ::-1] if order == ">" else triples
    return padded.view("<i4").ravel() >> 8


def _disorder(head: bytes, kind: str) -> float:
    """Bits for each byte that it takes to write the values down. The true type takes the fewest."""
    with np.errstate(all="ignore"):
        values = values_of(head, kind).astype(np.float64)
    if len(values) < _LEAST_FRAMES:
        return np.inf
    # Read in too narrow a type, every other value is of another sort, such as always 0 or -1.
    lanes = np.frombuffer(head, np.uint8, len(head) // 24 * 24).reshape(-1, 24)
    sorts = np.array([len(np.unique(lane)) for lane in lanes.T]).reshape(-1, _width(kind))
    too_narrow = np.any(sorts.max(axis=0) > 8 * sorts.min(axis=0))
    if kind.startswith("float"):
        # Whole numbers, read as floats, are mostly absurdly large or small.
        sizes = np.abs(values[values != 0])
        sound = len(sizes) and np.mean((sizes > 1e-12) & (sizes < 1e9)) > 0.999
        spread = np.ptp(np.log10(np.quantile(sizes, [0.05, 0.95]))) if sound else np.inf
        return -1 - 1 / _width(kind) + too_narrow if spread < 5 else np.inf
    # Each channel may have an offset of its own, so compare a value with that of a row before.
    bits = min(
        np.mean(np.log2(1 + 2 * np.abs(values[lag:] - values[:-lag])))
        for lag in range(1, min(_MOST_GUESSED_CHANNELS, len(values) // 2) + 1)
    )
    return float(bits / _width(kind) + 8 * too_narrow)


def _likely_channels(values: NDArray[Any], total: int) -> int:
    """The shortest cycle in which the values' offsets and sizes repeat."""
    with np.errstate(all="ignore"):
        values = np.clip(np.nan_to_num(values.astype(np.float64)), -1e30, 1e30)
    costs = {1: np.inf}
    for count in range(1, min(_MOST_GUESSED_CHANNELS, len(values) // _LEAST_FRAMES) + 1):
        if total % count == 0:
            rows = values[: len(values) // count * count].reshape(-1, count)
            spread = np.abs(rows - rows.mean(axis=0)).mean(axis=0)
            costs[count] = np.mean(np.log(spread + 1e-30)) + 4 * count / len(values)
    return next(count for count, cost in costs.items() if cost <= min(costs.values()) + 0.002)
