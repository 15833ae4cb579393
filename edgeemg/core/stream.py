"""The model at work in Python: the same C that runs on the armband."""

import struct
import threading
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeemg.core.decision import Decision
from edgeemg.core.engine import Engine
from edgeemg.core.pipeline import Extractor
from edgeemg.errors import InputError
from edgeemg.model.intake import as_frames, check_unit, refuse_short
from edgeemg.model.lowering.model import lower
from edgeemg.model.model import Model, require_model
from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import FAULTS, FLAG_NOVEL, TURN_STEPS

_DECISION = struct.Struct("=IhhHHHHBBHHH")

_ROWS = 1024  # of features, converted at a time
_plain = partial(tuple.__new__, Decision)  # several times quicker than the constructor


class Stream:
    """Takes blocks of any length, in ``unit`` (by default the training data's)."""

    def __init__(self, model: Model, unit: str | None = None) -> None:
        require_model(model)
        self._scale = model.preprocessor.counts_per(check_unit(unit))
        self._labels = (*model.labels, "")
        self._regression = model.regression
        self._outputs = (*model.labels, None)  # no decision is index −1
        self._step, self._window = model.step_frames, model.window_frames
        self._engine = Engine(lower(model))
        self._lock = threading.Lock()  # the core runs without the GIL
        self._next_frame = self._window
        self._classes = len(model.labels)
        self._one_hop = self._buffers(1)  # most pushes are short, and these are slow to make
        self._shares = self._one_hop[1], 0

    def _buffers(self, hops: int) -> tuple[Any, Any]:
        """For the decisions, and for the probabilities."""
        new = self._engine.ffi.new
        return new("emg_decision_t[]", hops), new("uint16_t[]", hops * self._classes)

    def push(self, block: ArrayLike) -> list[Decision]:
        """Frames × channels in; one decision out for each window that they complete."""
        engine = self._engine
        frames = as_frames(block, engine.channels)
        most = -(-len(frames) // self._step)
        output, shares = self._buffers(most) if most > 1 else self._one_hop
        table = self._regression
        with self._lock:
            if table:
                steps = np.zeros((len(output), len(table.names)), np.int16)
                with engine.recording({"outputs": steps}, exactly=False):
                    hops = engine.push_samples(frames, self._scale, output)
            else:
                hops = engine.push_samples(frames, self._scale, output, shares)
            self._shares = shares, hops
            packed = engine.ffi.buffer(output)[: hops * _DECISION.size]
            frame = self._next_frame
            self._next_frame += hops * self._step
        decisions: list[Decision] = []
        for _, label, raw, confidence, strength, clipped, flags, *news in _DECISION.iter_unpack(
            packed
        ):
            names = self._outputs[label], self._labels[raw]
            fields = *names, confidence / UNITY, strength / UNITY, frame, clipped
            extras = _extras(*news) if any(news) else {}
            if flags & FLAG_NOVEL:
                extras["novel"] = True
            if table and not extras.get("fault"):
                values = table.in_units(steps[len(decisions)]).tolist()
                extras["outputs"] = dict(zip(table.names, values, strict=True))
            decisions.append(Decision(*fields, **extras) if extras else _plain(fields))
            frame += self._step
        return decisions

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """A row for each decision of the last push, and a column for each of the model's labels."""
        shares, hops = self._shares
        values = np.frombuffer(self._engine.ffi.buffer(shares), np.uint16)[: hops * self._classes]
        return values.reshape(hops, self._classes) / UNITY

    def forget_placement(self) -> None:
        """Forget how the band lies, as when it has been taken off and put on again."""
        with self._lock:
            self._engine.forget_placement()

    def reset(self) -> None:
        """Forget all signal, as after a gap. The placement stays."""
        with self._lock:
            self._engine.reset()
            self._next_frame = self._window


def _extras(fault: int, mirrored: int, turn: int, channel: int, left_out: int) -> dict[str, Any]:
    return {
        "fault": FAULTS[fault],
        "fault_channel": channel or None,
        "left_out": left_out or None,
        "turn": turn / TURN_STEPS,
        "mirrored": bool(mirrored),
    }


def _recording(model: Model, samples: ArrayLike) -> NDArray[Any]:
    frames = as_frames(samples, model.channels)
    refuse_short(model.preprocessor.geometry, "The recording", len(frames))
    return frames


def predict(model: Model, samples: ArrayLike, unit: str | None = None) -> list[Decision]:
    """One decision a hop for a recording of frames × channels."""
    return Stream(model, unit).push(_recording(model, samples))


def probabilities(model: Model, samples: ArrayLike, unit: str | None = None) -> NDArray[np.float64]:
    """Hops × ``model.labels``: each class's probability. The highest is the confidence."""
    stream = Stream(model, unit)
    if model.regression:
        raise InputError("This model gives continuous outputs, so it has no probabilities.")
    stream.push(_recording(model, samples))
    return stream.probabilities


def features(model: Model, samples: ArrayLike, unit: str | None = None) -> NDArray[np.float64]:
    """Hops × ``model.input_names``: the core's features, in the unit of the training data."""
    require_model(model)
    if model.spec.takes_samples:
        raise InputError("This model is a network on raw samples, so it has no features.")
    extracted = Extractor(model.preprocessor)(_recording(model, samples), check_unit(unit))
    floats = extracted.values.view(
        np.float64
    )  # in place, since fresh memory costs more than the sums
    for start in range(0, len(floats), _ROWS):
        floats[start : start + _ROWS] = model.preprocessor.physical(
            extracted.values[start : start + _ROWS]
        )
    return floats
