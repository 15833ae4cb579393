"""One-vs-one voting, over margins in the order (0, 1), (0, 2) ... (1, 2) ..."""

import math
from dataclasses import dataclass

from edgeemg.model.cdata import Struct
from edgeemg.model.classifiers.softmax import check_fraction_bits
from edgeemg.model.tables.base import Table


def pair_count(classes: int) -> int:
    return classes * (classes - 1) // 2


def odds_bytes(pairs: int) -> int:
    """One value a class."""
    classes = (1 + math.isqrt(1 + 8 * pairs)) // 2
    return 4 * classes


@dataclass(frozen=True, eq=False)
class OneVsOne(Table):
    fraction_bits: int
    break_ties: bool  # by the sum of margins, before the order of classes

    def validate(self) -> None:
        check_fraction_bits(self.fraction_bits)

    def lower(self) -> Struct:
        return Struct(
            "emg_duels_t",
            {"fraction_bits": self.fraction_bits, "break_ties": int(bool(self.break_ties))},
        )
