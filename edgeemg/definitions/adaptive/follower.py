"""Runs the adaptive LDA over one recording after another."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions.adaptive import gaussians
from edgeemg.definitions.adaptive.filters import filter_step, leaky_average, tempered
from edgeemg.model.classifiers.adaptive.acceptance import Acceptance, may_place
from edgeemg.model.classifiers.adaptive.design import Indices
from edgeemg.model.classifiers.adaptive.donning import DISTANCE_BITS
from edgeemg.model.classifiers.adaptive.fault_counter import Screened, channels_left_out
from edgeemg.model.classifiers.adaptive.table import (
    MOST_PLACEMENT_COST,
    NOVEL_GAP,
    TEMPERING_BITS,
    AdaptiveTable,
)
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, UNITY
from edgeemg.model.tables.scaling import Strength
from edgeemg.model.trace import TURN_STEPS

Mask = NDArray[np.bool_]


class Follower:
    """Takes z-scores, a row a hop. Only the placement outlives a call."""

    def __init__(self, table: AdaptiveTable, rest: int | None) -> None:
        self._table, self._design, self._rest = table, table.design, rest
        self._means = table.donning.means.astype(float)
        self._covariances = gaussians.Covariances(table.design, table.spread)
        self._inverse = cache(self._precision)
        self._placing = cache(self._placing_discriminants)
        self.forget_placement()

    def forget_placement(self) -> None:
        others = np.arange(self._design.placements) != self._table.donning.start
        self._costs = MOST_PLACEMENT_COST * others.astype(float)

    def screen(self, z: Floats, faults: NDArray[Any]) -> Screened:
        design, limit = self._design, self._table.screen_limit / (1 << DISTANCE_BITS)
        left_out, worst = np.zeros(len(z), np.int64), np.zeros(len(z))
        if design.carry_on:
            own, inverse = z[:, design.own], self._inverse("screen", design.own, 0)
            left_out = channels_left_out(gaussians.chi_squares(design, own, inverse), limit, faults)
            for case in np.unique(left_out):
                expected = self._inverse("screen", design.own, case) @ self._covariances.screen
                others = gaussians.chi_squares(design, own[left_out == case] @ expected, inverse)
                worst[left_out == case] = others.max(axis=1)
        return Screened.of(left_out, worst, limit, faults)

    def probabilities(
        self, z: Floats, screened: Screened, strength: Strength, levels: Floats
    ) -> Floats:
        table, design, (left_out, sound, *_) = self._table, self._design, screened
        placed, restlike = self._place(z, left_out, may_place(screened, strength, levels))
        after_fault = np.append(True, ~sound[:-1])
        averages = leaky_average(z, table.gate_leak / UNITY, after_fault) if design.gate else z
        scores, remoteness = np.zeros((len(z), len(self._means))), np.zeros(len(z))
        for placement, out in set(zip(placed.tolist(), left_out.tolist(), strict=True)):
            rows = (placed == placement) & (left_out == out)
            scores[rows], remoteness[rows] = self._scores(z[rows], averages[rows], placement, out)
        rules, posteriors = table.smoothing, np.zeros_like(scores)
        acceptance, filtered = Acceptance(rules, self._rest, strength), np.zeros(len(self._means))
        for hop, evidence in enumerate(scores / rules.temperature):
            filtered *= acceptance.begin(screened, hop)
            slack = table.gate_slack if evidence.argmax() == acceptance.held else 1
            novel = not sound[hop] or remoteness[hop] > slack
            if novel:
                evidence = np.maximum(evidence, evidence.max() - NOVEL_GAP * sound[hop])
            filtered = filter_step(filtered, evidence, rules.persistence / UNITY)
            best, shares = int(filtered.argmax()), (filtered * UNITY).tolist()
            acceptance.step(best, shares, novel, levels[hop], restlike[hop])
            posteriors[hop] = filtered
        return tempered(posteriors, rules.tempering / (1 << TEMPERING_BITS))

    def _precision(self, covariance: str, span: range, case: int) -> Floats:
        return gaussians.precision(self._design, span, getattr(self._covariances, covariance), case)

    def _scores(
        self, z: Floats, averages: Floats, placement: int, left_out: int
    ) -> tuple[Floats, Floats]:
        """With the gate's distance from the winner, as a multiple of its limit."""
        design, span, donning = self._design, self._design.everything, self._table.donning
        mirrored, turns, quarters = design.pose(placement)
        case, undo = design.case(left_out, turns, mirrored), design.undo(span, turns, mirrored)
        means = gaussians.turned(design, span, self._means, quarters)
        weights, biases = gaussians.discriminants(means, self._inverse("classes", span, case))
        scores = z[:, undo] @ weights.T + biases
        remoteness = np.zeros(len(z))
        if design.gate:
            span, winners = design.pattern, scores.argmax(axis=1)
            centres = donning.gate_means[0] / (1 << INPUT_FRACTION_BITS)
            centres = gaussians.turned(design, span, centres, quarters)
            deviations = averages[:, undo[span]] - centres[winners]
            distances = gaussians.squared_distances(deviations, self._inverse("gate", span, case))
            remoteness = distances * (1 << DISTANCE_BITS) / donning.gate_limits[winners].clip(1)
        return scores, remoteness

    def _placing_discriminants(self, left_out: int) -> tuple[Floats, Floats]:
        """Placements × classes, on the pattern as it comes from the band."""
        design, span = self._design, self._design.pattern
        inverse, rows = self._inverse("placing", span, left_out), []
        for mirrored, turns in product((False, True), range(design.channels)):
            moved = np.argsort(design.undo(span, turns, mirrored))
            for quarters in range(TURN_STEPS):
                means = gaussians.turned(design, span, self._means[:, span], quarters)
                rows.append(gaussians.discriminants(means[:, moved], inverse))
        weights, biases = zip(*rows, strict=True)
        return np.array(weights), np.array(biases)

    def _place(self, z: Floats, left_out: Indices, telling: Mask) -> tuple[Indices, Mask]:
        """Each placement accumulates a cost while a gesture beats rest, each at its best.

        With the placements come the telling hops at which none does.
        """
        table, placed = self._table, np.zeros(len(z), np.int64)
        restlike = np.zeros(len(z), bool)
        if not self._design.ring:
            return placed, restlike
        kept, handicaps = 1 - table.placing_leak / 2**32, table.handicaps
        span = table.cost_span / (1 << INPUT_FRACTION_BITS)
        for hop, pattern in enumerate(z[:, self._design.pattern]):
            weights, biases = self._placing(left_out[hop])
            scores = weights @ pattern + biases
            best = scores.max(axis=1)
            restlike[hop] = self._rest is not None and best.max() <= scores[:, self._rest].max()
            if telling[hop] and not restlike[hop]:
                against = np.minimum(best.max() - best + handicaps, MOST_PLACEMENT_COST)
                self._costs = np.minimum(kept * self._costs + against, self._costs.min() + span)
            placed[hop] = self._costs.argmin()
        return placed, restlike & telling
