"""RBF support vector machines."""

from dataclasses import dataclass

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.classifiers.kernel import Kernel
from edgeemg.model.classifiers.one_vs_one import OneVsOne, odds_bytes, pair_count
from edgeemg.model.classifiers.softmax import check_fraction_bits
from edgeemg.model.tables.base import ClassifierTable

_NEEDS = ("distance", "duels", "kernel", "softmax")


@dataclass(frozen=True, eq=False)
class RbfTable(ClassifierTable):
    KIND = "rbf"
    RUN = Function("emg_rbf_classify", "rbf")
    NEEDS = _NEEDS

    kernel: Kernel
    fraction_bits: int

    def validate(self, inputs: int, classes: int) -> None:
        self.kernel.validate(inputs, classes)
        check_fraction_bits(self.fraction_bits)

    def lower(self) -> Struct:
        return Struct(
            "emg_rbf_t", {"kernel": self.kernel.lower(), "fraction_bits": self.fraction_bits}
        )

    def scratch_bytes(self) -> int:
        return self.kernel.scratch_bytes()

    def odds_bits(self) -> int:
        return self.fraction_bits


@dataclass(frozen=True, eq=False)
class RbfOvoTable(ClassifierTable):
    KIND = "rbf-ovo"
    RUN = Function("emg_rbf_ovo_classify", "rbf")
    NEEDS = _NEEDS

    kernel: Kernel
    one_vs_one: OneVsOne

    def validate(self, inputs: int, classes: int) -> None:
        self.kernel.validate(inputs, pair_count(classes))
        self.one_vs_one.validate()

    def lower(self) -> Struct:
        return Struct(
            "emg_rbf_ovo_t", {"kernel": self.kernel.lower(), "duels": self.one_vs_one.lower()}
        )

    def scratch_bytes(self) -> int:
        return self.kernel.scratch_bytes() + 4 * len(self.kernel.bias)

    def kept_bytes(self) -> int:
        return odds_bytes(len(self.kernel.bias))

    def odds_bits(self) -> int:
        return self.one_vs_one.fraction_bits
