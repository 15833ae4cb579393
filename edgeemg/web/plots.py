"""The last seconds of signal, cut down to what a page can draw. NaN marks lost frames."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from edgeemg.array_types import Floats

LANE = 100  # the value at the edge of a channel's lane
_BASELINE_SHARE = 0.03  # of the trace, over which its baseline is averaged
_SEGMENTS_A_SECOND = 2  # for a resolution of 2 Hz, which tells 50 Hz from 60
_MOST_BINS = 256
_FLOOR_DB = 70.0  # below the highest bin


def traces(
    frames: Floats, bucket: int, envelope: bool, least: float, troubled: Collection[int]
) -> dict[str, Any]:
    """Each bucket's least and greatest value in turn, so that no spike falls between points.

    All channels share one scale, which is at least ``least`` and ignores those ``troubled``.
    """
    buckets = frames.T.reshape(frames.shape[1], -1, bucket)
    low, high = buckets.min(axis=2), buckets.max(axis=2)
    if envelope:
        ends = np.fmin.reduce(low, axis=1), np.fmax.reduce(high, axis=1)
        baseline = ((ends[0] + ends[1]) / 2)[:, None]
    else:
        baseline = _moving_mean(buckets.mean(axis=2))
    points = np.stack([low - baseline, high - baseline], axis=2).reshape(len(low), -1)
    peaks = np.nan_to_num(np.fmax.reduce(np.abs(points), axis=1)).tolist()
    sound = [peak for number, peak in enumerate(peaks, 1) if number not in troubled]
    scale = _round_up(max(least, *(sound or peaks)) or 1.0)
    levels = np.nan_to_num(np.clip(points / scale, -1, 1) * LANE, nan=LANE + 1)
    return {"scale": scale, "lane": LANE, "points": np.rint(levels).astype(int).tolist()}


def _moving_mean(values: Floats) -> Floats:
    known, places = ~np.isnan(values), np.arange(values.shape[1])
    reach = max(2, round(_BASELINE_SHARE * len(places)))
    starts, stops = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(places))
    sums, counts = (
        np.pad(np.cumsum(part, axis=1), ((0, 0), (1, 0)))
        for part in (np.where(known, values, 0), known)
    )
    return (sums[:, stops] - sums[:, starts]) / np.maximum(1, counts[:, stops] - counts[:, starts])


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(max(value, 1e-30)))
    return next(step * decade for step in (1, 1.5, 2, 3, 5, 7, 10, 20) if step * decade >= value)


def spectrum(frames: Floats, rate_hz: float) -> dict[str, Any] | None:
    """Welch's power density of unbroken frames, in decibels over one unit² a hertz."""
    size = max(8, round(rate_hz / _SEGMENTS_A_SECOND))
    if len(frames) < size:
        return None
    segments = np.lib.stride_tricks.sliding_window_view(frames, size, axis=0)[:: -(size // 2)]
    window = np.hanning(size)
    bins = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * window)[..., 1:]
    power = 2 * np.mean(np.abs(bins) ** 2, axis=0) / (rate_hz * np.sum(window**2))
    hertz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
    starts = np.arange(0, len(hertz), -(-len(hertz) // _MOST_BINS))
    power = np.maximum.reduceat(power, starts, axis=1)  # which keeps a line of hum
    decibels = 10 * np.log10(np.maximum(power, 1e-60))
    decibels = np.maximum(decibels, decibels.max() - _FLOOR_DB)
    return {"hertz": hertz[starts].round(1).tolist(), "decibels": decibels.round(1).tolist()}
