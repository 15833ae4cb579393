"""A float network as an ONNX graph."""

from math import prod

from edgeemg.definitions.network import FloatNetwork
from edgeemg.training.classifiers.graph import Graph, integers


def to_onnx(network: FloatNetwork, inputs: int) -> bytes:
    graph = Graph()
    values = graph.input("inputs", inputs)
    if unread := inputs - prod(network.shape):
        values = graph("Slice", values, integers(unread), integers(inputs), integers(1))
    maps = graph("Reshape", values, integers(-1, *network.shape))
    maps = graph("Transpose", maps, perm=(0, 3, 1, 2))
    for block in network.blocks:
        weights = block.weights.transpose(0, 3, 1, 2)
        pads = [0 if block.streaming else size // 2 for size in weights.shape[2:]] * 2
        maps = graph(
            "Relu", graph("Conv", maps, weights, block.bias, strides=block.stride, pads=pads)
        )
        if block.pool != (1, 1):
            operator = "AveragePool" if block.average else "MaxPool"
            maps = graph(operator, maps, kernel_shape=block.pool, strides=block.pool)
        if block.streaming:
            maps = graph("Reshape", maps, integers(0, 0, 1, -1))
    logits = graph("Gemm", graph("Flatten", maps), network.weights, network.bias, transB=1)
    return graph.classifier(logits, graph("Softmax", logits, axis=1), len(network.bias))
