"""What the page shows. The command only stores; all the work is done when a browser asks."""

import json
import math
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from edgeemg.armband.description import Description
from edgeemg.armband.status import Status
from edgeemg.live import wording
from edgeemg.live.record import Prompt, signal_troubles
from edgeemg.live.sources.base import Block, Source
from edgeemg.model.model import Model
from edgeemg.web import plots

_TRACE_SECONDS = 5.0
_BUCKETS = 500  # across the traces
_MOST_BUCKET_FRAMES = 100
_MOST_CHANNELS = 32  # that are drawn
_LEAST_MICROVOLTS = 50.0  # at a lane's edge, so that rest looks like rest
_QUALITY_SECONDS = 2.0  # of signal
_FRESH_SECONDS = 1.0
_STATE_SECONDS = 0.025  # for which one answer serves every browser
_ANALYSIS_SECONDS = 0.25


@dataclass(frozen=True)
class Outline:
    """What the page needs to know of a model."""

    labels: Sequence[str]
    outputs: Sequence[tuple[str, float, float]]  # each continuous one's name and range
    step_s: float
    ring: bool = False  # it follows the band's placement

    @classmethod
    def of_model(cls, model: Model) -> "Outline":
        outputs = [(name, *ends) for name, ends in model.output_ranges.items()]
        ring = getattr(model.spec.classifier, "ring", False)
        return cls(model.labels, outputs, model.step_frames / model.rate_hz, ring)

    @classmethod
    def of_armband(cls, description: Description, rate_hz: float) -> "Outline | None":
        outputs = [(one.name, one.least, one.most) for one in description.outputs]
        if not description.labels and not outputs:
            return None
        step_s = (description.step_frames or 0) / rate_hz
        return cls(description.labels, outputs, step_s, description.ring)


class Feed:
    def __init__(
        self,
        source: Source,
        channel_names: Sequence[str] = (),
        model: Outline | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._source, self._clock, self._model = source, clock, model
        self._names = list(channel_names or source.channel_names)[:_MOST_CHANNELS]
        frames = _TRACE_SECONDS * source.rate_hz
        self._bucket = min(_MOST_BUCKET_FRAMES, math.ceil(frames / _BUCKETS))
        self._span = self._bucket * min(_BUCKETS, math.ceil(frames / self._bucket))
        self._ring = np.full((self._span + self._bucket, len(self._names)), np.nan)
        self._written = 0  # frames
        self._ring_lock, self._state_lock = threading.Lock(), threading.Lock()
        self._heard, self._lead_off = -math.inf, tuple[int, ...]()
        self._status: tuple[float, Status | None] = (-math.inf, None)
        self._prompt: tuple[float, Prompt | None] = (-math.inf, None)
        self._state, self._analysis = (-math.inf, b""), (-math.inf, dict[str, Any]())
        self._notes: list[str] = []
        self._ending: str | None = None
        self.asked = threading.Event()  # set whenever a browser takes the state
        self._analyse(np.zeros_like(self._ring))  # so that NumPy's lazy imports hold up no decision
        source.listeners.append(self._hear)

    def _hear(self, block: Block) -> None:
        size, samples = len(self._ring), block.samples[:, :_MOST_CHANNELS]
        lost = min(size, max(1, block.lost)) if block.gap else 0
        frames = np.concatenate([np.full((lost, samples.shape[1]), np.nan), samples])
        with self._ring_lock:
            self._written += len(frames)
            frames = frames[-size:]
            self._ring[np.arange(self._written - len(frames), self._written) % size] = frames
        if len(samples):
            self._heard, self._lead_off = self._clock(), block.lead_off

    def show_status(self, status: Status) -> None:
        self._status = (self._clock(), status)

    def show_prompt(self, prompt: Prompt) -> None:
        self._prompt = (self._clock(), prompt)

    def show_notes(self, notes: Sequence[str]) -> None:
        self._notes = list(notes)

    def end(self, words: str) -> None:
        with self._state_lock:
            self._ending, self._state = words, (-math.inf, b"")
            self.asked.clear()

    def state(self) -> bytes:
        with self._state_lock:
            if (now := self._clock()) - self._state[0] >= _STATE_SECONDS:
                self._state = (now, json.dumps(self._describe(now), allow_nan=False).encode())
            self.asked.set()
            return self._state[1]

    def _describe(self, now: float) -> dict[str, Any]:
        source = self._source
        with self._ring_lock:
            ring, written = self._ring.copy(), self._written
        end = written - written % self._bucket  # buckets keep their frames as they scroll
        frames = ring[np.arange(end - self._span, end) % len(ring)]
        if now - self._analysis[0] >= _ANALYSIS_SECONDS:
            self._analysis = (now, self._analyse(frames))
        analysis = self._analysis[1]
        troubled = [n for n, one in enumerate(analysis["quality"], 1) if one["trouble"]]
        least = _LEAST_MICROVOLTS if source.unit else 0.0
        scaled = frames * (source.microvolts_per_unit or 1.0)
        live = self._ending is None
        patience = _FRESH_SECONDS + (self._model.step_s if self._model else 0.0)
        (told, status), (prompted, prompt) = self._status, self._prompt
        return {
            "source": str(source),
            "measured_hz": source.measured_hz,
            "channels": source.channels,
            "names": self._names,
            "unit": "µV" if source.unit else "",
            "seconds": self._span / source.rate_hz,
            "model": self._model and asdict(self._model),
            "signal": live and now - self._heard < _FRESH_SECONDS,
            "ending": self._ending,
            "notes": self._notes,
            "status": _status(status) if status and live and now - told < patience else None,
            "recording": prompt is not None,
            "prompt": asdict(prompt) if prompt and live and now - prompted < patience else None,
            "traces": plots.traces(scaled, self._bucket, source.envelope, least, troubled),
            **analysis,
        }

    def _analyse(self, frames: plots.Floats) -> dict[str, Any]:
        source = self._source
        frames = frames[-round(_QUALITY_SECONDS * source.rate_hz) :]
        frames = frames[~np.isnan(frames[:, 0])]
        if len(frames) < 2:
            return {"spectrum": None, "quality": []}
        troubles = dict(reversed(signal_troubles(source, frames)))
        troubles |= dict.fromkeys(self._lead_off, "lead-off")
        frames = frames * (source.microvolts_per_unit or 1.0)
        latest = frames[-max(2, round(_ANALYSIS_SECONDS * source.rate_hz)) :]
        levels = np.abs(latest.mean(axis=0)) if source.envelope else latest.std(axis=0)
        return {
            "spectrum": plots.spectrum(frames, source.rate_hz),
            "quality": [
                {"level": level, "trouble": troubles.get(number)}
                for number, level in enumerate(levels.tolist(), 1)
            ],
        }


def _status(status: Status) -> dict[str, Any]:
    return asdict(status) | {
        "reason": wording.reason(status),
        "adaptations": wording.adaptations(status),
        "health": wording.health(status),
    }
