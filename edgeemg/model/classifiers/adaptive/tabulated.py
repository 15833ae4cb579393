"""The adaptive LDA of model files up to version 2, with tables for each failed channel."""

from dataclasses import dataclass

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.classifiers.adaptive.table import (
    AdaptiveTable,
    Metric,
    check_imputers,
    lower_imputers,
)
from edgeemg.model.classifiers.dense import Dense
from edgeemg.model.tables.base import check


@dataclass(frozen=True, eq=False)
class TabulatedTable(AdaptiveTable):
    KIND = "adaptive-lda"
    RUN = Function("emg_adaptive_classify", "adaptive")
    IDENTITY_SEED = 0

    imputers: tuple[Dense, ...]
    placing_imputers: tuple[Dense, ...]
    screen: Metric | None
    gate: Metric | None

    def validate(self, inputs: int, classes: int) -> None:
        super().validate(inputs, classes)
        design = self.design
        check_imputers(self.imputers, design, design.everything, design.carry_on)
        placing = design.carry_on and design.ring
        check_imputers(self.placing_imputers, design, design.pattern, placing)
        check((self.screen is not None) == design.carry_on, "the tables do not match the spec")
        if self.screen:
            self.screen.validate(design, design.own)

    def lower(self) -> Struct:
        design = self.design
        return self._lower_shared(
            fillings=lower_imputers(self.imputers, design, design.everything),
            placing_fillings=lower_imputers(self.placing_imputers, design, design.pattern),
            screen=self.screen.lower(design, design.own) if self.screen else None,
        )
