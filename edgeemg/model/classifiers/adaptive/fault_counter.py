"""From each hop's accusation to the channel that is left out."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

_BLATANT = 4  # times the limit: such a chi-square needs no second look
_OUT_FROM = 20
_MOST = 200
_GAIN = 4


class Screened(NamedTuple):
    """One value a hop."""

    left_out: NDArray[np.int64]  # counted from 1; 0 for none
    sound: NDArray[np.bool_]  # no channel in use is faulty or blatantly over the limit
    over_limit: NDArray[np.bool_]  # one of them is over the limit
    faulty: NDArray[np.bool_]  # the guard faults a channel, in use or not

    @classmethod
    def of(
        cls, left_out: NDArray[Any], worst: NDArray[Any], limit: float, faults: NDArray[Any]
    ) -> Self:
        """``worst`` is the largest chi-square among the channels in use."""
        in_use = np.arange(1, faults.shape[1] + 1) != left_out[:, None]
        sound = (worst <= _BLATANT * limit) & ~(in_use & (faults != 0)).any(axis=1)
        return cls(left_out, sound, worst > limit, np.asarray(faults.any(axis=1)))


def channels_left_out(
    chi_squares: NDArray[Any], limit: float, faults: NDArray[Any]
) -> NDArray[Any]:
    """One a hop, counted from 1, and 0 for none. Both arrays are hops × channels.

    The first channel that the guard faults is accused, or else the worst one over the limit.
    """
    faulty, worst = faults.any(axis=1), chi_squares.max(axis=1)
    accused = 1 + np.where(faulty, (faults != 0).argmax(axis=1), chi_squares.argmax(axis=1))
    accused *= faulty | (worst > limit)
    blatant = faulty | (worst > _BLATANT * limit)
    gains = np.where(faulty, 0, _GAIN)  # the guard knows when a channel is clean again
    hops = zip(accused.tolist(), blatant.tolist(), gains.tolist(), strict=True)
    return np.array(list(_follow(hops)), np.int64)


def _follow(accusations: Iterable[tuple[int, bool, int]]) -> Iterable[int]:
    suspect = fault_count = 0
    for channel, blatant, gain in accusations:
        if channel and channel != suspect and fault_count < _OUT_FROM:
            suspect, fault_count = channel, 0
        if channel and channel == suspect:
            fault_count = max(min(fault_count + gain, _MOST), blatant * _OUT_FROM)
        else:
            fault_count = max(0, fault_count - (_OUT_FROM if blatant else 1))
        yield suspect if fault_count >= _OUT_FROM else 0
