"""Weighted sums of the inputs: LDA, logistic regression and linear SVMs."""

from dataclasses import dataclass

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.classifiers.dense import Dense
from edgeemg.model.classifiers.one_vs_one import OneVsOne, odds_bytes, pair_count
from edgeemg.model.classifiers.softmax import check_fraction_bits
from edgeemg.model.tables.base import ClassifierTable


@dataclass(frozen=True, eq=False)
class LinearTable(ClassifierTable):
    KIND = "linear"
    RUN = Function("emg_linear_classify", "linear")
    NEEDS = ("dense", "softmax")

    dense: Dense
    fraction_bits: int

    def validate(self, inputs: int, classes: int) -> None:
        self.dense.validate(inputs, classes)
        check_fraction_bits(self.fraction_bits)

    def lower(self) -> Struct:
        return Struct(
            "emg_linear_t", {"dense": self.dense.lower(), "fraction_bits": self.fraction_bits}
        )

    def odds_bits(self) -> int:
        return self.fraction_bits


@dataclass(frozen=True, eq=False)
class LinearOvoTable(ClassifierTable):
    KIND = "linear-ovo"
    RUN = Function("emg_linear_ovo_classify", "linear_ovo")
    NEEDS = ("dense", "duels", "softmax")

    dense: Dense
    one_vs_one: OneVsOne

    def validate(self, inputs: int, classes: int) -> None:
        self.dense.validate(inputs, pair_count(classes))
        self.one_vs_one.validate()

    def lower(self) -> Struct:
        return Struct(
            "emg_linear_ovo_t", {"dense": self.dense.lower(), "duels": self.one_vs_one.lower()}
        )

    def scratch_bytes(self) -> int:
        return 4 * len(self.dense.bias)

    def kept_bytes(self) -> int:
        return odds_bytes(len(self.dense.bias))

    def odds_bits(self) -> int:
        return self.one_vs_one.fraction_bits
