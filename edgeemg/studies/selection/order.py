"""Orders gestures by the Kullback-Leibler divergence between Gaussians fitted to their features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeemg.array_types import Floats

# Added to each z-score's variance. Covariances stay invertible, and a channel that barely moves
# in one gesture does not make that gesture look far from all others.
_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Gaussian:
    mean: Floats
    covariance: Floats

    @classmethod
    def fit(cls, z_scores: Floats) -> "Gaussian":
        ridge = _RIDGE * np.eye(z_scores.shape[1])
        return cls(z_scores.mean(axis=0), np.cov(z_scores, rowvar=False) + ridge)

    @classmethod
    def pooling(cls, parts: Sequence["Gaussian"]) -> "Gaussian":
        """The moments of an even mixture, so that the length of rest does not matter."""
        means = np.array([part.mean for part in parts])
        offsets = means - means.mean(axis=0)
        scatter = sum((part.covariance for part in parts), offsets.T @ offsets)
        return cls(means.mean(axis=0), scatter / len(parts))

    @cached_property
    def precision(self) -> Floats:
        return np.linalg.inv(self.covariance).astype(np.float64)

    @cached_property
    def log_volume(self) -> float:
        return float(np.linalg.slogdet(self.covariance)[1])


def divergence(p: Gaussian, q: Gaussian) -> float:
    """KL(p‖q) in nats."""
    gap = p.mean - q.mean
    spread = np.vdot(q.precision, p.covariance) - len(gap)
    return float(spread + gap @ q.precision @ gap + q.log_volume - p.log_volume) / 2


def _nearest_chosen(_: Sequence[Gaussian], symmetric: Floats, chosen: list[int]) -> Floats:
    return symmetric[chosen].min(axis=0)


def _pool_of_chosen(classes: Sequence[Gaussian], _: Floats, chosen: list[int]) -> Floats:
    pool = Gaussian.pooling([classes[index] for index in chosen])
    return np.array([divergence(candidate, pool) for candidate in classes])


# Each gives every class's distance from those chosen so far.
RULES: dict[str, Callable[[Sequence[Gaussian], Floats, list[int]], Floats]] = {
    "max-min": _nearest_chosen,
    "pool": _pool_of_chosen,
}


def orders(classes: Sequence[Gaussian], rest: int | None) -> dict[str, list[int]]:
    """By each rule, from rest or else from the most different pair. The first class wins a tie."""
    one_way = np.array([[divergence(p, q) for q in classes] for p in classes])
    symmetric = one_way + one_way.T
    found = {}
    for rule, distances_from in RULES.items():
        chosen = [int(symmetric.max(axis=1).argmax()) if rest is None else rest]
        while len(chosen) < len(classes):
            distances = distances_from(classes, symmetric, chosen)
            distances[chosen] = -np.inf
            chosen.append(int(distances.argmax()))
        found[rule] = chosen
    return found
