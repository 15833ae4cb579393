"""Whole recordings through the core."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.engine import Engine
from edgeemg.model.lowering.model import lower, lower_preprocessor
from edgeemg.model.model import Model
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.scaling import Scaler
from edgeemg.model.trace import DECISION, FLAG_IDLE, STAGE_DTYPES, Trace
from edgeemg.model.windows import stage_widths

_BLOCK_VALUES = 1 << 15  # converted at a time, so that they stay in the cache


def trace(
    model: Model, counts: NDArray[Any], block: int | None = None, vectors: bool = True
) -> Trace:
    """Every stage for frames × channels of counts, pushed ``block`` frames at a time.

    Without ``vectors`` the host runs the same scalar kernels as a microcontroller.
    """
    geometry = model.preprocessor.geometry
    hops = geometry.hops(len(counts))
    shapes: dict[str, tuple[int, ...]] = {
        "signal": (len(counts) // geometry.decimation, model.channels),
        **{name: (hops, width) for name, width in stage_widths(model).items()},
        "decisions": (hops,),
    }
    stages = {
        name: np.zeros(shapes[name], kind) for name, kind in STAGE_DTYPES.items() if name in shapes
    }
    size = block or max(1, len(counts))
    engine = Engine(lower(model), vectors)
    with engine.recording(stages):
        for start in range(0, len(counts), size):
            engine.push_counts(counts[start : start + size])
    return stages


def _run(engine: Engine, samples: NDArray[Any], scale: float, into: Trace) -> None:
    size = max(1, _BLOCK_VALUES // engine.channels)
    engine.reset()
    with engine.recording(into):
        for start in range(0, len(samples), size):
            engine.push_samples(samples[start : start + size], scale)


class Decider:
    """Runs a model over one recording after another. Only the placement outlives one."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._engine = Engine(lower(model))

    def __call__(self, samples: NDArray[Any], unit: str | None = None) -> NDArray[Any]:
        preprocessor = self._model.preprocessor
        decisions = np.zeros(preprocessor.geometry.hops(len(samples)), DECISION)
        _run(self._engine, samples, preprocessor.counts_per(unit), {"decisions": decisions})
        return decisions

    def forget_placement(self) -> None:
        self._engine.forget_placement()

    def with_outputs(
        self, samples: NDArray[Any], unit: str | None = None
    ) -> tuple[NDArray[Any], NDArray[np.int16]]:
        """The decisions, and a regression model's hops × outputs: 0 where they are withdrawn."""
        preprocessor = self._model.preprocessor
        decisions = np.zeros(preprocessor.geometry.hops(len(samples)), DECISION)
        outputs = np.zeros((len(decisions), len(self._model.outputs)), np.int16)
        into = {"decisions": decisions, "outputs": outputs}
        _run(self._engine, samples, preprocessor.counts_per(unit), into)
        return decisions, outputs


@dataclass(frozen=True)
class Extracted:
    """One row a hop."""

    values: NDArray[Any]  # int64 features, or int16 inputs when the extractor has a scaler
    levels: NDArray[np.uint32]
    idle: NDArray[np.bool_]  # by onset detection


class Extractor:
    """Runs a preprocessor, which needs no classifier, over one recording after another."""

    def __init__(self, preprocessor: Preprocessor, scaler: Scaler | None = None) -> None:
        self._preprocessor = preprocessor
        self._stage = "inputs" if scaler else "features"
        self._engine = Engine(lower_preprocessor(preprocessor, scaler))

    def __call__(self, samples: NDArray[Any], unit: str | None = None) -> Extracted:
        if self._stage == "features" and self._preprocessor.spec.takes_samples:
            raise ValueError("a window of samples has no features; give a scaler")
        hops = self._preprocessor.geometry.hops(len(samples))
        values = np.empty((hops, self._preprocessor.input_count), STAGE_DTYPES[self._stage])
        reports = np.empty(hops, DECISION)
        _run(
            self._engine,
            samples,
            self._preprocessor.counts_per(unit),
            {self._stage: values, "decisions": reports},
        )
        return Extracted(values, reports["frame"], reports["flags"] == FLAG_IDLE)

    def signal(self, samples: NDArray[Any], unit: str | None = None) -> NDArray[np.int32]:
        """The filtered signal, in steps of ``preprocessor.signal_unit``."""
        length = len(samples) // self._preprocessor.geometry.decimation
        signal = np.empty((length, self._preprocessor.channels), np.int32)
        _run(self._engine, samples, self._preprocessor.counts_per(unit), {"signal": signal})
        return signal
