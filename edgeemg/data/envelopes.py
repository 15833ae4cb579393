"""Tells an envelope from raw EMG by its values."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.data.dataset import Dataset

_BLOCK_S, _LEAST_BLOCK_FRAMES, _LEAST_BLOCKS = 0.1, 8, 20
_MOST_VALUES = 1 << 21  # that are looked at
_UNDERSHOOT = 0.1  # of the top: a smoothing filter or a removed baseline dips below zero
_LEAST_SWELL = 1.3  # of the blocks' means, the high over the low
_SLOW_SHARE = 0.5  # of the variance, that lies between the blocks' means
_BURSTS = 2.0  # the large bends over the small, in raw EMG that has both rest and effort
_TOGETHER = 0.6  # correlation


def looks_like_envelope(dataset: Dataset) -> bool:
    """Whether most channels stay above zero and carry the effort in their level.

    Raw EMG on a converter's offset stays above zero too, but keeps its level while its steps grow.
    """
    size = max(_LEAST_BLOCK_FRAMES, round(_BLOCK_S * dataset.rate_hz))
    stride = 1 + sum(one.samples.size for one in dataset.recordings) // _MOST_VALUES
    parts = [
        one.samples[: len(one.samples) // size * size].reshape(-1, size, dataset.channels)[::stride]
        for one in dataset.recordings
    ]
    blocks = np.concatenate(parts, dtype=np.float64)
    if len(blocks) < _LEAST_BLOCKS:
        return False
    live = [own for own in np.moveaxis(blocks, 2, 0) if np.ptp(own) > 0]
    return 2 * sum(map(_is_envelope, live)) > len(live)


def _is_envelope(blocks: Floats) -> bool:
    """Of one channel's blocks × frames."""
    floor, top = np.quantile(blocks, [0.01, 0.99])
    levels, steps = blocks.mean(axis=1), np.abs(np.diff(blocks, axis=1)).mean(axis=1)
    low, high = np.quantile(levels, [0.05, 0.95])
    if floor < -_UNDERSHOOT * top or high <= _LEAST_SWELL * low or not np.ptp(levels) > 0:
        return False
    # A smooth rise has large steps too, but unlike a burst it hardly bends.
    bends = np.abs(np.diff(blocks, 2, axis=1)).mean(axis=1)
    sizes = [own for own in (steps, bends) if np.ptp(own) > 0]
    if any(np.corrcoef(levels, own)[0, 1] > _TOGETHER for own in sizes):
        return True
    # What is left is either smoothed or drifting. Drift goes one way, and has bursts on it.
    quiet, loud = np.quantile(bends, [0.1, 0.9])
    back_and_forth = abs(np.corrcoef(levels, np.arange(len(levels)))[0, 1]) < 0.9
    by_chance = 6 / np.sqrt(blocks.shape[1])
    railed = np.mean(levels == blocks.max()) > 0.1  # a loose electrode, which moves the level too
    rough = bends.mean() > 0.5 * steps.mean()
    bursts = (loud > (_BURSTS + by_chance) * quiet > 0 or railed) and rough
    return bool(levels.var() > _SLOW_SHARE * blocks.var() and back_and_forth and not bursts)
