"""Finds how the band lies."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.compact import CompactTable
from edgeemg.model.classifiers.adaptive.design import Design
from edgeemg.model.classifiers.adaptive.donning import Donning
from edgeemg.model.classifiers.adaptive.table import MOST_PLACEMENT_COST, AdaptiveTable
from edgeemg.model.classifiers.adaptive.tabulated import TabulatedTable
from edgeemg.model.trace import TURN_STEPS
from edgeemg.reference.adaptive.compact import imputed_pattern, whole_turns
from edgeemg.reference.adaptive.spans import between, imputed, nats, weigh
from edgeemg.reference.arithmetic import Integers
from edgeemg.reference.classifiers.decay import DECAY_BITS


def placements(
    table: AdaptiveTable,
    rest: int | None,
    inputs: Integers,
    left_out: Integers,
    telling: NDArray[np.bool_],
) -> tuple[Integers, NDArray[np.bool_]]:
    """One a hop, and whether rest explains it best at any. Only ``telling`` hops count."""
    design, donning = table.design, table.donning
    found = np.full(len(inputs), donning.start)
    if not design.ring:
        return found, np.zeros(len(inputs), bool)
    donning, whole = _whole_turns(table, inputs[:, design.pattern], left_out)
    best, resting = _scores(design, donning, rest, whole, left_out)
    top, most = best.max(axis=1), MOST_PLACEMENT_COST << DECAY_BITS
    gaps = nats(top[:, None] - best, donning.placing_unit)
    against = np.minimum(gaps + (table.handicaps << DECAY_BITS), most)
    costs = most * (np.arange(design.placements) != donning.start)
    for hop in range(len(inputs)):
        if telling[hop] and top[hop] > resting[hop]:
            kept = costs + (-table.placing_leak * costs >> 32)
            costs = np.minimum(kept + against[hop], costs.min() + table.cost_span)
        found[hop] = costs.argmin()
    return found, telling & (top <= resting)


def _whole_turns(table: AdaptiveTable, x: Integers, left_out: Integers) -> tuple[Donning, Integers]:
    """Scores as plain and mirrored × turns × hops × classes, and the donning on their scale."""
    design, donning, span = table.design, table.donning, table.design.pattern
    if isinstance(table, CompactTable):
        if table.placing_imputer:
            x = imputed_pattern(design, table.placing_imputer, x, left_out)
        donning = table.ring.folded(donning)
        return donning, whole_turns(table.ring, donning.placing_weights.astype(np.int64), x)
    assert isinstance(table, TabulatedTable)
    x = imputed(design, span, table.placing_imputers, x, left_out)
    scores = np.array([weigh(donning.placing_weights, x[:, m]) for m in design.symmetries(span)])
    return donning, scores.reshape(2, design.channels, *scores.shape[1:])


def _scores(
    design: Design, donning: Donning, rest: int | None, whole: Integers, left_out: Integers
) -> tuple[Integers, Integers]:
    """The best class's score at each placement, and the best that rest has at any."""
    best, resting = [], np.full(len(left_out), -(1 << 31))
    for mirrored, turns in product((False, True), range(design.channels)):
        here, ahead = whole[int(mirrored), [turns, (turns + 1) % design.channels], ..., None]
        cases = np.array([design.case(out, turns, mirrored) for out in range(design.cases)])
        scores = between(here, ahead, np.arange(TURN_STEPS))
        scores += donning.placing_biases[cases[left_out]]
        best.append(scores.max(axis=1))
        if rest is not None:
            resting = np.maximum(resting, scores[:, rest].max(axis=1))
    return np.hstack(best), resting
