"""Classifiers with one weighted sum a class."""

from functools import partial

from edgeemg.array_types import Floats
from edgeemg.model.classifiers.linear import LinearTable
from edgeemg.training.classifiers.base import Fitted
from edgeemg.training.classifiers.graph import Graph
from edgeemg.training.classifiers.quantise import per_class, quantise_dense, score_bits


def linear_table(weights: Floats, bias: Floats) -> LinearTable:
    dense, bits = quantise_dense(*per_class(weights, bias))
    return LinearTable(dense, score_bits(bits))


def _to_onnx(weights: Floats, bias: Floats) -> bytes:
    graph = Graph()
    z_scores = graph.cast(graph.input("inputs", weights.shape[1]))
    scores = graph("Add", graph("MatMul", z_scores, weights.T), bias)
    return graph.classifier(scores, graph("Softmax", scores, axis=1), len(weights))


def linear(weights: Floats, bias: Floats) -> Fitted:
    return Fitted(linear_table(weights, bias), partial(_to_onnx, *per_class(weights, bias)))
