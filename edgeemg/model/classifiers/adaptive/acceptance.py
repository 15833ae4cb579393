"""The rules by which a gesture starts and ends, and counts towards the placement."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.fault_counter import Screened
from edgeemg.model.classifiers.adaptive.table import Smoothing
from edgeemg.model.tables.base import UNITY
from edgeemg.model.tables.scaling import STRENGTH_BITS, Strength

_HALF = UNITY // 2
_NEAR_CERTAIN = 32735  # 0.999
_YOUNG_HOPS = 4
# With a channel left out the scores are less to be trusted, so a gesture needs more.
_WARY_LEAD, _WARY_REST, _WARY_HOLD = 32440, 10, 28672
# What is left of a resting arm can have a gesture's pattern, but not its strength.
_WARY_STRENGTH, _FIRM_STRENGTH = UNITY // 16, UNITY // 2


def may_place(screened: Screened, strength: Strength, levels: NDArray[Any]) -> NDArray[np.bool_]:
    """The hops that can tell how the band lies.

    Rest, less a channel, can pass for a gesture on a turned band. So during a fault it takes a
    level that would be a firm contraction of the weakest gesture.
    """
    firm = strength.floor - (-_FIRM_STRENGTH << STRENGTH_BITS) // max(1, int(strength.gains.max()))
    return np.asarray(screened.sound & (~screened.faulty | (levels.astype(float) >= firm)))


class Acceptance:
    def __init__(self, rules: Smoothing, rest: int | None, strength: Strength) -> None:
        self._rules, self._rest, self._strength = rules, rest, strength
        self.held: int | None = None  # the class accepted at the last hop
        self._releasing: int | None = None  # the gesture accepted last,
        self._release = 0  # and the hops for which it holds others back
        self._left_out, self._over_limit = 0, False
        self._faulty = True  # at the last hop; a fault from the start interrupts nothing
        self._shaken = False  # nothing has been accepted since a fault began

    def begin(self, screened: Screened, hop: int) -> bool:
        """Whether what the filter has seen still counts.

        A channel is found to have failed a little after it did, so a young gesture may be its work;
        and one that comes back may not fit what the filter has gathered without it. A fault adds no
        evidence, so only rest or a firm gesture settles what all the channels had left in doubt.
        """
        left_out, sound, self._over_limit, faulty = (values[hop].item() for values in screened)
        if faulty and not self._faulty and self._release <= _YOUNG_HOPS:
            self._shaken = self._rest is not None
        trusted = sound and (left_out == self._left_out or self._release > _YOUNG_HOPS)
        self._left_out, self._faulty = left_out, faulty
        if not trusted:
            self.held, self._releasing, self._release = None, None, 0
        return bool(trusted)

    def step(
        self, label: int, filtered: Sequence[float], novel: bool, level: float, restlike: bool
    ) -> bool:
        """Whether the filter's best class is the output.

        Its probabilities are in Q15, and ``level`` is that of the channels in use. A hop is
        ``restlike`` when rest explains it best at some placement. That starts no gesture: rest
        tells nothing of the placement, and on a turned band it can pass for one.
        """
        accepted = self._strong_enough(label, level) and self._accepts(label, filtered, novel)
        accepted = accepted and not (restlike and label not in (self.held, self._rest))
        self._shaken = self._shaken and not accepted
        self.held = label if accepted else None
        if accepted and label != self._rest:
            held_for = self._release + 1 if label == self._releasing else 1
            self._releasing, self._release = label, min(held_for, self._rules.release_hops)
        else:
            self._release = max(0, self._release - 1)
        return accepted

    def _strong_enough(self, label: int, level: float) -> bool:
        if label == self._rest or not (self._left_out or self._shaken):
            return True
        least = _FIRM_STRENGTH if self._shaken else _WARY_STRENGTH
        above = level - self._strength.floor
        return above * int(self._strength.gains[label]) >= least << STRENGTH_BITS

    def _accepts(self, label: int, filtered: Sequence[float], novel: bool) -> bool:
        own, gesture = filtered[label], label != self._rest
        if label != self.held:
            return not novel and (self._may_start(label, filtered) if gesture else own >= _HALF)
        if gesture and self._left_out:
            return own >= _WARY_HOLD
        # With little evidence two classes drift towards a half, but never under it.
        return own >= _HALF + novel * (_HALF // len(filtered))

    def _may_start(self, gesture: int, filtered: Sequence[float]) -> bool:
        own, resting = filtered[gesture], 0 if self._rest is None else filtered[self._rest]
        if self._over_limit or (self._left_out and (own < _WARY_LEAD or resting > _WARY_REST)):
            return False  # a failing channel may be all there is to this gesture
        if self._release and gesture != self._releasing:
            return own >= _NEAR_CERTAIN  # a hand that lets go passes through other gestures
        return own >= self._rules.least_lead and resting <= self._rules.most_rest
