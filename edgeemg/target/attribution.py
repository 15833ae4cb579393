"""Shares out what an emulated core ran among the pipeline's stages and its functions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.model import Model
from edgeemg.spec.features import REGISTRY
from edgeemg.target.cycles import Trail
from edgeemg.target.elf import Elf, Span
from edgeemg.target.harness import HARNESS_SECTIONS

# The modules of native/src in each stage. Those of the classifier come from its table, and any
# other module is a stage of its own name.
_STAGE_MODULES = {
    "input": ("engine", "advance"),
    "filter": ("biquad", "envelope"),
    "history": ("history",),
    "normalisation": ("swn",),
    "thresholds": ("trailing", "onset"),
    "features": (
        *{feature.source for feature in REGISTRY.values()},
        "analysis",
        "feeding",
        "roots",
        "sums",
        "differences",
        "views",
        "correlation",
        "products",
        "covariance",
        "jacobi",
        "both_products",
        "rational_log",
        "inversion",
        "logarithm",
    ),
    "scaling": ("scale", "calibration", "quick_calibration"),
    "classifier": (),
    "guard": ("guard", "inspection", "screen"),
    "decision": (
        "decision",
        "vote",
        "probabilities",
        "regression",
    ),
}
_HELPERS = (".fixed", ".runtime")  # these work for the stage that called them

Sums = NDArray[np.int64]  # names × (instructions, cycles)


class Attribution:
    def __init__(self, model: Model, elf: Elf) -> None:
        classifier = (model.classifier.RUN.module, *model.classifier.NEEDS)
        modules = {**_STAGE_MODULES, "classifier": classifier}
        stage_of = {module: stage for stage, names in modules.items() for module in names}
        stages = [stage_of.get(s.name[1:], s.name[1:]) for s in elf.sections]
        self.stages = list(dict.fromkeys([*modules, *stages]))
        self.functions = list(dict.fromkeys(function.name for function in elf.functions))
        self._elf, self._known_stages = elf, tuple(modules)
        self._stage_of_section = np.array([self.stages.index(stage) for stage in stages])
        self._name_of_function = np.array([self.functions.index(f.name) for f in elf.functions])
        self._is_helper = np.array([section.name in _HELPERS for section in elf.sections])
        self._is_harness = np.array([section.name in HARNESS_SECTIONS for section in elf.sections])

    def code_bytes(self) -> dict[str, int]:
        """By stage, without the harness and the routines that stages share."""
        sizes = dict.fromkeys(self._known_stages, 0)
        for section, stage in zip(self._elf.sections, self._stage_of_section, strict=True):
            if self.stages[stage] in sizes:
                sizes[self.stages[stage]] += section.size
        return sizes

    def share_out(self, trail: Trail) -> tuple[Sums, Sums]:
        """By stage and by function, without the harness."""
        sections = _containing(self._elf.sections, trail.addresses)
        # A helper returns to its caller, so the last block outside any helper is the caller's.
        positions = np.where(self._is_helper[sections], 0, np.arange(len(sections)))
        owners = sections[np.maximum.accumulate(positions)]
        costs = np.stack([trail.instructions, trail.cycles]) * ~self._is_harness[owners]
        functions = self._name_of_function[_containing(self._elf.functions, trail.addresses)]
        return (
            _sums(self._stage_of_section[owners], costs, len(self.stages)),
            _sums(functions, costs, len(self.functions)),
        )


def _containing(spans: Sequence[Span], addresses: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.searchsorted([span.address for span in spans], addresses, side="right") - 1


def _sums(groups: NDArray[np.int64], costs: NDArray[np.int64], count: int) -> Sums:
    return np.column_stack([np.bincount(groups, row, count) for row in costs]).astype(np.int64)
