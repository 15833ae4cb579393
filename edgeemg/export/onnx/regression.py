"""A regression model in ONNX: leaky memory before the regressor, and limits after it."""

import numpy as np
import onnx
from onnx import helper, numpy_helper

from edgeemg.model.model import Model
from edgeemg.model.tables.base import UNITY
from edgeemg.model.tables.regression import leaks_of, settings_of
from edgeemg.training.classifiers.graph import Graph, integers

_NEGLIGIBLE = 1e-9


def remembered(g: Graph, model: Model, z_scores: str) -> str:
    """The z-scores and their averages. The rows of a batch are consecutive hops."""
    leaks = np.repeat(leaks_of(model.preprocessor) / UNITY, model.input_count)
    if not leaks.size:
        return z_scores
    repeated = g.cast(g.concat([z_scores] * (leaks.size // model.input_count)))
    given = g.cast(_memory_input(g, leaks.size))
    start = g("Where", g("IsNaN", given), g.take(repeated, [0], axis=0), given)
    # Each step doubles the hops that a row has summed, which needs no loop in the graph.
    sums, reach = g("Mul", g("Sub", repeated, start), leaks), 1
    while (decay := (1 - leaks) ** reach).max() > _NEGLIGIBLE:
        padded = g("Pad", sums, integers(reach, 0, 0, 0))
        earlier = g("Slice", padded, integers(0), integers(-reach), integers(0))
        sums, reach = g("Add", sums, g("Mul", earlier, decay)), 2 * reach
    averages = g.cast(g("Add", sums, start), np.float32)
    g.proto.node.append(helper.make_node("Identity", [g.take(averages, [-1], 0)], ["next_memory"]))
    g.proto.output.append(_memory_info("next_memory", leaks.size))
    return g.concat([z_scores, averages])


def _memory_info(name: str, size: int) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [1, size])


def _memory_input(g: Graph, size: int) -> str:
    """An input that may be left out. NaN starts an average at the first row."""
    g.proto.input.append(_memory_info("memory", size))
    afresh = np.full((1, size), np.nan, np.float32)
    g.proto.initializer.append(numpy_helper.from_array(afresh, "memory"))
    return "memory"


def add_outputs(g: Graph, model: Model, estimates: str) -> None:
    table = model.regression
    assert table is not None
    dead = settings_of(model.preprocessor).dead_band * (table.most - table.least)
    outputs: str | np.ndarray = table.rest
    for end in (table.least, table.most):
        reach, side = np.abs(end - table.rest), np.sign(end - table.rest)
        away = g("Mul", g("Sub", estimates, table.rest), side)
        past = g("Max", g("Sub", g("Min", away, reach), dead), 0.0)
        gain = side * reach / np.where(reach > dead, reach - dead, np.inf)
        outputs = g("Add", outputs, g("Mul", past, gain))
    g.output("outputs", g.cast(outputs, np.float32), np.float32, len(table.names))
    g.proto.output.sort(key=lambda output: output.name != "outputs")
