"""What the guard measures of the raw samples. Training sets its limits from these."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.guard import PROBES, SWINGING_PROBES, cadence
from edgeemg.spec.geometry import Geometry


class Watches(NamedTuple):
    """Each is watches × channels."""

    low: NDArray[np.float64]  # the least probe
    high: NDArray[np.float64]
    gap: NDArray[
        np.float64
    ]  # how far the level had to move to lie among the probes, less half their range


def probes(geometry: Geometry, samples: NDArray[Any]) -> NDArray[Any]:
    """Watches × PROBES × channels."""
    length, stride, first = cadence(geometry)
    starts = np.arange(first, len(samples) - (PROBES - 1) * stride, length)
    return samples[starts[:, None] + stride * np.arange(PROBES)]


def watch(probed: NDArray[Any]) -> Watches:
    """Muscle swings to both sides of a channel's level, however strong; a step leaves it behind."""
    low, high = probed.min(axis=1).astype(float), probed.max(axis=1).astype(float)
    levels = np.concatenate([(low[:1] + high[:1]) / 2, low])
    for index in range(len(low)):
        levels[index + 1] = np.minimum(np.maximum(levels[index], low[index]), high[index])
    return Watches(low, high, np.maximum(np.abs(np.diff(levels, axis=0)) - (high - low) / 2, 0))


def rises(watches: Watches) -> NDArray[np.float64]:
    """To each watch's highest probe, from its lowest or from the last watch's highest."""
    before = np.concatenate([watches.high[:1], watches.high[:-1]])
    return watches.high - np.minimum(watches.low, before)


def swings(probed: NDArray[Any], rails: tuple[int, int]) -> NDArray[np.bool_]:
    """Watches × channels: both rails are reached, and hardly a probe lies between them."""
    lowest, highest = probed <= rails[0], probed >= rails[1]
    railed = np.sum(lowest | highest, axis=1)
    return np.asarray(lowest.any(axis=1) & highest.any(axis=1) & (railed >= SWINGING_PROBES))


def window_energies(geometry: Geometry, signal: NDArray[np.float64]) -> NDArray[np.float64]:
    """Hops × channels, from samples × channels of filtered signal."""
    totals = np.cumsum(np.square(signal), axis=0)
    ends = np.arange(geometry.span, len(signal) + 1, geometry.step)
    starts = ends - geometry.window
    return np.maximum(totals[ends - 1] - totals[starts] + np.square(signal[starts]), 0)
