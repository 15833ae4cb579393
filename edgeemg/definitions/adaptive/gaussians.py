"""The covariances that the adaptive LDA assumes, and the likelihoods under them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.errors import InputError
from edgeemg.model.classifiers.adaptive.design import Design
from edgeemg.model.classifiers.adaptive.table import Spread
from edgeemg.model.trace import TURN_STEPS

_RING_SHARE = 0.25
_EFFORT_VARIANCE = 0.09  # of the log variance that all channels share
_SHRINKAGE = 0.02
_LEAST_VARIANCE = 1e-3  # of a z-score; it bounds the weights


@dataclass(frozen=True, eq=False)
class Covariances:
    design: Design
    spread: Spread

    @cached_property
    def classes(self) -> Floats:
        """Within a class, allowing for a change of effort and a band that is a little off."""
        design, within = self.design, self.spread.within.astype(float)
        turned = self._averaged(within, design.everything, mirrors=False)
        return self._widened(within + _RING_SHARE * (turned - within), design.everything)

    @cached_property
    def gate(self) -> Floats:
        return self.classes[np.ix_(self.design.pattern, self.design.pattern)]

    @cached_property
    def placing(self) -> Floats:
        """Of the pattern within a class; the same at every whole placement."""
        span = self.design.pattern
        within = self.spread.within[np.ix_(span, span)].astype(float)
        return self._widened(self._averaged(within, span), span)

    @cached_property
    def screen(self) -> Floats:
        """Of the channels' own inputs, over all classes and placements."""
        span = self.design.own
        return self._widened(self._averaged(self.spread.overall.astype(float), span), span)

    def _averaged(self, covariance: Floats, span: range, mirrors: bool = True) -> Floats:
        moves = self.design.symmetries(span, mirrors)
        return np.asarray(sum(covariance[np.ix_(move, move)] for move in moves)) / len(moves)

    def _widened(self, covariance: Floats, span: range) -> Floats:
        effort = self.spread.effort[span].astype(float)
        covariance = covariance + _EFFORT_VARIANCE * np.outer(effort, effort)
        diagonal = _SHRINKAGE * np.diag(covariance) + _LEAST_VARIANCE
        return np.asarray((1 - _SHRINKAGE) * covariance + np.diag(diagonal))


def inverted(matrix: NDArray[Any]) -> Floats:
    """Training leaves no covariance singular, so one that is has been damaged."""
    try:
        return np.asarray(np.linalg.inv(matrix), float)
    except np.linalg.LinAlgError as error:
        raise InputError(
            "The model's covariance is damaged. Restore the file or train it again."
        ) from error


def turned(design: Design, span: range, means: Floats, quarters: int) -> Floats:
    """Rows over a span, as a band would give them that has turned by up to an electrode."""
    whole = means[:, design.undo(span, -int(np.sign(quarters)))]
    return means + abs(quarters) / TURN_STEPS * (whole - means)


def precision(design: Design, span: range, covariance: Floats, case: int = 0) -> Floats:
    """The inverse covariance of the inputs that owe nothing to a case's failed channel.

    The others have zeros, which marginalises them out.
    """
    kept = np.delete(np.arange(len(span)), design.members(span, case))
    inverse = np.zeros_like(covariance)
    inverse[np.ix_(kept, kept)] = inverted(covariance[np.ix_(kept, kept)])
    return inverse


def discriminants(means: Floats, inverse: Floats) -> tuple[Floats, Floats]:
    """Weights and biases of each class's log-likelihood, less the term that all share."""
    weights = means @ inverse
    return weights, -(weights * means).sum(axis=1) / 2


def squared_distances(deviations: Floats, inverse: Floats) -> Floats:
    return np.asarray(((deviations @ inverse) * deviations).sum(axis=1))


def chi_squares(design: Design, own: Floats, inverse: Floats) -> Floats:
    """Hops × channels: the chi-square of each channel's own inputs, given all the others."""
    pulls = own @ inverse
    blocks = (design.members(design.own, case) for case in range(1, design.channels + 1))
    return np.column_stack(
        [squared_distances(pulls[:, b], inverted(inverse[np.ix_(b, b)])) for b in blocks]
    )
