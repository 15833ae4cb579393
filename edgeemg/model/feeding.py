"""Which analyses take the samples as they arrive, and what they keep; see feeding.h."""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.spec.features import REGISTRY, Feeder, Sum
from edgeemg.spec.geometry import Geometry

_TAGS = 32  # windows under way that the samples of a sorted one can tell apart
_SORTED_HEADER_WORDS = 4


@dataclass(frozen=True)
class Feeding:
    feeders: dict[str, Feeder]  # by kernel
    geometry: Geometry

    @property
    def rounds_anew(self) -> bool:
        return not all(feeder.rounds_alike for feeder in self.feeders.values())

    @property
    def sums(self) -> int:
        """Running ones, a channel."""
        return sum(feeder.sums for feeder in self.feeders.values())

    def words(self) -> dict[str, int]:
        """Where each kernel's sums start among a channel's."""
        starts = accumulate((feeder.sums for feeder in self.feeders.values()), initial=len(Sum))
        return dict(zip(self.feeders, starts, strict=False))

    def plan(self, feeder_count: int) -> NDArray[np.int32]:
        return np.array([feeder_count, *self._channel()], np.int32)

    def state_bytes(self, channels: int) -> int:
        if not self.feeders:
            return 0
        return 4 * (channels * self._channel()[-1] + 2 * self.geometry.step * self._sorts)

    @property
    def _sorts(self) -> bool:
        return any(feeder.sorts for feeder in self.feeders.values())

    def _channel(self) -> tuple[int, int, int, int]:
        """The lead, the slots, the words of the windows' edges, and all of a channel's words."""
        lead = max(feeder.lead for feeder in self.feeders.values())
        slots = math.ceil(self.geometry.window / self.geometry.step)
        edges = 1 + lead + 2 * lead * slots
        ordered = _SORTED_HEADER_WORDS + self.geometry.window if self._sorts else 0
        return lead, slots, edges, edges + ordered


def feeding_of(preprocessor: Preprocessor, rescanned: bool) -> Feeding:
    geometry = preprocessor.geometry
    rows = [] if rescanned else [REGISTRY[column.kind] for column in preprocessor.columns]
    feeders = {row.kernel: row.feeder for row in rows if row.feeder}
    # A window must have its opening before the next one starts.
    anew = preprocessor.running and all(one.lead <= geometry.step for one in feeders.values())
    # Every sample must lie in a window, which takes it away again.
    sorts = geometry.step <= geometry.span == geometry.window <= _TAGS * geometry.step
    return Feeding(
        {
            kernel: feeder
            for kernel, feeder in feeders.items()
            if (anew or feeder.rounds_alike) and (sorts or not feeder.sorts)
        },
        geometry,
    )
