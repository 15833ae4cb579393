"""Integer tables: the learned parts of a model, as they are stored in the .emg file."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

from edgeemg.model.cdata import Function, Struct

INPUT_FRACTION_BITS = 10  # classifier inputs are z-scores in int16: ±32 in steps of 1/1024
INPUT_PADDING = 4  # the core pads the inputs with zeros to a multiple of this many
UNITY = 1 << 15  # a confidence or strength of 1


# By field, its key in .emg files and their digests, where that is another.
STORED_KEYS = {
    "cost_span": "doubt_span",
    "donning": "wearing",
    "imputers": "fillings",
    "one_vs_one": "duels",
    "placing_imputers": "placing_fillings",
    "smoothing": "steadying",
    "training_features": "anchors",
}


def stored_key(field: str) -> str:
    return STORED_KEYS.get(field, field)


class TableError(ValueError):
    """A table that the core must not be given."""


@dataclass(frozen=True, eq=False)
class Table:
    """Stored field by field, so a field that is renamed needs its old name in ``STORED_KEYS``.

    A field is annotated as int, float, bool, str, an NDArray, a concrete Table, a Table or
    None, or ``tuple[X, ...]`` of one of those.
    """


@dataclass(frozen=True, eq=False)
class ClassifierTable(Table, ABC):
    KIND: ClassVar[str]  # its name in the file and in the registries
    RUN: ClassVar[Function]  # an emg_classify_fn
    NEEDS: ClassVar[tuple[str, ...]] = ()  # the other modules of native/src that RUN calls

    @abstractmethod
    def validate(self, inputs: int, classes: int) -> None:
        """Raise TableError unless the core is safe with this table on every input."""

    @abstractmethod
    def lower(self) -> Struct:
        """The struct that RUN takes, declared in ``edgeemg/{RUN.module}.h``."""

    def scratch_bytes(self) -> int:
        return 0

    def kept_bytes(self) -> int:
        """Memory of its own, which opens with the odds. If there is none, the scores serve."""
        return 0

    def history_bytes(self) -> int:
        """If it takes the inputs a step at a time: what it keeps in place of the window."""
        return 0

    def odds_bits(self) -> int:
        """The fraction bits of the odds as logarithms, or 0 if they are votes."""
        return 0

    def layer_values(self) -> int:
        """Activations tapped each hop."""
        return 0


def check(condition: Any, fault: str) -> None:
    if not condition:
        raise TableError(fault)


def check_range(name: str, value: int | float | NDArray[Any], low: float, high: float) -> None:
    """Bounds are inclusive."""
    check(np.all((low <= value) & (value <= high)), f"{name} is outside {low} to {high}")


def check_array(name: str, array: NDArray[Any], dtype: DTypeLike, *shape: int | None) -> None:
    """None in ``shape`` allows any length."""
    check(array.dtype == np.dtype(dtype), f"{name} is {array.dtype}, not {np.dtype(dtype)}")
    fits = array.ndim == len(shape) and all(
        wanted in (None, found) for wanted, found in zip(shape, array.shape, strict=True)
    )
    check(fits, f"{name} has shape {array.shape}, not {shape}")
