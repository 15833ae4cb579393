"""Faults that `simulate --fault` can switch on and off: the converter's, and the signal's."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgeemg.data.signal_faults import KINDS, Scene, SignalFault, check_channel, level_of
from edgeemg.errors import InputError
from edgeemg.virtual.ads_families import ADS1298, ADS1299
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.wearer import Counts, Wearer

# The attribute of the converter's model, and its value with the fault.
FAULTS: dict[str, tuple[str, object]] = {
    "no-chip": ("chip_id", None),
    "ads1298": ("chip_id", ADS1298),
    "ads1299": ("chip_id", ADS1299),
    "drdy-stuck": ("stuck", True),
    "corrupt-frame": ("corrupt_frames", 1),
}
_LEAD_OFF = "lead-off"
_NAMES = (*KINDS, _LEAD_OFF, *FAULTS)

_NUMBER = r"\d{1,9}(?:\.\d+)?"
_SYNTAX = re.compile(rf"({'|'.join(_NAMES)})(?::(-?{_NUMBER}))?(?:@({_NUMBER})(?:-({_NUMBER}))?)?")
_SAMPLE_SECONDS = 30  # of the wearer, which set the faults' sizes


@dataclass(frozen=True)
class Fault:
    name: str
    start: float
    stop: float
    value: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Fault":
        if found := _SYNTAX.fullmatch(text):
            value = None if found[2] is None else float(found[2])
            fault = cls(found[1], float(found[3] or 0), float(found[4] or math.inf), value)
            if fault.start < fault.stop and (value is None or fault.name not in FAULTS):
                return fault
        raise InputError(
            f"There is no fault {text!r}. Use one of {', '.join(_NAMES)}, and if you like add "
            "its channel or size and the seconds that it lasts, as in lead-off@2-5 or flat:3@2."
        )


def schedule(faults: Sequence[Fault], armband: VirtualArmband, twin: Wearer) -> None:
    """``twin`` is a wearer like the armband's, whose signal is used up to size the faults."""
    info = armband.image.info
    for fault in faults:
        if fault.name in FAULTS:
            _switch(fault, armband)
        elif fault.name == _LEAD_OFF:
            check_channel(fault.name, fault.value, info["channels"])
            _lift(fault, armband)
        else:
            SignalFault(fault.name, fault.value).check(info["channels"])
    if of_signal := [fault for fault in faults if fault.name in KINDS]:
        sample = twin.read(_SAMPLE_SECONDS * info["rate_hz"])
        scene = Scene(info["rate_hz"], level_of([sample], info["rate_hz"]), sample.mean(axis=0))
        armband.ads.wearer = _Afflicted(armband, of_signal, scene)


def _switch(fault: Fault, armband: VirtualArmband) -> None:
    attribute, faulty = FAULTS[fault.name]
    ads, cpu = armband.ads, armband.cpu
    sound = getattr(ads, attribute)
    cpu.at(fault.start, lambda: setattr(ads, attribute, faulty), outlives_reset=True)
    cpu.at(fault.stop, lambda: setattr(ads, attribute, sound), outlives_reset=True)


def _lift(fault: Fault, armband: VirtualArmband) -> None:
    ads, cpu, bit = armband.ads, armband.cpu, 1 << int(fault.value or 1) - 1
    for seconds, mask in ((fault.start, bit), (fault.stop, 0)):

        def change(mask: int = mask) -> None:
            ads.lead_off_p = ads.lead_off_p & ~bit | mask

        cpu.at(seconds, change, outlives_reset=True)


class _Afflicted(Wearer):
    """The armband's wearer, with faults on the way to the converter."""

    def __init__(self, armband: VirtualArmband, faults: Sequence[Fault], scene: Scene) -> None:
        self._wearer, self._cpu, self._scene = armband.ads.wearer, armband.cpu, scene
        # The band moves under the electrodes, so a failed one stays the same channel.
        self._faults = sorted(faults, key=lambda fault: KINDS[fault.name].takes == "channel")
        self._rng = np.random.default_rng(0)

    def cue(self, label: str) -> None:
        self._wearer.cue(label)

    def read(self, frames: int) -> Counts:
        counts = self._wearer.read(frames)
        times = self._cpu.now + np.arange(frames) / self._scene.rate_hz
        for fault in self._faults:
            if (struck := (fault.start <= times) & (times < fault.stop)).any():
                own = SignalFault(fault.name, fault.value)
                faulty = own.apply(counts, times - fault.start, self._scene, self._rng)
                counts = np.where(struck[:, None], faulty, counts)
        return counts
