"""Wilcoxon rank-sum tests with Bonferroni correction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import ranksums

from edgeemg.studies.sweep.grid import Axes, show
from edgeemg.studies.sweep.results import Cell, Comparison, best_of

Scores = Mapping[str, float]


def _test(first: Scores, second: Scores, family: int) -> dict[str, float | None]:
    if min(len(first), len(second)) < 2:
        return {"p_value": None, "p_adjusted": None}
    p_value = float(ranksums(list(first.values()), list(second.values())).pvalue)
    return {"p_value": p_value, "p_adjusted": min(1.0, p_value * family)}


def against_best(cells: Sequence[Cell], metric: str) -> list[Cell]:
    """One protocol's cells, each tested against the best of them."""
    best = best_of(cells, metric)
    family = sum(cell.skipped is None for cell in cells) - 1

    def tested(cell: Cell) -> Cell:
        if best is None or cell is best or cell.skipped:
            return cell
        of_outputs = _test(cell.output_scores, best.output_scores, family)
        found: dict[str, Any] = {f"output_{name}": value for name, value in of_outputs.items()}
        found |= _test(cell.scores, best.scores, family)
        return replace(cell, **found)

    return list(map(tested, cells))


def comparisons(cells: Sequence[Cell], axes: Axes, by: str) -> list[Comparison]:
    """Each pair of an axis's values within a protocol, and each pair of protocols.

    ``by`` names the cells' scores that are compared.
    """
    scored = [cell for cell in cells if cell.skipped is None]
    found = []
    for protocol in dict.fromkeys(cell.protocol for cell in scored):
        own = [cell for cell in scored if cell.protocol == protocol]
        for axis in axes:
            found += _pairs(own, axis, protocol, by)
    # Pooled scores are of repetitions, and the others' of people.
    return found + _pairs(
        [cell for cell in scored if cell.protocol != "pooled"], "protocol", None, by
    )


def _pairs(cells: Sequence[Cell], axis: str, protocol: str | None, by: str) -> list[Comparison]:
    """A value's scores are means over the other axes, where both of the pair were possible."""
    by_value: dict[str, dict[tuple[str, ...], Scores]] = {}
    for cell in cells:
        place = {key: show(value) for key, value in cell.settings.items()}
        value = cell.protocol if protocol is None else place.pop(axis)
        by_value.setdefault(value, {})[tuple(place.values())] = getattr(cell, by)
    pairs = [
        (first, second, shared)
        for first, second in combinations(by_value, 2)
        if (shared := [place for place in by_value[first] if place in by_value[second]])
    ]
    found = []
    for first, second, shared in pairs:
        sides = [_means([by_value[value][place] for place in shared]) for value in (first, second)]
        means = [float(np.mean(list(side.values()))) for side in sides]
        test = _test(sides[0], sides[1], len(pairs))
        found.append(Comparison(axis, protocol, first, second, means[0], means[1], **test))
    return found


def _means(scores: Sequence[Scores]) -> Scores:
    units = [unit for unit in scores[0] if all(unit in own for own in scores)]
    return {unit: float(np.mean([own[unit] for own in scores])) for unit in units}
