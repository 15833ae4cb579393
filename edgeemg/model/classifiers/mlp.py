"""A multilayer perceptron with 16-bit weights and activations."""

from dataclasses import dataclass

from edgeemg.model.cdata import Function, Pointer, Struct
from edgeemg.model.classifiers.dense import Dense, padded_length
from edgeemg.model.classifiers.softmax import check_fraction_bits
from edgeemg.model.tables.base import ClassifierTable, check, check_range
from edgeemg.spec.classifiers import MAX_HIDDEN_LAYERS, MAX_HIDDEN_UNITS

TANH_INPUT_BITS = 11
TANH_OUTPUT_BITS = 14


@dataclass(frozen=True, eq=False)
class MlpTable(ClassifierTable):
    KIND = "mlp"
    RUN = Function("emg_mlp_classify", "mlp")
    NEEDS = ("dense", "softmax")

    hidden: tuple[Dense, ...]
    output: Dense
    activation: str  # "relu", which saturates at 32767, or "tanh"
    fraction_bits: int

    def validate(self, inputs: int, classes: int) -> None:
        check(self.activation in ("relu", "tanh"), "the activation is not relu or tanh")
        check_range("the number of hidden layers", len(self.hidden), 0, MAX_HIDDEN_LAYERS)
        for layer in self.hidden:
            layer.validate(inputs, None)
            inputs = len(layer.bias)
            check_range("the width of a hidden layer", inputs, 1, MAX_HIDDEN_UNITS)
        self.output.validate(inputs, classes)
        check_fraction_bits(self.fraction_bits)

    def _widest(self) -> int:
        return padded_length(max((len(layer.bias) for layer in self.hidden), default=1))

    def lower(self) -> Struct:
        return Struct(
            "emg_mlp_t",
            {
                "layers": Pointer(tuple(layer.lower() for layer in (*self.hidden, self.output))),
                "hidden_count": len(self.hidden),
                "widest": self._widest(),
                "squashes": int(self.activation == "tanh"),
                "fraction_bits": self.fraction_bits,
            },
        )

    def odds_bits(self) -> int:
        return self.fraction_bits

    def scratch_bytes(self) -> int:
        return (4 + 2) * self._widest()
