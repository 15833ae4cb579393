"""The classes' precision matrix, from which any one failed channel is imputed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Struct
from edgeemg.model.classifiers.adaptive.design import Design, Indices
from edgeemg.model.classifiers.dense import MAX_WEIGHT, padded_length
from edgeemg.model.tables.base import Table, check, check_array, check_range

PULL_SHIFT = 14  # 16 bits then hold 16 z-scores times the largest element


@dataclass(frozen=True, eq=False)
class Precision(Table):
    """A channel's inputs m are expected at inverse @ (matrix[m, r] @ x[r] >> 14) >> shift."""

    matrix: NDArray[np.int16]  # inputs × inputs
    inverses: NDArray[np.int16]  # channels × members × members: minus that of matrix[m, m]
    shift: int

    def validate(self, design: Design) -> None:
        members = len(design.members(design.everything, 1))
        check_array("the precision", self.matrix, np.int16, design.inputs, design.inputs)
        check_array("its inverses", self.inverses, np.int16, design.channels, members, members)
        for values in (self.matrix, self.inverses):
            check_range("a precision", values, -MAX_WEIGHT, MAX_WEIGHT)
            check(np.array_equal(values, values.swapaxes(-1, -2)), "a precision is not symmetric")
        check_range("the precision's shift", self.shift, 1, 31)

    def lower(self, design: Design) -> Struct:
        order = _order(design)
        places, none = np.argsort(order), len(order)
        owned = [design.members(design.everything, case) for case in range(1, design.cases)]
        needed = [np.unique(places[own] // 2) for own in owned]
        count = max(map(len, needed))
        tile_rows = np.zeros((design.channels, count), np.uint16)
        members = np.full((design.channels, 2 * count), none, np.uint16)
        inverses = np.zeros((design.channels, 2 * count, 2 * count), np.int16)
        for channel, (own, rows) in enumerate(zip(owned, needed, strict=True)):
            slots = 2 * np.searchsorted(rows, places[own] // 2) + places[own] % 2
            tile_rows[channel, : len(rows)], members[channel, slots] = rows, own
            inverses[channel][np.ix_(slots, slots)] = self.inverses[channel]
        matrix = np.pad(self.matrix, (0, none - design.inputs))[np.ix_(order, order)]
        return Struct(
            "emg_precision_t",
            {
                "matrix": _tiles(matrix),
                "inverses": np.concatenate([_tiles(inverse) for inverse in inverses]),
                "order": order.astype(np.uint16),
                "tile_rows": tile_rows,
                "members": members,
                "tile_count": count,
                "shift": self.shift,
            },
        )


def _order(design: Design) -> Indices:
    """The inputs and their padding, with those of the same channels side by side.

    A late row is the quicker to read, so the pairs, which two channels use, come last.
    """
    _, first, second = design.owners.T
    order = np.lexsort((first, second - first))
    single = int(np.sum(first == second))
    even = single - single % 2  # or every pair would straddle two tiles
    padding = np.arange(design.inputs, padded_length(design.inputs))
    return np.concatenate([order[:even], order[single:], order[even:single], padding])


def _tiles(matrix: NDArray[np.int16]) -> NDArray[np.int16]:
    side = len(matrix) // 2
    return matrix.reshape(side, 2, side, 2).swapaxes(1, 2)[np.tril_indices(side)].ravel()
