"""Signals to check and measure a model on, as frames × channels of 24-bit counts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.pipeline import trace
from edgeemg.data.dataset import Dataset
from edgeemg.data.synthetic import LABELS, gesture_signal
from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.model.model import Model
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.reference.filters import worst_case_input
from edgeemg.target.guard_signal import failing_channels, inspected_channels

Counts = NDArray[np.int32]
Signals = list[tuple[str, Counts]]  # each with its name, and each for a core that was just reset

_HARD_HOPS = 4
_SWEEP_HOPS = 24
_EXCERPTS = 16
_EXCERPT_HOPS = 8
_TYPICAL_HOPS = 24
_TYPICAL_GAINS = 4.0 ** np.arange(-4, 6)


def frames_for(model: Model, hops: int) -> int:
    return model.window_frames + (hops - 1) * model.step_frames


def hard_signals(model: Model) -> Signals:
    """What is most likely to overflow a sum or reach a rare branch."""
    frames = frames_for(model, _HARD_HOPS)
    time, channel = np.arange(frames)[:, None], np.arange(model.channels)
    shape = (frames, model.channels)
    rng = np.random.default_rng(0)

    def rails(high: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.where(np.broadcast_to(high, shape), COUNT_MAX, COUNT_MIN)

    half_periods = np.geomspace(2, max(2, model.window_frames // 2), model.channels).astype(int)
    edges = frames // 2 + 3 * channel % (frames // 2)
    signals: dict[str, NDArray[Any]] = {
        "the filter's worst case": worst_case_input(model, frames),
        "full-scale noise": rng.integers(COUNT_MIN, COUNT_MAX, shape, endpoint=True),
        "alternating rails": rails((time + channel) % 2 == 0),
        "full-scale square waves": rails(time // half_periods % 2 == 0),
        "full-scale steps": rails((time >= edges) == (channel % 2 == 0)),
        "rails": rails(channel % 2 == 0),
        "silence": np.zeros(shape),
        "impulses": np.where(time == edges, COUNT_MAX, 0),
        "noise of one count": rng.integers(-1, 1, shape, endpoint=True),
        "a noise sweep": _sweep(model, rng),
    }
    if model.preprocessor.guard:
        signals["failing channels"] = failing_channels(model.preprocessor.guard, model.preprocessor)
        if (
            inspected := inspected_channels(model.preprocessor.guard, model.preprocessor)
        ) is not None:
            signals["spikes and swings"] = inspected
    return [(name, counts.astype(np.int32)) for name, counts in signals.items()]


def _sweep(model: Model, rng: np.random.Generator) -> NDArray[np.float64]:
    """From one count to past the rails, for long enough that every ring wraps."""
    hops = _SWEEP_HOPS + model.preprocessor.geometry.trailing_hops
    frames = frames_for(model, hops) + model.window_frames
    level = np.geomspace(1, 2 * COUNT_MAX, frames)[:, None] * rng.uniform(0.3, 1, model.channels)
    return np.clip(rng.standard_normal(level.shape) * level, COUNT_MIN, COUNT_MAX)


def typical_signal(model: Model, hops: int) -> Counts:
    """Synthetic gestures, at the gain that makes them most like the model's training data."""

    def gestures(frames: int) -> NDArray[np.float64]:
        rng, each = np.random.default_rng(0), -(-frames // len(LABELS))
        parts = [
            gesture_signal(index, each, model.channels, model.rate_hz, rng)
            for index in range(len(LABELS))
        ]
        joined = np.vstack(parts)[:frames]
        centred = joined - joined.mean(axis=0)
        return np.abs(centred) if model.preprocessor.envelope else centred

    def scaled(signal: NDArray[np.float64], gain: float) -> Counts:
        return np.clip(signal * gain, COUNT_MIN, COUNT_MAX).astype(np.int32)

    def strangeness(gain: float) -> float:
        z_scores = trace(model, scaled(probe, gain))["inputs"] / (1 << INPUT_FRACTION_BITS)
        return float(abs(z_scores.mean()) + abs(np.log(np.mean(z_scores**2) + 1e-9)) / 2)

    probe = gestures(model.window_frames)
    return scaled(gestures(frames_for(model, hops)), min(_TYPICAL_GAINS, key=strangeness))


def data_signals(model: Model, data: Dataset) -> Signals:
    """The recordings, once they are known to suit the model."""
    model.check_data(data)
    return [
        (recording.source or f"recording {number}", model.to_counts(recording.samples, data.unit))
        for number, recording in enumerate(data.recordings, 1)
    ]


def verification_signals(model: Model, data: Dataset | None) -> Signals:
    """The user's recordings, or else synthetic gestures, and then the hard signals."""
    if data is None:
        return [("synthetic gestures", typical_signal(model, _SWEEP_HOPS)), *hard_signals(model)]
    return [*data_signals(model, data), *hard_signals(model)]


def ordinary_signals(model: Model, data: Dataset | None) -> list[Counts]:
    """For mean costs: excerpts evenly spaced over the recordings, or synthetic gestures."""
    if data is None:
        return [typical_signal(model, _TYPICAL_HOPS)]
    length = frames_for(model, _EXCERPT_HOPS)
    pieces = [
        counts[start : start + length]
        for _, counts in data_signals(model, data)
        for start in range(0, len(counts) - model.window_frames + 1, length)
    ]
    chosen = np.linspace(0, len(pieces) - 1, min(_EXCERPTS, len(pieces))).round().astype(int)
    return [pieces[index] for index in chosen]


def odd_blocks(counts: Counts, step_frames: int, longest: int) -> Iterator[Counts]:
    """Cut a signal so that blocks end at every phase of a hop, and some span several hops."""
    lengths = (1, step_frames, 2, 7, step_frames + 1, 3, 31, 3 * step_frames + 5, 67, step_frames)
    start = number = 0
    while start < len(counts):
        block = counts[start : start + min(lengths[number % len(lengths)], longest)]
        yield block
        start, number = start + len(block), number + 1
