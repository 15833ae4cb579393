"""What goes wrong between the skin and the converter, added to a signal by arithmetic.

Sizes are multiples of the signal's own level in a contraction, so they suit any scale and unit.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.data.units import COUNT_MAX
from edgeemg.errors import InputError

_LEVEL_SECONDS = 0.1
_LEVEL_PERCENTILE = 90
_PAST_ANY_RAIL = 64 * COUNT_MAX
_STEP = 1000.0  # for a level of 200 µV, this and the next four are 200 mV,
_NOISE = 2.0  # 400 µV RMS,
_HUM = 0.5  # 100 µV,
_MOTION = 10.0  # 2 mV
_OFF = 0.005  # and 1 µV RMS
_MOTION_HZ = 5.0


@dataclass(frozen=True)
class Scene:
    """The signal that faults are added to, in counts."""

    rate_hz: float
    level: float
    offsets: Floats  # each electrode's own, which stays with it
    envelope: bool = False
    mains_hz: float = 50.0


def level_of(signals: Iterable[NDArray[Any]], rate_hz: float, envelope: bool = False) -> float:
    """The RMS over the channels that the loudest tenth of the time passes."""
    powers = []
    for signal in signals:
        length = min(len(signal), max(2, round(_LEVEL_SECONDS * rate_hz)))
        blocks = signal[: len(signal) // length * length].reshape(-1, length, signal.shape[1])
        own = np.mean(np.square(blocks, dtype=float), axis=1) if envelope else blocks.var(axis=1)
        powers.append(own.mean(axis=1))
    return max(1.0, float(np.sqrt(np.percentile(np.concatenate(powers), _LEVEL_PERCENTILE))))


class _Stretch(NamedTuple):
    signal: Floats  # frames × channels, less the offsets
    seconds: Floats  # a column, since the fault began
    scene: Scene
    rng: np.random.Generator

    def plus(self, wave: Floats, size: float) -> Floats:
        """An envelope gains the wave's power."""
        added = size * self.scene.level * wave
        return np.hypot(self.signal, added) if self.scene.envelope else self.signal + added

    def noise(self) -> Floats:
        white = self.rng.standard_normal(self.signal.shape)
        return np.abs(1 + white / 4) if self.scene.envelope else white

    def wave(self, hertz: float) -> Floats:
        """Each electrode picks up its own share."""
        shares = np.random.default_rng(0).uniform(0.5, 1.5, self.signal.shape[1])
        return np.asarray(shares * np.sin(2 * np.pi * hertz * self.seconds))


def _hum(stretch: _Stretch, _: float) -> Floats:
    if stretch.scene.envelope:
        return stretch.plus(np.ones(1), _HUM)
    # An eighth of a turn on, so that it shows even at twice its frequency.
    mains = stretch.scene.mains_hz
    return stretch.plus(stretch._replace(seconds=stretch.seconds + 1 / 8 / mains).wave(mains), _HUM)


def _step(stretch: _Stretch, _: float) -> Floats:
    """Away from the nearer rail, and short of the other."""
    size = min(_STEP * stretch.scene.level, 0.75 * COUNT_MAX)
    return stretch.signal + np.where(stretch.scene.offsets > 0, -size, size)


class _Kind(NamedTuple):
    change: Callable[[_Stretch, float], Floats]
    takes: str | None  # what its value is
    default: float = 0  # as a channel, 0 is all of them


KINDS = {
    "flat": _Kind(lambda s, _: np.zeros_like(s.signal), "channel", 1),
    "rail": _Kind(lambda s, _: np.full_like(s.signal, _PAST_ANY_RAIL), "channel", 1),
    "step": _Kind(_step, "channel", 1),
    "noise": _Kind(lambda s, _: s.plus(s.noise(), _NOISE), "channel", 1),
    "hum": _Kind(_hum, "channel"),
    "motion": _Kind(lambda s, _: s.plus(s.wave(_MOTION_HZ), _MOTION), "channel"),
    "gain": _Kind(lambda s, factor: s.signal * factor, "factor", 0.5),
    "turn": _Kind(lambda s, steps: np.roll(s.signal, int(steps), axis=1), "electrodes", 1),
    "mirror": _Kind(lambda s, _: s.signal[:, ::-1], None),
    "off": _Kind(lambda s, _: _OFF * s.scene.level * s.noise(), None),
}


@dataclass(frozen=True)
class SignalFault:
    name: str  # in KINDS
    value: float | None = None  # None for its usual one; channels count from 1

    def check(self, channels: int) -> None:
        takes, value = KINDS[self.name].takes, self.value
        if takes == "channel" or value is None:
            check_channel(self.name, value, channels)
        elif takes == "electrodes" and value != int(value):
            raise _refusal(self.name, "a whole number of electrodes", value)
        elif takes == "factor" and value <= 0:
            raise _refusal(self.name, "a factor above 0", value)
        elif takes is None:
            raise _refusal(self.name, "no value", value)

    def apply(
        self, counts: NDArray[Any], seconds: Floats, scene: Scene, rng: np.random.Generator
    ) -> NDArray[np.int32]:
        """Frames × channels with the fault, which began ``seconds`` before each frame.

        The result may be past the rails: clipping is the converter's job.
        """
        kind = KINDS[self.name]
        value = kind.default if self.value is None else self.value
        chosen = (
            np.s_[int(value) - 1 : int(value)] if kind.takes == "channel" and value else np.s_[:]
        )
        offsets = scene.offsets[chosen]
        own = replace(scene, offsets=offsets)
        stretch = _Stretch(counts[:, chosen] - offsets, seconds[:, None], own, rng)
        faulty = counts.astype(np.int32)
        changed = np.rint(kind.change(stretch, value) + offsets)
        faulty[:, chosen] = changed.clip(-_PAST_ANY_RAIL, _PAST_ANY_RAIL)
        return faulty


def check_channel(name: str, value: float | None, channels: int) -> None:
    if value is not None and value not in range(1, channels + 1):
        raise _refusal(name, f"a channel from 1 to {channels}", value)


def _refusal(name: str, wanted: str, value: float) -> InputError:
    return InputError(f"The fault {name} takes {wanted}, not {value:g}. Correct --fault.")
