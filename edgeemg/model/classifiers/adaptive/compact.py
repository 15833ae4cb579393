"""The adaptive LDA that training makes. Its tables grow less with the channels."""

from dataclasses import dataclass, replace
from functools import cached_property

from edgeemg.model.cdata import Function, Pointer, Struct
from edgeemg.model.classifiers.adaptive.donning import Donning
from edgeemg.model.classifiers.adaptive.precision import Precision
from edgeemg.model.classifiers.adaptive.ring import CLASS_GROUP, Ring, RingScreen
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable, Metric, lower_imputers
from edgeemg.model.classifiers.dense import Dense, padded_length
from edgeemg.model.tables.base import check

RING_SCREEN = Function("emg_screen_ring", "screen")


@dataclass(frozen=True, eq=False)
class CompactTable(AdaptiveTable):
    KIND = "adaptive-lda-compact"
    RUN = Function("emg_compact_classify", "compact")
    NEEDS = (*AdaptiveTable.NEEDS, "adaptive", "ring")
    IDENTITY_SEED = 1

    precision: Precision | None
    placing_imputer: Dense | None  # the first channel's; the others' are turns of it
    screen: Metric | None  # with no ring
    ring_screen: RingScreen | None
    gate: Metric | None

    def validate(self, inputs: int, classes: int) -> None:
        super().validate(inputs, classes)
        design = self.design
        on_ring = design.carry_on and design.ring
        for table, wanted in (
            (self.precision, design.carry_on),
            (self.placing_imputer, on_ring),
            (self.screen, design.carry_on and not design.ring),
            (self.ring_screen, on_ring),
        ):
            check((table is not None) == wanted, "the tables do not match the spec")
        if self.precision:
            self.precision.validate(design)
        if self.placing_imputer:
            members = design.members(design.pattern, 1)
            self.placing_imputer.validate(len(design.pattern), len(members))
        if self.screen:
            self.screen.validate(design, design.own)
        if self.ring_screen:
            self.ring_screen.validate(design)

    @cached_property
    def ring(self) -> Ring:
        return Ring(self.design)

    def screen_stage(self) -> Function | None:
        return RING_SCREEN if self.ring_screen else super().screen_stage()

    def laid_out(self, donning: Donning) -> Donning:
        if not self.design.ring:
            return donning
        folded = self.ring.folded(donning)
        return replace(folded, placing_weights=self.ring.interleaved(folded.placing_weights))

    def lower(self) -> Struct:
        design, imputer, precision = self.design, self.placing_imputer, self.precision
        adaptive = self._lower_shared(
            placing_fillings=lower_imputers((imputer,) if imputer else (), design, design.pattern),
            screen=self.screen.lower(design, design.own) if self.screen else None,
        )
        return Struct(
            "emg_compact_t",
            {
                "adaptive": adaptive,
                "precision": Pointer((precision.lower(design),)) if precision else None,
                "ring_screen": Pointer((self.ring_screen.lower(),)) if self.ring_screen else None,
                **({"ring": self.ring.lower()} if design.ring else {}),
            },
        )

    def scratch_bytes(self) -> int:
        design, least = self.design, super().scratch_bytes() + 4  # a word before the pulls
        if not design.ring:
            return least
        rows = design.channels * -(-self._classes // CLASS_GROUP) * CLASS_GROUP
        laid = 3 * self.ring.turns * self.ring.width + self.ring.columns
        placing = 4 * (padded_length(design.inputs) + design.placements + rows) + 2 * laid
        # The screen works after the features, on its whitened values and two turns of its inputs.
        own = len(design.own)
        screening = 8 * design.inputs + 4 * (own + design.per_channel) + 4 * padded_length(own)
        return max(least, placing, screening)
