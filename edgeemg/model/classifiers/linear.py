"""One weighted sum a class: LDA, logistic regression and one-vs-all linear SVMs."""

from dataclasses import dataclass

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.classifiers.dense import Dense
from edgeemg.model.classifiers.softmax import check_fraction_bits
from edgeemg.model.table import ClassifierTable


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
