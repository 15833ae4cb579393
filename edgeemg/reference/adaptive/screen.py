"""Finds a failed channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.compact import CompactTable
from edgeemg.model.classifiers.adaptive.fault_counter import Screened, channels_left_out
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.reference.adaptive.compact import whitened, without
from edgeemg.reference.adaptive.spans import imputed, squared_distances
from edgeemg.reference.arithmetic import Integers
from edgeemg.reference.classifiers.dense import dense


def screen_channels(table: AdaptiveTable, inputs: NDArray[Any], faults: NDArray[Any]) -> Screened:
    """``faults`` is the guard's, hops × channels."""
    design, screen = table.design, table.screen
    if isinstance(table, CompactTable) and table.ring_screen:
        values = whitened(design, table.ring_screen, inputs[:, design.own])
        left_out = channels_left_out(squared_distances(values), table.screen_limit, faults)
        others = squared_distances(without(table.ring_screen, values, left_out)).max(axis=1)
        return Screened.of(left_out, others, table.screen_limit, faults)
    if screen is None:
        none = np.zeros(len(inputs), np.int64)
        return Screened.of(none, none, 0, faults)

    def chi_squares(own: Integers) -> Integers:
        return squared_distances(dense(screen.whitener, own).reshape(len(own), design.channels, -1))

    own = inputs[:, design.own]
    left_out = channels_left_out(chi_squares(own), table.screen_limit, faults)
    others = chi_squares(imputed(design, design.own, screen.imputers, own, left_out)).max(axis=1)
    return Screened.of(left_out, others, table.screen_limit, faults)
