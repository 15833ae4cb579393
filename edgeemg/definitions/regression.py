"""Leaky memory and the smoothing of continuous outputs, in float64."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import ratio
from edgeemg.definitions.filters import from_rest
from edgeemg.model.tables.base import UNITY
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.regression import OutputTable, leaks_of
from edgeemg.spec.regression import Regression

Flags = NDArray[np.bool_]


def remembered(preprocessor: Preprocessor, z_scores: Floats, sound: Flags | None = None) -> Floats:
    """The z-scores, then for each leak a their average m ← m + a (z − m).

    An average starts at the first z, and again after each hop that is not ``sound``.
    """
    restarts = [] if sound is None else (np.flatnonzero(~sound[:-1]) + 1).tolist()
    parts = [z_scores]
    for leak in leaks_of(preprocessor) / UNITY:
        parts.append(average := z_scores.copy())
        section = np.array([leak, 0, 0, 1, leak - 1, 0])
        for start, stop in pairwise([0, *restarts, len(z_scores)]):
            if stop - start > 1:
                first, run = z_scores[start], z_scores[start:stop]
                average[start:stop] = first + from_rest(section, run - first)
    return np.hstack(parts)


def smoothed(table: OutputTable, settings: Regression, estimates: Floats, active: Flags) -> Floats:
    """Limits, backlash and the dead band. A hop that is not ``active`` is at rest."""
    span = table.most - table.least
    play, dead = settings.backlash * span, settings.dead_band * span
    below, above = table.rest - table.least, table.most - table.rest
    held = np.clip(estimates - table.rest, -below - play, above + play) * active[:, None]
    if settings.backlash:
        last = np.zeros(len(span))
        for hop, now in enumerate(held):
            last = held[hop] = np.clip(last, now - play, now + play) * active[hop]
    reach = np.where(held < 0, below, above)
    past = np.maximum(np.abs(held) - dead, 0)
    return np.asarray(table.rest + np.sign(held) * reach * ratio(past, np.maximum(reach - dead, 0)))
