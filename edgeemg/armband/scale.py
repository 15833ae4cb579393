"""What an armband's counts are worth, and where its rails are."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import protocol
from edgeemg.data.units import ADS1298_GAIN, COUNT_MAX, COUNT_MIN, VOLTS_PER_COUNT

_MOST_SHIFT = 30


@dataclass(frozen=True)
class Scale:
    """A converter gives readings, and the firmware makes them the model's counts."""

    stated: protocol.Scale
    standard: bool  # the counts are those of the unit "counts"

    @classmethod
    def of(cls, gain: int, stated: protocol.Scale | None) -> "Scale | None":
        """None if it is impossible. Firmware that states no scale has an ADS1298 at ``gain``."""
        if stated is None and gain:
            volts = VOLTS_PER_COUNT * ADS1298_GAIN / gain
            stated = protocol.Scale(0, 1, COUNT_MIN, COUNT_MAX, volts, 0, 24, False)
        possible = stated and stated.multiplier > 0 and stated.shift <= _MOST_SHIFT
        if stated and possible and 0 <= stated.volts_per_step < math.inf:
            return cls(stated, gain == ADS1298_GAIN)
        return None

    @property
    def unit(self) -> str | None:
        """Of ``values``. With none, they are the converter's readings."""
        return "counts" if self.standard else "uV" if self.stated.volts_per_step else None

    @property
    def level_per_count(self) -> float:
        """In µV, or with no unit in the converter's steps."""
        if self.standard:
            return 1e6 * VOLTS_PER_COUNT
        return self._steps_per_count * (1e6 * self.stated.volts_per_step or 1)

    @property
    def rails(self) -> tuple[float, float]:
        """In the unit of ``values``."""
        low, high = self.values(np.array([self.stated.lowest, self.stated.highest]))
        return (-math.inf if self.stated.lowest < COUNT_MIN else float(low)), float(high)

    def counts(self, readings: NDArray[Any]) -> NDArray[np.int64]:
        """As the firmware's scale_counts."""
        stated = self.stated
        product = (readings.astype(np.int64) - stated.zero) * stated.multiplier
        return np.clip(product + (1 << stated.shift >> 1) >> stated.shift, COUNT_MIN, COUNT_MAX)

    def values(self, counts: NDArray[Any]) -> NDArray[Any]:
        if self.standard:
            return counts
        if self.unit:
            return counts * self.level_per_count
        return np.rint(counts * self._steps_per_count).astype(np.int64) + self.stated.zero

    @property
    def _steps_per_count(self) -> float:
        return (1 << self.stated.shift) / self.stated.multiplier
