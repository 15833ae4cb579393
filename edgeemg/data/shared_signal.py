"""Stretches of signal that appear twice, in whatever file or cut."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data import fingerprints
from edgeemg.data.cutting import piece
from edgeemg.data.recording import Recording

Frames = NDArray[np.bool_]

_COPIED = 0.5  # of a repetition; less is an overlap between neighbouring cuts
_PROBE_FRAMES, _MOST_DECIMALS = 64, 8
_SINGLE = 2.0**-23  # the relative error of float32
_LEAST_SPREAD = 2  # a standard deviation, in units of the last decimal


class Repeats(NamedTuple):
    """A row for each place of each telling run that has several, by hash and then by place."""

    hashes: fingerprints.Hashes
    owners: NDArray[np.intp]  # indices of recordings
    starts: NDArray[np.intp]
    stops: NDArray[np.intp]

    def take(self, rows: NDArray[Any]) -> "Repeats":
        return Repeats(self.hashes[rows], self.owners[rows], self.starts[rows], self.stops[rows])

    def across(self, boundary: int) -> "Repeats":
        """The runs that lie both in a recording before ``boundary`` and in one from there on."""
        before = self.owners < boundary
        return self.take(
            np.isin(self.hashes, np.intersect1d(self.hashes[before], self.hashes[~before]))
        )

    def frames(self, recordings: Sequence[Recording]) -> dict[int, Frames]:
        """Which frames the runs cover, for each recording that has any."""
        covered = {}
        for owner in np.unique(self.owners).tolist():
            own, size = self.owners == owner, len(recordings[owner].samples) + 1
            begun, ended = (np.bincount(e[own], minlength=size) for e in (self.starts, self.stops))
            covered[owner] = np.cumsum(begun - ended)[:-1] > 0
        return covered

    def pairs(self) -> list[tuple[int, int]]:
        """The recordings that hold the first place of a run and a later one."""
        firsts = self.owners[np.searchsorted(self.hashes, self.hashes)]
        later = np.flatnonzero(self.hashes[1:] == self.hashes[:-1]) + 1
        size = int(self.owners.max(initial=0)) + 1
        codes = np.unique(firsts[later] * size + self.owners[later])
        return [divmod(code, size) for code in codes.tolist()]


def find_repeats(recordings: Sequence[Recording]) -> Repeats:
    decimals = _fewest_decimals(recordings)
    hashes = [fingerprints.run_hashes(_bits(recording, decimals)) for recording in recordings]
    ordered = np.sort(np.concatenate(hashes))
    twice = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    rows = [Repeats(twice[:0], *[np.zeros(0, np.intp)] * 3)]
    for owner, own in enumerate(hashes if len(twice) else ()):
        runs = np.flatnonzero(fingerprints.are_known(own, twice))
        if len(runs):
            bits = _bits(recordings[owner], decimals)
            runs, starts, stops = fingerprints.telling_runs(bits, runs)
            rows.append(Repeats(own[runs], np.full(len(runs), owner), starts, stops))
    found = Repeats(*map(np.concatenate, zip(*rows, strict=True)))
    return found.take(np.argsort(found.hashes, kind="stable"))


def _fewest_decimals(recordings: Sequence[Recording]) -> int | None:
    """Where only some were saved with so few, and all are still signals when rounded to them."""
    heads = [one.samples[:_PROBE_FRAMES].astype(np.float64) for one in recordings]
    live = [head for head in heads if head.size and np.ptp(head, axis=0).any()]
    if not live:
        return None
    quietest = min(head.std(axis=0).max() for head in live)
    values = np.stack([np.resize(head, _PROBE_FRAMES) for head in live])
    for decimals in range(_MOST_DECIMALS + 1):
        scaled = values * 10.0**decimals
        whole = np.all(np.abs(scaled - np.rint(scaled)) <= _SINGLE * np.abs(scaled), axis=1)
        if whole.all():
            break
        if whole.any() and quietest * 10**decimals >= _LEAST_SPREAD:
            return decimals
    return None


def _bits(recording: Recording, decimals: int | None) -> NDArray[np.int32]:
    samples = recording.samples
    if decimals is not None:  # by way of float32, so that equal copies stay equal
        samples = np.rint(samples.astype(np.float32).astype(np.float64) * 10.0**decimals)
    return (samples + np.float32(0)).astype(np.float32).view(np.int32)  # no -0.0


def is_copy(recording: Recording, shared: Frames) -> bool:
    """Whether most of the recording, or of one of its repetitions, is among these frames."""
    parts = [shared, *(shared[span.start : span.stop] for span in recording.spans)]
    return any(part.sum() > _COPIED * len(part) for part in parts)


def without(recording: Recording, frames: Frames) -> Iterator[Recording]:
    edges = [0, *(np.flatnonzero(np.diff(frames)) + 1).tolist(), len(frames)]
    return (piece(recording, start, stop) for start, stop in pairwise(edges) if not frames[start])


def named(recordings: Sequence[Recording], pairs: Sequence[tuple[int, int]]) -> str:
    """As in "all.csv shares signal with a.csv and 5 more files". A merged file comes first."""
    names = dict.fromkeys(
        tuple(sorted(recordings[i].source or f"array {i + 1}" for i in pair)) for pair in pairs
    )
    worst = Counter(name for pair in names for name in pair).most_common(1)[0][0]
    others = [name for pair in names if worst in pair for name in pair if name != worst]
    if not others:
        return f"{worst} holds a stretch of signal twice"
    more = len(others) - 1
    return f"{worst} shares signal with {others[0]}" + f" and {more} more" * (more > 0)


def between_repetitions(recordings: Sequence[Recording], repeats: Repeats) -> list[tuple[int, int]]:
    """The pairs that a split could part: not those that are marked as parts of one take."""

    def take(index: int) -> object:
        one = recordings[index]
        return (one.spans[0][2:], one.tags) if len(one.spans) == 1 else index

    return [(a, b) for a, b in repeats.pairs() if a == b or take(a) != take(b)]
