"""What a regression model has in place of classes: outputs, their ranges and their smoothing."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.array_types import Floats
from edgeemg.model.cdata import Pointer, Struct
from edgeemg.model.tables.base import INPUT_PADDING, UNITY, Table, check, check_array, check_range
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.spec.regression import Regression

FULL_SCALE = UNITY - 1  # the end of an output's range that is farther from rest
MAX_REGRESSOR_INPUTS = 32_767

Integers = NDArray[np.int64]


def settings_of(preprocessor: Preprocessor) -> Regression:
    assert preprocessor.spec.regression is not None
    return preprocessor.spec.regression


def leaks_of(preprocessor: Preprocessor) -> NDArray[np.uint16]:
    """In Q15: the share of the way that each average moves in a hop."""
    memory = settings_of(preprocessor).memory_ms
    step_ms = 1000 * preprocessor.geometry.step / preprocessor.geometry.rate_hz
    shares = step_ms / np.array(() if memory == "auto" else memory, float)
    return np.clip(np.rint(shares * UNITY), 1, FULL_SCALE).astype(np.uint16)


def regressor_inputs(preprocessor: Preprocessor) -> int:
    """The inputs and their averages."""
    return preprocessor.input_count * (1 + len(leaks_of(preprocessor)))


def region_bytes(preprocessor: Preprocessor, outputs: int) -> int:
    """As regression.h lays it out."""
    if preprocessor.spec.regression is None:
        return 0
    width = regressor_inputs(preprocessor)
    return (
        2 * (width + -width % INPUT_PADDING) + 4 * (width - preprocessor.input_count) + 4 * outputs
    )


@dataclass(frozen=True, eq=False)
class OutputTable(Table):
    """In the targets' own units. The core counts from ``rest``, in units of ``step``."""

    names: tuple[str, ...]
    least: NDArray[np.float64]
    rest: NDArray[np.float64]
    most: NDArray[np.float64]

    def validate(self, preprocessor: Preprocessor, classes: int) -> None:
        count = len(self.names)
        check(settings_of(preprocessor).memory_ms != "auto", "its memory is not settled")
        check_range("the number of inputs", regressor_inputs(preprocessor), 1, MAX_REGRESSOR_INPUTS)
        check_range("the number of outputs", count, 1, limits.MAX_OUTPUTS)
        check(len(set(self.names)) == count, "an output's name is repeated")
        for name in ("least", "rest", "most"):
            check_array(f"the outputs' {name}", getattr(self, name), np.float64, count)
            check_range(f"an output's {name}", getattr(self, name), -1e30, 1e30)
        ordered = (self.least <= self.rest) & (self.rest <= self.most) & (self.step > 0)
        check(ordered.all(), "an output's range is empty or does not hold its rest")

    @cached_property
    def step(self) -> Floats:
        return np.asarray(np.maximum(self.most - self.rest, self.rest - self.least) / FULL_SCALE)

    def in_units(self, steps: NDArray[Any]) -> Floats:
        """The core's outputs as the targets were measured."""
        return np.asarray(np.clip(self.rest + steps * self.step, self.least, self.most))

    def in_steps(self, values: NDArray[Any]) -> Floats:
        return np.asarray((values - self.rest) / self.step)

    def shaping(self, settings: Regression) -> dict[str, Integers]:
        """The fields of emg_output_t, with one value an output."""
        least, most = (
            np.rint(self.in_steps(end)).astype(np.int64) for end in (self.least, self.most)
        )
        backlash, dead_band = (
            np.rint(share * (most - least)).astype(np.int64)
            for share in (settings.backlash, settings.dead_band)
        )
        # Rounded up, so that the end of the range is reached.
        down, up = (-(-end * UNITY // np.maximum(end - dead_band, 1)) for end in (-least, most))
        ends = {"least": least, "most": most, "gain_down": down, "gain_up": up}
        return ends | {"backlash": backlash, "dead_band": dead_band}

    def lower(self, preprocessor: Preprocessor) -> Struct:
        shaping, leaks = self.shaping(settings_of(preprocessor)), leaks_of(preprocessor)
        outputs = tuple(
            Struct("emg_output_t", {name: int(values[index]) for name, values in shaping.items()})
            for index in range(len(self.names))
        )
        fields = {"outputs": Pointer(outputs), "leaks": leaks, "leak_count": len(leaks)}
        return Struct("emg_regression_t", fields)  # type: ignore[arg-type]

    def describe(self) -> list[dict[str, Any]]:
        """Plain values, for summaries and the armband's description."""
        columns = {"least": self.least, "rest": self.rest, "most": self.most, "step": self.step}
        return [
            {"name": name, **{key: float(values[index]) for key, values in columns.items()}}
            for index, name in enumerate(self.names)
        ]
