"""Fingerprints of signal, by which a stretch is known again however it is cut, named or saved.

Each is a hash of a short run of frames. Those of the known signal are kept at intervals, and those
of the signal in question are taken at every frame, so any shared stretch longer than an interval
and a run is found.
"""

import base64
import binascii
from typing import Any

import numpy as np
from numpy.typing import NDArray

Hashes = NDArray[np.uint64]
Indices = NDArray[np.intp]

INTERVAL_S = 0.1  # between the fingerprints that are kept

_RUN, _ONE_CHANNEL_RUN = 32, 64  # frames that each differ from the one before; powers of two
_LEAST_VARIETY = 24  # distinct threes of steps in a run: a ramp or a toggling bit recurs by chance
_GOLDEN, _MIXER = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)
_STORED = "<u8"
_RUNS_AT_ONCE = 1 << 15


def _mixed(values: Hashes) -> Hashes:
    """Part of the stored format, as are the runs' lengths."""
    values = (values ^ (values >> np.uint64(31))) * _MIXER
    return values ^ (values >> np.uint64(29))


def _changing_frames(counts: NDArray[np.int32]) -> tuple[Hashes, NDArray[np.intp]]:
    """A linear hash of each frame that differs from the one before, and where those lie."""
    weights = _mixed(_GOLDEN * np.arange(1, counts.shape[1] + 1, dtype=np.uint64)) | np.uint64(1)
    frames = np.zeros(len(counts), np.uint64)
    for column, weight in zip(counts.T, weights, strict=True):
        frames += column.astype(np.int64).view(np.uint64) * weight
    places = np.flatnonzero(np.append(True, frames[1:] != frames[:-1])[: len(frames)])
    return frames[places], places


def _run_length(counts: NDArray[np.int32]) -> int:
    return _RUN if counts.shape[1] > 1 else _ONE_CHANNEL_RUN


def _run_hashes(frames: Hashes, length: int) -> Hashes:
    """Of the ``length`` frames from each one on."""
    covered = 1
    while covered < length:
        frames = _mixed(frames[:-covered] + _GOLDEN) + frames[covered:]
        covered *= 2
    return frames


def run_hashes(counts: NDArray[np.int32]) -> Hashes:
    """One for every run of frames × channels."""
    return _run_hashes(_changing_frames(counts)[0], _run_length(counts))


def _are_telling(frames: Hashes, length: int, runs: Indices) -> NDArray[np.bool_]:
    steps = np.diff(frames)
    threes = _mixed(_mixed(steps[:-2]) + steps[1:-1]) + steps[2:]
    telling = []
    for some in np.array_split(runs, len(runs) // _RUNS_AT_ONCE + 1):
        within = np.sort(threes[some[:, None] + np.arange(length - 3)], axis=1)
        telling.append(1 + np.count_nonzero(np.diff(within, axis=1), axis=1) >= _LEAST_VARIETY)
    return np.concatenate(telling)


def telling_runs(counts: NDArray[np.int32], runs: Indices) -> tuple[Indices, Indices, Indices]:
    """Those of these runs that cannot recur by chance, and the frames where they start and stop."""
    (frames, places), length = _changing_frames(counts), _run_length(counts)
    runs = runs[_are_telling(frames, length, runs)]
    return runs, places[runs], np.append(places, len(counts))[runs + length]


def fingerprints(counts: NDArray[np.int32], interval: int) -> Hashes:
    """One for every ``interval`` frames of frames × channels, where the signal is telling."""
    (frames, places), length = _changing_frames(counts), _run_length(counts)
    hashes = _run_hashes(frames, length)
    if not len(hashes):
        return hashes
    starts = np.unique(places[: len(hashes)] // interval, return_index=True)[1]
    return hashes[starts[_are_telling(frames, length, starts)]]


def are_known(hashes: Hashes, known: Hashes) -> NDArray[np.bool_]:
    """``known`` is sorted, and not empty."""
    return np.asarray(known[np.searchsorted(known, hashes) % len(known)] == hashes)


def holds_any(counts: NDArray[np.int32], known: Hashes) -> bool:
    """Whether frames × channels has a run with one of the sorted fingerprints ``known``."""
    return bool(len(known) and are_known(run_hashes(counts), known).any())


def to_text(hashes: Hashes) -> str:
    return base64.b64encode(np.unique(hashes).astype(_STORED).tobytes()).decode()


def from_text(text: Any) -> Hashes:
    """Sorted. None from what ``to_text`` did not write, since no decision rests on them."""
    try:
        return np.sort(np.frombuffer(base64.b64decode(text), _STORED).astype(np.uint64))
    except (TypeError, ValueError, binascii.Error):
        return np.zeros(0, np.uint64)
