"""A stand-in classifier that cross-validates in milliseconds, so that a search can take many steps.

It is a discriminant analysis of the features, joined by Gaussian kernels around some of the
windows when the real classifier is not linear. All folds share one pass over the windows.
"""

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.spec.classifiers import ClassifierSpec

Indices = NDArray[np.int64]

_LINEAR = ("lda", "logistic", "linear-svm")
_KERNELS = 192
_RIDGE = 1e-4


def z_scores(features: Floats) -> Floats:
    spread = features.std(axis=0)
    return (features - features.mean(axis=0)) / np.where(spread > 0, spread, 1)


def held_out_labels(
    classifier: ClassifierSpec,
    features: Floats,
    targets: Indices,
    folds: Indices,
    learned: NDArray[np.bool_],
) -> Indices:
    """Each window's class, according to the ``learned`` windows of the other folds."""
    basis = z_scores(features).astype(np.float32)
    if classifier.kind not in _LINEAR:
        basis = np.hstack([basis, _kernels(basis)])
    members = np.eye(targets.max() + 1, dtype=np.float32)[targets]
    tested = [folds == fold for fold in np.unique(folds)]
    parts = [_sums(basis[rows & learned], members[rows & learned]) for rows in tested]
    totals = [sum(terms) for terms in zip(*parts, strict=True)]
    labels = np.empty_like(targets)
    for rows, own in zip(tested, parts, strict=True):
        weights, bias = _discriminant(*(a - b for a, b in zip(totals, own, strict=True)))
        labels[rows] = np.argmax(basis[rows] @ weights + bias, axis=1)
    return labels


def _kernels(z: NDArray[np.float32]) -> NDArray[np.float32]:
    centres = z[np.linspace(0, len(z) - 1, min(_KERNELS, len(z) // 4), dtype=int)]
    values = z @ (2 * centres.T)
    values -= np.square(z).sum(axis=1, keepdims=True)
    values -= np.square(centres).sum(axis=1)
    values /= z.shape[1]
    np.exp(values, out=values)
    return values - values.mean(axis=0)


def _sums(basis: NDArray[np.float32], members: NDArray[np.float32]) -> list[Floats]:
    return [term.astype(float) for term in (basis.T @ basis, basis.T @ members, members.sum(0))]


def _discriminant(products: Floats, sums: Floats, counts: Floats) -> tuple[Floats, Floats]:
    means = sums / np.maximum(counts, 1)
    within = (products - means @ sums.T) / max(counts.sum(), 1)
    within[np.diag_indices_from(within)] += _RIDGE
    weights: Floats = np.linalg.solve(within, means).astype(np.float64, copy=False)
    priors = np.where(counts > 0, np.log(np.maximum(counts, 1)), -np.inf)
    return weights, priors - np.sum(weights * means, axis=0) / 2
