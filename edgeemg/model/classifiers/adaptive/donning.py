"""The part of an adaptive LDA that rests on the class means. A quick calibration replaces it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.design import Design
from edgeemg.model.classifiers.dense import MAX_WEIGHT, padded
from edgeemg.model.tables.base import Table, check, check_array, check_range
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.trace import TURN_STEPS

MAX_BIAS = 1 << 28
MAX_UNIT = (1 << 31) - 1
UNIT_BITS = 20
DISTANCE_BITS = 4  # of a squared distance


@dataclass(frozen=True, eq=False)
class Donning(Table):
    """Arrays that a design has no use for are empty in their first axis."""

    means: NDArray[np.float32]  # classes × inputs, in z-scores; the core does not read them
    start: int  # the placement until there is evidence
    origin: int  # quarter electrodes to add to the turn that is reported
    score_unit: int  # Q20: from scores to Q10 nats, over the temperature
    placing_unit: int
    weights: NDArray[np.int16]  # sides × classes × inputs
    biases: NDArray[np.int32]  # cases × quarters × classes
    placing_weights: NDArray[np.int16]  # classes × pattern
    placing_biases: NDArray[np.int32]  # cases × classes × 4
    gate_means: NDArray[np.int16]  # sides × classes × pattern
    gate_limits: NDArray[np.int32]  # classes: squared distances in Q4

    def validate(self, preprocessor: Preprocessor, classes: int) -> None:
        self.check_design(Design.of(preprocessor), classes)

    def check_design(self, design: Design, classes: int) -> None:
        sides, quarters, pattern = len(design.sides), len(design.quarters), len(design.pattern)
        check_array("class means", self.means, np.float32, classes, design.inputs)
        check(np.isfinite(self.means).all(), "a class mean is not finite")
        for name in ("start", "origin"):
            check_range(f"the {name}", getattr(self, name), 0, design.placements - 1)
        check_range("a unit", np.array([self.score_unit, self.placing_unit]), 0, MAX_UNIT)
        for name, dtype, most, shape in (
            ("weights", np.int16, MAX_WEIGHT, (sides, classes, design.inputs)),
            ("biases", np.int32, MAX_BIAS, (design.cases, quarters, classes)),
            ("placing_weights", np.int16, MAX_WEIGHT, (design.ring * classes, pattern)),
            (
                "placing_biases",
                np.int32,
                MAX_BIAS,
                (design.ring * design.cases, classes, TURN_STEPS),
            ),
            ("gate_means", np.int16, MAX_WEIGHT, (design.gate * sides, classes, pattern)),
            ("gate_limits", np.int32, MAX_BIAS, (design.gate * classes,)),
        ):
            check_array(name, getattr(self, name), dtype, *shape)
            check_range(name, getattr(self, name), -most, most)

    def params32(self, identity: int) -> list[NDArray[np.int32]]:
        """As emg_adaptive_t lays them out."""
        head = [identity, self.start, self.origin, self.score_unit, self.placing_unit]
        parts = (np.array(head, np.int32), self.biases, self.placing_biases, self.gate_limits)
        return [part.ravel() for part in parts]

    def params16(self) -> list[NDArray[np.int16]]:
        parts = (self.weights, self.placing_weights, self.gate_means)
        return [padded(part.reshape(-1, part.shape[-1])).ravel() for part in parts]
