"""What the benchmarks run on: synthetic EMG of 8 channels at 2 kHz, in 8 classes."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.dataset import Dataset
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.model.model import Model
from edgeemg.training.train import train

LONG_SECONDS = 600


@cache
def model(preset: str, rate_hz: float = 2000) -> Model:
    return train(synthetic_dataset(rate_hz=rate_hz), preset)


@cache
def ring_model(channels: int = 8) -> Model:
    return train(synthetic_dataset(channels, ring=True), "everyday")


@cache
def stateless_model() -> Model:
    """`everyday` with no ring and no spare channel. It still has its guard and forward filter."""
    return train(synthetic_dataset(), {"preset": "everyday", "classifier": {"carry_on": False}})


def troubled_band(channels: int = 8) -> Dataset:
    """Firm gestures on a band that is turned and mirrored, with a noisy lead and then a dead one.

    These make long hops of `everyday`, which then imputes a channel and follows the band at once.
    """
    data, rng = synthetic_dataset(channels, reps=1, seconds=0.4), np.random.default_rng(0)
    x = np.vstack([one.samples - one.samples.mean(axis=0) for one in data.recordings[1:4]])
    x = (x + 0.5 * np.roll(x, 1, axis=1)) * 1.5
    x = np.roll(x, 3, axis=1)[:, ::-1].copy()
    noisy, dead = x.copy(), x.copy()
    noisy[:, 3] = np.diff(rng.normal(0, 3 * x.std(), len(x) + 1))
    dead[:, 3] = 0
    return Dataset.from_arrays(np.vstack([x, noisy, dead]), data.rate_hz, unit=data.unit)


@cache
def host_model() -> Model:
    """Hudgins features at the step of `reference`: a 200 ms window every 25 ms."""
    return train(synthetic_dataset(), "hudgins", step_ms=25)


def long_recording() -> tuple[NDArray[np.float64], NDArray[np.int8]]:
    """Ten minutes as float64, as a file reader would give them, and each frame's class."""
    data = synthetic_dataset(seed=1)
    samples = np.vstack([recording.samples for recording in data.recordings])
    labels = np.concatenate(
        [
            np.full(len(one.samples), data.labels.index(one.spans[0].label))
            for one in data.recordings
        ]
    )
    frames = np.arange(round(LONG_SECONDS * data.rate_hz)) % len(samples)
    return samples[frames].astype(np.float64), labels[frames].astype(np.int8)
