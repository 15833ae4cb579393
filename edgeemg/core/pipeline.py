"""Whole recordings through the core."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.engine import Engine
from edgeemg.model.front import FrontEnd
from edgeemg.model.lower import lower, lower_front
from edgeemg.model.model import Model
from edgeemg.model.scaling import Scaler
from edgeemg.model.trace import DECISION, FLAG_IDLE, STAGE_DTYPES, Trace
from edgeemg.model.windows import stage_widths

_BLOCK_VALUES = 1 << 15  # converted at a time, so that they stay in the cache


def trace(model: Model, counts: NDArray[Any], block: int | None = None) -> Trace:
    """Every stage for frames × channels of counts, pushed ``block`` frames at a time."""
    geometry = model.front.geometry
    hops = geometry.hops(len(counts))
    shapes: dict[str, tuple[int, ...]] = {
        "signal": (len(counts) // geometry.decimation, model.channels),
        **{name: (hops, width) for name, width in stage_widths(model).items()},
        "decisions": (hops,),
    }
    stages = {name: np.zeros(shape, STAGE_DTYPES[name]) for name, shape in shapes.items()}
    size = block or max(1, len(counts))
    blocks = (counts[start : start + size] for start in range(0, len(counts), size))
    Engine(lower(model)).record(blocks, stages)
    return stages


def _blocks(front: FrontEnd, samples: NDArray[Any], unit: str | None) -> Iterator[NDArray[Any]]:
    size = max(1, _BLOCK_VALUES // front.channels)
    for start in range(0, len(samples), size):
        yield front.to_counts(samples[start : start + size], unit)


class Decider:
    """Runs a model over one recording after another, each from a reset."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._engine = Engine(lower(model))

    def __call__(self, samples: NDArray[Any], unit: str | None = None) -> NDArray[Any]:
        front = self._model.front
        decisions = np.zeros(front.geometry.hops(len(samples)), DECISION)
        self._engine.reset()
        self._engine.record(_blocks(front, samples, unit), {"decisions": decisions})
        return decisions


@dataclass(frozen=True)
class Survey:
    """One row a hop."""

    values: NDArray[Any]  # int64 features, or int16 inputs when the surveyor has a scaler
    levels: NDArray[np.uint32]
    idle: NDArray[np.bool_]  # by onset detection


class Surveyor:
    """Runs a front end, which needs no classifier, over one recording after another."""

    def __init__(self, front: FrontEnd, scaler: Scaler | None = None) -> None:
        self._front = front
        self._stage = "inputs" if scaler else "features"
        self._engine = Engine(lower_front(front, scaler))

    def __call__(self, samples: NDArray[Any], unit: str | None = None) -> Survey:
        if self._stage == "features" and self._front.spec.takes_samples:
            raise ValueError("a window of samples has no features; give a scaler")
        hops = self._front.geometry.hops(len(samples))
        values = np.empty((hops, self._front.input_count), STAGE_DTYPES[self._stage])
        reports = np.empty(hops, DECISION)
        self._run(samples, unit, {self._stage: values, "decisions": reports})
        return Survey(values, reports["frame"], reports["flags"] == FLAG_IDLE)

    def signal(self, samples: NDArray[Any], unit: str | None = None) -> NDArray[np.int32]:
        """The filtered signal, in steps of ``front.signal_unit``."""
        length = len(samples) // self._front.geometry.decimation
        signal = np.empty((length, self._front.channels), np.int32)
        self._run(samples, unit, {"signal": signal})
        return signal

    def _run(self, samples: NDArray[Any], unit: str | None, into: Trace) -> None:
        self._engine.reset()
        self._engine.record(_blocks(self._front, samples, unit), into)
