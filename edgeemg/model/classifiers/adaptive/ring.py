"""Tables that are the same at every turn of a ring, and so are kept once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Struct
from edgeemg.model.classifiers.adaptive.design import Design, Indices, sum_shift
from edgeemg.model.classifiers.adaptive.donning import MAX_BIAS, Donning
from edgeemg.model.classifiers.dense import MAX_WEIGHT, Dense
from edgeemg.model.tables.base import Table, check, check_array

SHARE_BITS = 30
MOST_WHITENED = 1 << 24
SCORE_SHIFT = 2
CLASS_GROUP = 4

_MOST_SHARES = 48  # in a row, which keeps what is left of a whitened value under 2^30
_COLUMN_GROUP = 8


@dataclass(frozen=True, eq=False)
class RingScreen(Table):
    """Gives each channel's chi-square, given the others, with that channel turned to be first."""

    whitener: Dense  # the first channel's rows; outputs in Q6
    # Q30: imputing the first channel takes these shares of its whitened values from the others'.
    shares: NDArray[np.int32]

    def validate(self, design: Design) -> None:
        own, each = len(design.own), design.per_channel
        self.whitener.validate(own, each)
        check(self.whitener.worst_output() <= MOST_WHITENED, "a distance can overflow")
        check_array("the screen's shares", self.shares, np.int32, own - each, each)
        most = np.abs(self.shares.astype(np.int64)).sum(axis=1).max()
        safe = most <= _MOST_SHARES << SHARE_BITS and self.shares.min() > -(1 << 31)
        check(safe, "a distance can overflow")

    def lower(self) -> Struct:
        """With the second channel's rows too, every offset into the inputs is of whole words."""
        first, each = self.whitener, len(self.whitener.bias)
        weights = np.vstack([first.weights, np.roll(first.weights, each, axis=1)])
        both = Dense(weights, np.tile(first.bias, 2), first.shift)
        return Struct(
            "emg_ring_screen_t", {"whitener": both.lower(), "shares": self.shares, "each": each}
        )


@dataclass(frozen=True, eq=False)
class Ring:
    """The pattern as channels × width, in which a turn moves the rows.

    A ring of an even size is folded in two: the half sums and half differences of opposite rows
    give a turn and its opposite, for the products of one.
    """

    design: Design

    @property
    def folds(self) -> int:
        return 2 - self.design.channels % 2

    @property
    def turns(self) -> int:
        """The rows of a fold."""
        return self.design.channels // self.folds

    @cached_property
    def sources(self) -> Indices:
        """Plain and mirrored × channels × width: places in the pattern."""
        moves = np.array(self.design.symmetries(self.design.pattern))
        moves = moves.reshape(2, self.design.channels, -1)
        firsts = np.unique(moves[0].min(axis=0))  # one input of each set that turns into itself
        return moves[..., np.resize(firsts, len(firsts) + len(firsts) % 2)]

    @property
    def width(self) -> int:
        return self.sources.shape[-1]

    @property
    def columns(self) -> int:
        return -(-self.turns * self.width // _COLUMN_GROUP) * _COLUMN_GROUP

    def folded(self, donning: Donning) -> Donning:
        """With placing weights of folds × classes × turns × width, and their biases and unit.

        The weights lose just enough bits that no pattern can overflow a 32-bit sum.
        """
        places = self.sources[0].ravel()
        once = np.unique(places, return_index=True)[1]  # an input may lie in several places
        laid = np.zeros((len(donning.placing_weights), len(places)), np.int64)
        laid[:, once] = donning.placing_weights[:, places[once]]
        halves = laid.reshape(len(laid), self.folds, self.turns, self.width).swapaxes(0, 1)
        exact = np.array([halves.sum(axis=0), halves[0] - halves[-1]][: self.folds])
        most = sum_shift(self.design.pattern) - SCORE_SHIFT
        for lost in range(most + 1):  # the last suits any weights and biases
            weights = exact + (1 << lost >> 1) >> lost
            biases = donning.placing_biases.astype(np.int64) << most - lost
            sizes = np.abs(weights)
            fit = sizes.max() <= MAX_WEIGHT and sizes.sum(axis=(0, 2, 3)).max() < 1 << 16
            if fit and np.abs(biases).max() <= MAX_BIAS:
                break
        return replace(
            donning,
            placing_weights=weights.astype(np.int16),
            placing_biases=biases.astype(np.int32),
            placing_unit=donning.placing_unit + (1 << most - lost >> 1) >> most - lost,
        )

    def interleaved(self, weights: NDArray[np.int16]) -> NDArray[np.int16]:
        """Folded weights as emg_compact_t lays them out, in rows of two columns of a group."""
        rows = weights.reshape(*weights.shape[:2], -1)
        room = (-rows.shape[1] % CLASS_GROUP, self.columns - rows.shape[2])
        rows = np.pad(rows, ((0, 0), (0, room[0]), (0, room[1])))
        groups = rows.reshape(-1, CLASS_GROUP, self.columns // 2, 2)
        return groups.swapaxes(1, 2).reshape(-1, 2 * CLASS_GROUP)

    def lower(self) -> Struct:
        pairs = np.stack([self.sources[:, : self.turns], self.sources[:, -self.turns :]], axis=-1)
        sizes = {"folds": self.folds, "width": self.width, "columns": self.columns}
        return Struct("emg_ring_t", {"sources": pairs.astype(np.uint16), **sizes})
