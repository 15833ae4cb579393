"""Which channels each input belongs to, and so how the inputs move when the band turns."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.model.classifiers.dense import padded_length
from edgeemg.model.tables.base import Table, TableError, check, check_range
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.trace import TURN_STEPS
from edgeemg.spec.classifiers import FEWEST_ADAPTING_CHANNELS, AdaptiveLdaSpec
from edgeemg.spec.features import CORRELATION

Indices = NDArray[np.int64]

QUARTERS = (-1, 0, 1, 2)  # what a placement can leave of the nearest whole turn
SIDES = (0, 1, -1)  # electrodes: means between whole turns are mixed from these

_FEWEST_PATTERN_CHANNELS = 4  # a smaller matrix tells too little on its own


class Pose(NamedTuple):
    """A placement as the nearest whole turn and what is left of it."""

    mirrored: bool
    turns: int
    quarters: int

    @property
    def side(self) -> int:
        return SIDES.index(int(np.sign(self.quarters)))


@dataclass(frozen=True, eq=False)
class Design(Table):
    """The inputs are each channel's own, then the correlations or the matrices' triangles."""

    channels: int
    per_channel: int
    correlations: bool
    matrices: int
    ring: bool
    carry_on: bool
    gate: bool

    @classmethod
    def of(cls, preprocessor: Preprocessor) -> Self:
        spec, options = preprocessor.spec, preprocessor.spec.classifier
        if not isinstance(options, AdaptiveLdaSpec):
            raise TableError("the classifier does not match the spec")
        return cls(
            channels=preprocessor.channels,
            per_channel=(preprocessor.input_count - preprocessor.pairs) // preprocessor.channels,
            correlations=spec.uses(CORRELATION),
            matrices=len(spec.matrices),
            ring=options.ring,
            carry_on=options.carry_on,
            gate=spec.decision.gate,
        )

    def validate(self, inputs: int) -> None:
        check_range("the channel count", self.channels, 1, limits.MAX_CHANNELS)
        check_range("the inputs of a channel", self.per_channel, self.carry_on, inputs)
        check_range("the number of matrices", self.matrices, 0, 2)
        check(self.inputs == inputs <= limits.MAX_ADAPTIVE_INPUTS, "the input count is wrong")
        enough = self.channels >= FEWEST_ADAPTING_CHANNELS
        check(enough or not (self.ring or self.carry_on), "there are too few channels")

    @property
    def inputs(self) -> int:
        pairs = math.comb(self.channels, 2)
        across = self.correlations * pairs + self.matrices * (pairs + self.channels)
        return self.channels * self.per_channel + across

    @property
    def everything(self) -> range:
        return range(self.inputs)

    @property
    def own(self) -> range:
        return range(self.channels * self.per_channel)

    @property
    def pattern(self) -> range:
        """What the placement and the gate read: the first matrix, or failing that everything."""
        if self.matrices and self.channels >= _FEWEST_PATTERN_CHANNELS:
            return range(self.own.stop, self.own.stop + math.comb(self.channels + 1, 2))
        return self.everything

    @property
    def placements(self) -> int:
        """Quarter turns, then the same mirrored."""
        return 2 * TURN_STEPS * self.channels if self.ring else 1

    @property
    def cases(self) -> int:
        """No failed channel, then each one."""
        return 1 + self.carry_on * self.channels

    @property
    def sides(self) -> tuple[int, ...]:
        return SIDES if self.ring else (0,)

    @property
    def quarters(self) -> tuple[int, ...]:
        return QUARTERS if self.ring else (0,)

    @cached_property
    def owners(self) -> Indices:
        """Inputs × 3: a number for the kind of input, and its two channels, the lower first."""
        channel, kind = np.divmod(np.array(self.own, int), max(self.per_channel, 1))
        rows = [np.column_stack([kind, channel, channel])]
        for number, diagonal in enumerate([1] * self.correlations + [0] * self.matrices):
            first, second = np.triu_indices(self.channels, diagonal)
            rows.append(np.column_stack([0 * first + self.per_channel + number, first, second]))
        return np.vstack(rows)

    def members(self, span: range, case: int) -> Indices:
        """Where in a span the failed channel of a case has a part."""
        return np.flatnonzero((self.owners[span, 1:] == case - 1).any(axis=1))

    def undo(self, span: range, turns: int, mirrored: bool = False) -> Indices:
        """``values[undo]`` is what the band would have given had it not moved.

        A band has turned by t when channel c + t sees what channel c did; a mirrored one has its
        channels reversed after that.
        """
        sources = (np.arange(self.channels) + turns) % self.channels
        sources = self.channels - 1 - sources if mirrored else sources
        owners, place = self.owners[span], [self.channels, 1]
        keys, kinds = owners[:, 1:] @ place, owners[:, 0] * self.channels**2
        order = np.argsort(kinds + keys)
        wanted = kinds + np.sort(sources[owners[:, 1:]], axis=1) @ place
        return order[np.searchsorted((kinds + keys)[order], wanted)]

    def symmetries(self, span: range, mirrors: bool = True) -> list[Indices]:
        """``undo`` for every whole turn, and then for the mirrored ones."""
        if not self.ring:
            return [np.arange(len(span))]
        ways = (False, True)[: 1 + mirrors]
        return [self.undo(span, turns, way) for way in ways for turns in range(self.channels)]

    def pose(self, placement: int) -> Pose:
        mirrored, turn = divmod(placement, TURN_STEPS * self.channels)
        turns, place = divmod((turn + 1) % (TURN_STEPS * self.channels), TURN_STEPS)
        return Pose(bool(mirrored), turns, QUARTERS[place])

    def case(self, left_out: int, turns: int, mirrored: bool) -> int:
        """Where a failed channel lies once a placement is undone. Both count from 1; 0 is none."""
        channel = self.channels - left_out if mirrored else left_out - 1
        return 1 + (channel - turns) % self.channels if left_out else 0


def sum_shift(span: range) -> int:
    """Keeps any sum of 16-bit products over the span within 2^28."""
    return padded_length(len(span)).bit_length() + 2
