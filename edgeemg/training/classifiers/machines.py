"""The two-class decision functions inside an SVM, with one sign convention.

There is one function a class, or one a pair of classes that is positive for the first of the
pair. scikit-learn's own sign depends on the estimator and on the number of classes.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics.pairwise import rbf_kernel

from edgeemg.array_types import Floats
from edgeemg.model.classifiers.linear import LinearOvoTable
from edgeemg.model.classifiers.one_vs_one import OneVsOne
from edgeemg.model.classifiers.rbf import RbfOvoTable, RbfTable
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, ClassifierTable
from edgeemg.training.classifiers.graph import Graph
from edgeemg.training.classifiers.kernel import FloatBlock, Term, gather_blocks, quantise_kernel
from edgeemg.training.classifiers.linear import linear_table
from edgeemg.training.classifiers.quantise import quantise_dense, score_bits


@dataclass(frozen=True, eq=False)
class Machines(ABC):
    bias: Floats
    pairwise: bool
    break_ties: bool

    @abstractmethod
    def margins(self, z_scores: Floats) -> Floats: ...

    @abstractmethod
    def scaled(self, factor: float) -> Self: ...

    @abstractmethod
    def to_graph(self, graph: Graph, z_scores: str) -> str: ...

    @abstractmethod
    def table(self) -> ClassifierTable: ...


@dataclass(frozen=True, eq=False)
class LinearMachines(Machines):
    weights: Floats

    def margins(self, z_scores: Floats) -> Floats:
        return z_scores @ self.weights.T + self.bias

    def scaled(self, factor: float) -> Self:
        return replace(self, weights=self.weights * factor, bias=self.bias * factor)

    def to_graph(self, graph: Graph, z_scores: str) -> str:
        return graph("Add", graph("MatMul", z_scores, self.weights.T), self.bias)

    def table(self) -> ClassifierTable:
        if not self.pairwise:
            return linear_table(self.weights, self.bias)
        dense, bits = quantise_dense(self.weights, self.bias)
        return LinearOvoTable(dense, OneVsOne(score_bits(bits), self.break_ties))


@dataclass(frozen=True, eq=False)
class RbfMachines(Machines):
    blocks: tuple[FloatBlock, ...]

    def margins(self, z_scores: Floats) -> Floats:
        margins = np.tile(self.bias, (len(z_scores), 1))
        for block in self.blocks:
            vectors = block.vectors / 2**INPUT_FRACTION_BITS
            margins[:, block.sums] += rbf_kernel(z_scores, vectors, block.gamma) @ block.weights
        return margins

    def scaled(self, factor: float) -> Self:
        blocks = tuple(replace(block, weights=block.weights * factor) for block in self.blocks)
        return replace(self, blocks=blocks, bias=self.bias * factor)

    def to_graph(self, graph: Graph, z_scores: str) -> str:
        parts = []
        for block in self.blocks:
            exponents = graph("Mul", graph.squared_distances(z_scores, block.vectors), -block.gamma)
            parts.append(graph("MatMul", graph("Exp", exponents), block.weights))
        # Every margin is fed by as many columns: one for each of its classes, or just one.
        fed = np.concatenate([block.sums for block in self.blocks])
        columns = np.argsort(fed, kind="stable").reshape(len(self.bias), -1)
        return graph("Add", graph.sum(graph.take(graph.concat(parts), columns)), self.bias)

    def table(self) -> ClassifierTable:
        kernel, bits = quantise_kernel(self.blocks, self.bias)
        if self.pairwise:
            return RbfOvoTable(kernel, OneVsOne(score_bits(bits), self.break_ties))
        return RbfTable(kernel, score_bits(bits))


def _class_vectors(svm: Any, label: int) -> slice:
    return slice(svm.n_support_[:label].sum(), svm.n_support_[: label + 1].sum())


def _term(svm: Any, label: int, row: int, sign: int, output: int, block: int) -> Term:
    own = _class_vectors(svm, label)
    vectors = np.rint(svm.support_vectors_[own] * 2**INPUT_FRACTION_BITS).astype(np.int16)
    return Term(float(svm._gamma), block, output, vectors, sign * svm.dual_coef_[row, own])


def _terms(members: list[Any], pairwise: bool, classes: int, sign: int) -> list[Term]:
    if not pairwise:
        return [
            _term(svm, side, 0, sign, output, 0)
            for output, svm in enumerate(members)
            for side in (0, 1)
        ]
    terms = []
    for output, (first, second) in enumerate(combinations(range(classes), 2)):
        # libsvm keeps a vector's weight against each other class in a row of its own.
        svm, a, b = (members[0], first, second) if len(members) == 1 else (members[output], 0, 1)
        terms += [
            _term(svm, a, b - 1, sign, output, first),
            _term(svm, b, a, sign, output, second),
        ]
    return terms


def read_machines(estimator: Any) -> Machines:
    members = list(getattr(estimator, "estimators_", [estimator]))
    classes = len(estimator.classes_)
    one_vs_one_wrapper = hasattr(estimator, "pairwise_indices_")
    pairwise = classes == 2 or one_vs_one_wrapper or hasattr(estimator, "n_support_")
    break_ties = one_vs_one_wrapper or bool(getattr(estimator, "break_ties", False))
    # A two-class model is positive for its second class.
    sign = -1 if pairwise and len(members[0].classes_) == 2 else 1
    bias = sign * np.concatenate([_intercepts(member) for member in members])
    if getattr(members[0], "kernel", "linear") == "linear":
        weights = sign * np.vstack([member.coef_ for member in members])
        return LinearMachines(bias, pairwise, break_ties, weights)
    blocks = gather_blocks(_terms(members, pairwise, classes, sign))
    return RbfMachines(bias, pairwise, break_ties, blocks)


def _intercepts(member: Any) -> NDArray[np.float64]:
    """A model fitted without an intercept has the number 0 instead of an array."""
    if np.ndim(member.intercept_):
        return member.intercept_
    return np.zeros(len(member.coef_))
