"""Searches for a signal that a model takes for each of its classes.

The host's core only steers the search. What any build gives on the result is still compared with
the reference.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.core.engine import Engine
from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.model.cdata import walk
from edgeemg.model.lowering.model import lower
from edgeemg.model.model import Model
from edgeemg.model.tables.base import UNITY
from edgeemg.model.tables.scaling import STRENGTH_BITS
from edgeemg.model.trace import STAGE_DTYPES, Trace
from edgeemg.model.windows import stage_widths

_BAND_EDGES_HZ = (0, 40, 100, 220)  # the last band goes on to half the rate
_MOST_MIXED = 16  # channels
_SETTLING_HOPS = 3  # after the vote
_TRIES = 400  # for each class
_WORK = 3e9  # in all; a unit is about a nanosecond
_TRIAL_RMS = 1e4  # counts, at which a signal's level is measured
_NEWTON_STEPS = 10
_NUDGE = 0.2
_STEADY_ONSET = 0.7  # of the trailing RMS; a higher threshold is passed only by a rise


class Rehearser:
    """Runs one short signal after another, each on a core that has seen nothing."""

    def __init__(self, model: Model) -> None:
        self._model, struct = model, lower(model)
        self._engine = Engine(struct)
        self._widths = stage_widths(model)
        self.table_bytes = sum(v.nbytes for v in walk(struct) if isinstance(v, np.ndarray))

    def __call__(self, counts: NDArray[np.int32], *stages: str) -> Trace:
        geometry = self._model.preprocessor.geometry
        hops = geometry.hops(len(counts))
        shapes = {name: (hops, width) for name, width in self._widths.items()}
        shapes["signal"] = (len(counts) // geometry.decimation, self._model.channels)
        found = {name: np.zeros(shapes.get(name, hops), STAGE_DTYPES[name]) for name in stages}
        self._engine.reset()
        self._engine.forget_placement()
        with self._engine.recording(found):
            self._engine.push_counts(counts)
        return found


def as_counts(signal: Floats) -> NDArray[np.int32]:
    return np.rint(signal).clip(COUNT_MIN, COUNT_MAX).astype(np.int32)


class _Voice:
    """Noise that repeats with the window, so that every hop is alike.

    Its knobs are the effort, then each channel's logarithmic gain for a constant and for each
    band, then how much of the other channels it hears.
    """

    def __init__(self, model: Model) -> None:
        self._channels = channels = model.channels
        period, rng = model.window_frames, np.random.default_rng(0)
        nyquist = model.rate_hz / 2
        edges = np.array(_BAND_EDGES_HZ) * min(1, nyquist / (2 * _BAND_EDGES_HZ[-1]))
        band_of = np.searchsorted(edges, np.fft.rfftfreq(period, 1 / model.rate_hz))
        spectrum = np.exp(2j * np.pi * rng.random((len(band_of), channels)))
        bands = [
            np.fft.irfft(spectrum * (band_of == number)[:, None], period, axis=0)
            for number in range(1, len(edges) + 1)
        ]
        self._bands = np.array([band / (band.std() or 1) for band in bands])
        hops = model.spec.decision.vote + _SETTLING_HOPS
        self._frames = np.arange(period + (hops - 1) * model.step_frames) % period
        self._swell = np.ones(len(self._frames))
        trailing = "onset" in model.spec.trailing_thresholds()
        if trailing and model.preprocessor.threshold_levels()["onset"].max() > _STEADY_ONSET:
            self._frames = np.concatenate([np.arange(period), self._frames])
            self._swell = np.concatenate([np.full(period, 0.1), self._swell])
        constant = 2.5 if model.preprocessor.envelope else -3.0
        gains = np.repeat([constant, -0.5, 0, 0, -1], channels)
        self._gains = len(gains)
        mixing = np.zeros(channels**2 if channels <= _MOST_MIXED else 0)
        self.start = np.concatenate([[0], gains, mixing])

    def __call__(self, knobs: Floats) -> Floats:
        """With an RMS of 1."""
        channels = self._channels
        gains = np.exp(knobs[1 : 1 + self._gains].clip(-20, 20)).reshape(-1, 1, channels)
        bands = self._bands
        if len(mixing := knobs[1 + self._gains :]):
            matrix = np.eye(channels) + mixing.reshape(channels, channels) / 2
            bands = bands @ (matrix / (np.linalg.norm(matrix, axis=0) + 1e-9))
        period = gains[0] + (bands * gains[1:]).sum(axis=0)
        return period[self._frames] * (self._swell[:, None] / np.sqrt(np.mean(period**2)))


class _Attempt(NamedTuple):
    knobs: Floats
    signal: Floats
    inputs: Floats  # of the last hop
    merit: tuple[bool, bool, float, float]  # reached; the output; the lead; the nearness


class _Search:
    def __init__(self, model: Model, rehearse: Rehearser) -> None:
        self._model, self._rehearse = model, rehearse
        self._voice = _Voice(model)
        self._rng = np.random.default_rng(0)
        self._slopes: NDArray[Any] | None = None
        sample = self._voice(self._voice.start)
        weight = rehearse.table_bytes * (4 if model.spec.takes_samples else 0.25)
        cost = 40 * sample.size + weight * model.preprocessor.geometry.hops(len(sample))
        self._affordable = int(_WORK / cost)

    def find(self, label: int) -> Floats:
        stored = self._model.training_features
        own = stored.inputs[stored.targets == label] if stored else ()
        centre = np.median(own, axis=0) if len(own) else None
        best = nearest = self._try(self._voice.start, label, centre)
        step = 1.0
        for _ in range(_NEWTON_STEPS):
            too_dear = self._slopes is None and len(best.knobs) > self._affordable
            if centre is None or best.merit[0] or too_dear:
                break
            move = self._inverse_slopes(nearest, label) @ (centre - nearest.inputs)
            move *= step / max(1, np.abs(move).max() / 2)
            attempt = self._try(nearest.knobs + move, label, centre)
            best = max(best, attempt, key=lambda one: one.merit)
            if attempt.merit[-1] > nearest.merit[-1]:
                nearest = attempt
            else:
                step /= 2
                self._slopes = None if len(best.knobs) < self._affordable else self._slopes
        for number in range(min(_TRIES, self._affordable // len(self._model.labels))):
            if best.merit[0]:
                break
            parent = nearest if centre is not None and number % 2 else best
            attempt = self._try(self._varied(parent.knobs), label, centre)
            best = max(attempt, best, key=lambda one: one.merit)
            nearest = max(nearest, attempt, key=lambda one: one.merit[-1])
        return best.signal

    def _varied(self, knobs: Floats) -> Floats:
        rng, channels = self._rng, self._model.channels
        size = rng.choice([0.25, 0.5, 1.0])
        move = rng.normal(0, size, len(knobs)) * (rng.random(len(knobs)) < 0.15)
        if rng.random() < 0.5:  # all of a channel's bands at once
            bands = move[1 : 1 + (len(_BAND_EDGES_HZ) + 1) * channels].reshape(-1, channels)
            bands[:] = rng.normal(0, size, channels) * (rng.random(channels) < 0.5)
            move[0] = rng.normal(0, size)
        return knobs + move

    def _inverse_slopes(self, at: _Attempt, label: int) -> NDArray[Any]:
        """From a change of the inputs to one of the knobs. It is kept for as long as it helps."""
        if self._slopes is None:
            self._affordable -= len(at.knobs)
            nudged = at.knobs + _NUDGE * np.eye(len(at.knobs))
            slopes = np.array([self._try(knobs, label, None).inputs for knobs in nudged])
            slopes = (slopes - at.inputs) / _NUDGE
            square = slopes @ slopes.T
            damping = 0.01 * np.median(np.diag(square)[: 1 + 5 * self._model.channels]) + 1
            self._slopes = np.linalg.solve(square + damping * np.eye(len(square)), slopes)
        return self._slopes

    def _try(self, knobs: Floats, label: int, centre: Floats | None) -> _Attempt:
        signal = self._at_level(self._voice(knobs), self._wanted_level(label, knobs[0]))
        stages = self._rehearse(as_counts(signal), "inputs", "scores", "decisions")
        inputs, scores = (stages[name][-1].astype(float) for name in ("inputs", "scores"))
        last = stages["decisions"][-1]
        output = bool(last["label"] == label == last["raw_label"])
        shows_gain = 0 < last["strength"] < UNITY or not self._model.strength.gains[label]
        lead = -math.inf if last["fault"] else scores[label] - np.delete(scores, label).max()
        nearness = 0.0 if centre is None else -float(np.sum((inputs - centre) ** 2))
        return _Attempt(knobs, signal, inputs, (output and shows_gain, output, lead, nearness))

    def _wanted_level(self, label: int, effort: float) -> float:
        """Within the class's range of strength, so that its gain shows."""
        floor, gain = self._model.strength.floor, int(self._model.strength.gains[label])
        effort = min(max(effort, -6), 6)
        if not gain:
            return max(floor, 1) * math.exp(effort - 0.5)
        return floor + (UNITY << STRENGTH_BITS) / gain / (1 + math.exp(-effort))

    def _at_level(self, signal: Floats, wanted: float) -> Floats:
        preprocessor = self._model.preprocessor
        shifts = preprocessor.level_shifts.astype(int) + preprocessor.channel_bits
        tail = signal[1 - self._model.window_frames :]  # too short to be classified
        filtered = self._rehearse(as_counts(tail * _TRIAL_RMS), "signal")["signal"]
        energies = np.sum(filtered[-preprocessor.geometry.window :].astype(float) ** 2, axis=0)
        level = math.sqrt(np.sum(energies * 2.0**-shifts))
        return signal * min(_TRIAL_RMS * wanted / max(level, 1), COUNT_MAX / 2)


def class_signals(model: Model, rehearse: Rehearser) -> list[Floats]:
    """For each class, the signal in counts that came nearest to being output as it."""
    search = _Search(model, rehearse)
    return [search.find(label) for label in range(len(model.labels))]
