"""Builds ONNX graphs: by skl2onnx where it matches scikit-learn, otherwise node by node."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import DTypeLike, NDArray
from onnx import helper, numpy_helper

from edgeemg.model.tables.base import INPUT_FRACTION_BITS

OPSET = 18
ML_OPSET = 3
IR_VERSION = 8

Operand = str | float | NDArray[Any]  # a tensor's name, or a constant


def _element_type(dtype: DTypeLike) -> int:
    return helper.np_dtype_to_tensor_dtype(np.dtype(dtype))


def integers(*values: int) -> NDArray[np.int64]:
    return np.array(values, np.int64)


class Graph:
    """``graph("Add", x, 1.0)`` adds a node and names its output. Numbers become float64."""

    def __init__(self) -> None:
        self.proto = onnx.GraphProto(name="edgeemg")

    def __call__(self, operator: str, *operands: Operand, **attributes: Any) -> str:
        return self.node(operator, 1, *operands, **attributes)[0]

    def node(self, operator: str, count: int, *operands: Operand, **attributes: Any) -> list[str]:
        outputs = [f"{operator}_{len(self.proto.node)}_{i}" for i in range(count)]
        inputs = [self.name(operand) for operand in operands]
        self.proto.node.append(helper.make_node(operator, inputs, outputs, **attributes))
        return outputs

    def name(self, operand: Operand) -> str:
        if isinstance(operand, str):
            return operand
        array = operand if isinstance(operand, np.ndarray) else np.array(operand, np.float64)
        name = f"constant_{len(self.proto.initializer)}"
        self.proto.initializer.append(numpy_helper.from_array(array, name))
        return name

    def input(self, name: str, *shape: int) -> str:
        """A float32 input with a leading batch axis."""
        info = helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["N", *shape])
        self.proto.input.append(info)
        return name

    def output(self, name: str, value: str, dtype: DTypeLike, *shape: int) -> None:
        self.proto.node.append(helper.make_node("Identity", [value], [name]))
        info = helper.make_tensor_value_info(name, _element_type(dtype), ["N", *shape])
        self.proto.output.append(info)

    def cast(self, value: Operand, dtype: DTypeLike = np.float64) -> str:
        return self("Cast", value, to=_element_type(dtype))

    def sum(self, value: str, axis: int = -1, keep: bool = False) -> str:
        return self("ReduceSum", value, integers(axis), keepdims=int(keep))

    def mean(self, value: str, axis: int = -1, keep: bool = False) -> str:
        return self("ReduceMean", value, integers(axis), keepdims=int(keep))

    def take(self, value: Operand, indices: Any, axis: int = -1) -> str:
        return self("Gather", value, np.asarray(indices, np.int64), axis=axis)

    def concat(self, values: Sequence[str], axis: int = -1) -> str:
        return self("Concat", *values, axis=axis)

    def squared_distances(self, z_scores: str, vectors: NDArray[np.int16]) -> str:
        """To vectors in Q10, stored as they are on the device. Exact for inputs on that grid."""
        step = 2.0**-INPUT_FRACTION_BITS
        columns = self("Mul", self.cast(vectors.T), step)
        norms = self.sum(self("Mul", columns, columns), axis=0)
        own = self.sum(self("Mul", z_scores, z_scores), keep=True)
        products = self("Mul", self("MatMul", z_scores, columns), 2.0)
        return self("Max", self("Sub", self("Add", own, norms), products), 0.0)

    def classifier(self, merits: str, probabilities: str, classes: int) -> bytes:
        """Finishes a float model whose label is the first of the highest merits."""
        self.output("label", self("ArgMax", merits, axis=1, keepdims=0), np.int64)
        self.output("probabilities", self.cast(probabilities, np.float32), np.float32, classes)
        return self.model().SerializeToString()

    def model(self) -> onnx.ModelProto:
        opsets = [helper.make_opsetid("", OPSET)]
        if any(node.domain for node in self.proto.node):
            opsets.append(helper.make_opsetid("ai.onnx.ml", ML_OPSET))
        return helper.make_model(
            self.proto, opset_imports=opsets, ir_version=IR_VERSION, producer_name="edgeemg"
        )


def converted(estimator: Any) -> bytes:
    """The float model of an estimator that skl2onnx converts faithfully."""
    from skl2onnx import convert_sklearn
    from skl2onnx.common.data_types import FloatTensorType

    model = convert_sklearn(
        estimator,
        "edgeemg",  # The default name is random.
        [("inputs", FloatTensorType([None, estimator.n_features_in_]))],
        options={"zipmap": False},
        target_opset={"": OPSET, "ai.onnx.ml": ML_OPSET},
    )
    model.opset_import.sort(key=lambda opset: opset.domain)
    return model.SerializeToString()  # type: ignore[no-any-return]
