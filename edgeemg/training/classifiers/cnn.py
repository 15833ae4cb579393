"""Fits a convolutional network. Nothing else in the package needs PyTorch."""

from functools import partial

import numpy as np

from edgeemg.definitions.network import FloatNetwork
from edgeemg.errors import InputError, require
from edgeemg.feedback import log
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.spec.classifiers import CnnSpec, NetworkSpec, StreamingCnnSpec
from edgeemg.training.classifiers.base import Examples, Fitted
from edgeemg.training.classifiers.network.graph import to_onnx
from edgeemg.training.classifiers.network.plan import plan_blocks, plan_streaming_blocks
from edgeemg.training.classifiers.network.quantise import quantise
from edgeemg.training.classifiers.network.stopping import hold_out

_RANGE_WINDOWS = 512  # that set the activations' ranges, shared among the classes


def fit(spec: CnnSpec | StreamingCnnSpec, examples: Examples, seed: int) -> Fitted:
    windows = examples.inputs.reshape(len(examples.inputs), -1, examples.channels)
    sizes = windows.shape[1], examples.channels, examples.class_count
    if isinstance(spec, StreamingCnnSpec):
        plans = plan_streaming_blocks(spec, examples.step, *sizes)
    else:
        plans = plan_blocks(spec, *sizes)
    require("torch", "cnn")
    from edgeemg.training.classifiers.network.descent import descend

    held_out = np.zeros(len(windows), bool)
    if spec.patience:
        held_out = hold_out(examples.targets, examples.groups, seed)
        if not held_out.any():
            log.info("The network cannot stop early without three repetitions of every class.")
    network = descend(spec, plans, windows, examples.targets, examples.class_count, held_out, seed)
    sample = _sample_each_class(examples)
    _check_finite(network, sample, spec)
    return Fitted(quantise(network, sample), partial(to_onnx, network, sample.shape[1]))


def _sample_each_class(examples: Examples) -> np.ndarray:
    """As z-scores. A rare class counts as much as rest does."""
    each = -(-_RANGE_WINDOWS // examples.class_count)
    members = (np.flatnonzero(examples.targets == label) for label in range(examples.class_count))
    chosen = np.concatenate([found[:: -(-len(found) // each)] for found in members])
    return examples.inputs[chosen] * np.float32(2.0**-INPUT_FRACTION_BITS)


def _check_finite(network: FloatNetwork, sample: np.ndarray, spec: NetworkSpec) -> None:
    with np.errstate(all="ignore"):
        if not np.isfinite(network.logits(sample[:1])).all():
            raise InputError(
                "The network's training diverged: its outputs are not finite. Set "
                f"classifier.learning_rate lower than {spec.learning_rate:g}."
            )
