"""Support vectors: storing each once, and turning their weights into integers."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.model.classifiers.dense import MAX_OUTPUT
from edgeemg.model.classifiers.kernel import EXPONENT_BITS, KERNEL_BITS, Kernel, KernelBlock
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.training.classifiers.quantise import bits_that_fit, storable

_OUTPUT_BITS = 20  # log-odds saturate at ±2048


@dataclass(frozen=True, eq=False)
class Term:
    """Some of the support vectors of one output. Terms of one block and gamma share vectors."""

    gamma: float
    block: int
    output: int
    vectors: NDArray[np.int16]
    weights: Floats


@dataclass(frozen=True, eq=False)
class FloatBlock:
    gamma: float
    vectors: NDArray[np.int16]
    weights: Floats  # vectors × len(sums)
    sums: NDArray[np.int64]


def _merged(terms: list[Term]) -> FloatBlock:
    vectors, rows = np.unique(np.vstack([t.vectors for t in terms]), axis=0, return_inverse=True)
    outputs = np.repeat([t.output for t in terms], [len(t.weights) for t in terms])
    sums = np.unique([t.output for t in terms])
    weights = np.zeros((len(vectors), len(sums)))
    places = rows.ravel(), np.searchsorted(sums, outputs)
    np.add.at(weights, places, np.concatenate([t.weights for t in terms]))
    return FloatBlock(terms[0].gamma, vectors, weights, sums)


def gather_blocks(terms: list[Term]) -> tuple[FloatBlock, ...]:
    shared: dict[tuple[float, int], list[Term]] = defaultdict(list)
    for term in terms:
        shared[term.gamma, term.block].append(term)
    return tuple(map(_merged, shared.values()))


def quantise_block(block: FloatBlock, weight_bits: int) -> KernelBlock:
    # Halvings of the kernel for each step of squared distance. Past KERNEL_BITS of them it is 0.
    rate = min(block.gamma * math.log2(math.e) / 4**INPUT_FRACTION_BITS, KERNEL_BITS + 1.0)
    distance_shift = min(max(-bits_that_fit(KERNEL_BITS / rate, MAX_OUTPUT), 0), 31)
    per_step = rate * 2.0 ** (distance_shift + EXPONENT_BITS)
    gamma_shift = min(bits_that_fit(per_step, MAX_OUTPUT), 62)
    return KernelBlock(
        storable(block.vectors),
        np.rint(block.weights * 2.0**weight_bits).astype(np.int32),
        block.sums.astype(np.uint32),
        round(per_step * 2.0**gamma_shift),
        distance_shift,
        gamma_shift,
    )


def quantise_kernel(blocks: Sequence[FloatBlock], bias: Floats) -> tuple[Kernel, int]:
    """The kernel sums, and the fraction bits of their outputs."""
    totals = np.zeros(len(bias))
    for block in blocks:
        totals[block.sums] += np.abs(block.weights).sum(axis=0)
    weight_bits = bits_that_fit(float(totals.max()), MAX_OUTPUT)
    bits = min(_OUTPUT_BITS, bits_that_fit(float(np.abs(bias).max()), MAX_OUTPUT))
    weight_bits = min(weight_bits, bits + KERNEL_BITS)
    bits = min(bits, weight_bits + KERNEL_BITS)
    quantised = tuple(quantise_block(block, weight_bits) for block in blocks)
    shift = weight_bits + KERNEL_BITS - bits
    return Kernel(quantised, np.rint(bias * 2.0**bits).astype(np.int32), shift), bits
