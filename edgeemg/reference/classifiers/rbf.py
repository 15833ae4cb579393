"""RBF support vector machines."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.dense import MAX_OUTPUT
from edgeemg.model.classifiers.kernel import EXPONENT_BITS, KERNEL_BITS, Kernel, KernelBlock
from edgeemg.model.classifiers.rbf import RbfOvoTable, RbfTable
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.dense import squared_distances
from edgeemg.reference.classifiers.one_vs_one import vote
from edgeemg.reference.classifiers.softmax import softmax

# 2^-x for x from 0 to 1, in Q30, highest power first.
_POLYNOMIAL = (117909, -1371271, 10288362, -59584158, 257939262, -744261015, 1 << KERNEL_BITS)


def gaussian(block: KernelBlock, distances: NDArray[np.int64]) -> NDArray[np.int64]:
    reduced = distances >> block.distance_shift
    exponent = np.minimum(reduced, 1 << 31) * block.gamma >> block.gamma_shift
    whole = np.minimum(exponent >> EXPONENT_BITS, KERNEL_BITS)
    part = (exponent & (1 << EXPONENT_BITS) - 1) << (31 - EXPONENT_BITS)
    power = np.zeros_like(part)
    for coefficient in _POLYNOMIAL:
        power = coefficient + 2 * (power * part >> 32)
    return np.where((reduced < 1 << 31) & (whole < KERNEL_BITS), power >> whole, 0)


def _outputs(kernel: Kernel, inputs: NDArray[np.int16]) -> NDArray[np.int64]:
    sums = np.zeros((len(inputs), len(kernel.bias)), np.int64)
    for block in kernel.blocks:
        kernels = gaussian(block, squared_distances(inputs, block.vectors))
        np.add.at(sums.T, block.sums, (kernels @ block.weights.astype(np.int64)).T)
    return np.clip((sums >> kernel.shift) + kernel.bias, -MAX_OUTPUT, MAX_OUTPUT)


def classify(table: RbfTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    return softmax(_outputs(table.kernel, inputs), table.fraction_bits)


def classify_ovo(table: RbfOvoTable, inputs: NDArray[np.int16], classes: int) -> Verdicts:
    return vote(table.one_vs_one, _outputs(table.kernel, inputs), classes)
