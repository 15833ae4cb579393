"""scikit-learn's LDA, for ordinary data, without the second that importing scikit-learn takes."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.spec.classifiers import LdaSpec
from edgeemg.training.classifiers.base import Examples, Fitted
from edgeemg.training.classifiers.linear import linear

_LEAST_EIGENVALUE = 1e-6  # of the pooled correlations; below it, solvers part ways
_MOST_INPUTS = 1024


def discriminant(spec: LdaSpec, examples: Examples) -> tuple[Floats, Floats] | None:
    """Each class's weights and bias; None when the inputs are too nearly dependent."""
    z_scores, (count, inputs) = examples.z_scores, examples.inputs.shape
    if inputs > _MOST_INPUTS or count <= examples.class_count:
        return None
    classes = [z_scores[examples.targets == label] for label in range(examples.class_count)]
    priors = np.array([len(own) for own in classes]) / count
    means = np.array([own.mean(axis=0) for own in classes])
    pooled = np.zeros((inputs, inputs))
    for own, mean, prior in zip(classes, means, priors, strict=True):
        pooled += prior * _covariance(own - mean, spec.shrinkage)
    spreads = np.sqrt(np.diag(pooled))
    if spreads.min() < _LEAST_EIGENVALUE:
        return None
    if np.linalg.eigvalsh(pooled / np.outer(spreads, spreads))[0] < _LEAST_EIGENVALUE:
        return None
    # Without shrinkage, scikit-learn counts from the mean. That changes no decision.
    centre = priors @ means if spec.shrinkage == "none" else np.zeros(inputs)
    weights = np.linalg.solve(pooled, (means - centre).T).T
    bias = np.log(priors) - np.sum((means + centre) * weights, axis=1) / 2
    if len(classes) == 2:
        return np.diff(weights, axis=0), np.diff(bias)
    return weights, bias


def _covariance(centred: Floats, shrinkage: str | float) -> Floats:
    count, inputs = centred.shape
    scales = np.ones(inputs)
    if shrinkage == "auto":
        scales = np.where(np.ptp(centred, axis=0) > 0, centred.std(axis=0), 1)
    x = centred / scales
    sample = x.T @ x / count
    sphere = np.trace(sample) / inputs * np.eye(inputs)
    share = 0.0 if isinstance(shrinkage, str) else shrinkage
    if shrinkage == "auto" and (distance := np.sum((sample - sphere) ** 2)):
        # Ledoit and Wolf (2004): the sample's error, over its distance from the sphere.
        error = (np.mean(np.sum(x**2, axis=1) ** 2) - np.sum(sample**2)) / count
        share = min(1, error / distance)
    return ((1 - share) * sample + share * sphere) * np.outer(scales, scales)


def fit_quickly(spec: LdaSpec, examples: Examples) -> Fitted | None:
    found = discriminant(spec, examples)
    return None if found is None else linear(*found)
