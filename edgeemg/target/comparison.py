"""Compares what some form of the core computed with the reference, integer by integer."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.model import Model
from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import DECISION, STAGE_DTYPES, Trace
from edgeemg.model.windows import stage_widths

_ORDER = [*STAGE_DTYPES, "probabilities"]
_DECISION_FIELDS = DECISION.names or ()


@dataclass(frozen=True)
class Mismatch:
    """Hops and channels count from 1, and hops start again with each signal."""

    signal: str
    stage: str
    hop: int
    channel: int | None  # None where the value belongs to no one channel
    item: str  # which value of the stage
    expected: int | None  # None where the core gave too many values
    found: int | None  # None where it gave too few

    def __str__(self) -> str:
        channel = "" if self.channel is None else f", channel {self.channel}"
        expected, found = ("nothing" if v is None else v for v in (self.expected, self.found))
        return (
            f"stage {self.stage}, hop {self.hop}{channel} ({self.item}) of {self.signal}: "
            f"the reference gives {expected} and the C gives {found}"
        )


@dataclass(frozen=True)
class Verification:
    target: str
    compiler: str | None = None
    hops: int = 0
    values: int = 0  # integers compared
    mismatches: int = 0  # those that a fault kept from being computed count too
    stages: tuple[str, ...] = ()
    first_mismatch: Mismatch | None = None
    fault: str | None = None  # a crash, a hang or a failed self-test
    folder: str | None = None  # that was built, in place of a fresh export
    classes_missed: tuple[str, ...] = ()  # that no signal made the output, at a partial strength

    @property
    def passed(self) -> bool:
        return self.mismatches == 0

    @property
    def failure(self) -> str | None:
        """What went wrong, in one paragraph."""
        if self.passed:
            return None
        first = f" The first is at {self.first_mismatch}." if self.first_mismatch else ""
        return (
            f"On {self.target}, {self.mismatches:,} of {self.values:,} values differ from the "
            f"reference.{first} {self.fault or ''}"
        ).strip()

    def to_json(self) -> dict[str, Any]:
        lists = {"stages": list(self.stages), "classes_missed": list(self.classes_missed)}
        return {**asdict(self), **lists, "passed": self.passed}


class Comparison:
    """Adds up, signal by signal, to ``result``."""

    def __init__(self, model: Model, target: str, compiler: str | None = None) -> None:
        self._model = model
        self.result = Verification(target, compiler, classes_missed=model.labels)

    def add(self, signal: str, expected: Trace, found: Trace) -> None:
        """Compare every stage that either has; leave out of both what cannot be observed."""
        firsts = []
        for stage in expected.keys() | found.keys():
            wanted, got = _integers(stage, expected), _integers(stage, found)
            common = min(wanted.size, got.size)
            values = max(wanted.size, got.size)
            wrong = wanted.ravel()[:common] != got.ravel()[:common]
            mismatches = int(wrong.sum()) + values - common
            self._count(values, mismatches)
            if mismatches:
                index = int(wrong.argmax()) if wrong.any() else common
                firsts.append(self._locate(signal, stage, index, wanted, got))
        first = min(firsts, key=lambda m: (m.hop, _ORDER.index(m.stage)), default=None)
        self.result = replace(
            self.result,
            hops=self.result.hops + len(expected["decisions"]),
            stages=tuple(s for s in _ORDER if s in expected or s in self.result.stages),
            first_mismatch=self.result.first_mismatch or first,
            classes_missed=self._still_missed(expected["decisions"]),
        )

    def _still_missed(self, decisions: NDArray[Any]) -> tuple[str, ...]:
        """A class's gain shows only in a strength that is neither nothing nor full."""
        model, partial = self._model, decisions["strength"] % UNITY > 0
        return tuple(
            label
            for index, label in enumerate(model.labels)
            if label in self.result.classes_missed
            and not np.any(
                (decisions["label"] == index) & (partial | (model.strength.gains[index] == 0))
            )
        )

    def add_check(self, passed: bool, fault: str) -> None:
        """Count one more value, such as the outcome of the self-test."""
        self._count(1, int(not passed))
        if not passed:
            self.result = replace(self.result, fault=self.result.fault or fault)

    def _count(self, values: int, mismatches: int) -> None:
        self.result = replace(
            self.result,
            values=self.result.values + values,
            mismatches=self.result.mismatches + mismatches,
        )

    def _locate(
        self, signal: str, stage: str, index: int, wanted: NDArray[Any], got: NDArray[Any]
    ) -> Mismatch:
        model = self._model
        row, column = divmod(index, (wanted if wanted.size else got).shape[1])
        hop = row + 1
        if stage == "signal":
            frames = (row + 1) * model.preprocessor.geometry.decimation
            hop = 1 + max(0, -(-(frames - model.window_frames) // model.step_frames))
        channel, item = _describe(model, stage, row, column)
        expected, found = (int(a.flat[index]) if index < a.size else None for a in (wanted, got))
        number = None if channel is None else channel + 1
        return Mismatch(signal, stage, hop, number, item, expected, found)


def _integers(stage: str, trace: Trace) -> NDArray[Any]:
    """A stage as rows × columns; a stage that is missing has none."""
    values = trace.get(stage, np.empty(0))
    if values.dtype.names:
        return np.column_stack([values[field] for field in values.dtype.names])
    return values if values.ndim == 2 else values.reshape(-1, 1)


def _describe(model: Model, stage: str, row: int, column: int) -> tuple[int | None, str]:
    """The channel index, if any, and the name of a value."""
    if stage == "signal":
        return column, f"sample {row + 1}"
    if stage == "normalisation":
        return column // 2, ("mean", "sigma")[column % 2]
    if stage in ("features", "inputs", "calibrated"):
        column += model.input_count - stage_widths(model)["inputs"]
        return _channel_of_input(model, column), model.input_names[column]
    if model.outputs and stage in ("scores", "outputs"):
        return None, f"output {model.outputs[column]}"
    if stage in ("scores", "probabilities"):
        return None, f"class {model.labels[column]}"
    if stage == "decisions":
        return None, _DECISION_FIELDS[column]
    return None, f"value {column + 1}"


def _channel_of_input(model: Model, index: int) -> int | None:
    if model.spec.takes_samples:
        return index % model.channels
    own = model.input_count - model.preprocessor.pairs
    return index // (own // model.channels) if index < own else None
