"""The guard's limits, which tell a failed channel from a sound one."""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.model.cdata import Function, Pointer, Struct
from edgeemg.model.tables.base import Table, check_array, check_range
from edgeemg.spec.geometry import Geometry

PROBES = 10  # raw frames looked at in each watch
SHORTEST_WATCH_MS = 25  # longer than a peak that clips
SPAN_BITS = 24  # of the distance between two counts
SETTLING_BITS = 8  # fraction bits of Guard.settling
MAX_HOLD = 0xFFFF
ENDLESS = 254  # a patience that no run of flat watches exceeds
DEAD = 255  # the patience of a channel that was flat in training: flat is no fault at any level
SWINGING_PROBES = 9  # of a watch, at one rail or the other: more than a contraction clips
SLACK_BITS = 5  # probes are lopsided when the level lies within their range >> this of one end

_WATCH_BYTES = 16
_CONVERTER_NOTE_BYTES = 4
_ENVELOPE_NOTE_BYTES = 12


class Cadence(NamedTuple):
    """In frames. A watch is a whole number of steps, and ends where a window does."""

    length: int
    stride: int  # between its probes, of which the last is its last frame
    first_probe: int  # frames before it


def cadence(geometry: Geometry) -> Cadence:
    step, span = (n * geometry.decimation for n in (geometry.step, geometry.span))
    least = max(PROBES, round(SHORTEST_WATCH_MS * geometry.rate_hz * geometry.decimation / 1000))
    length = step * math.ceil(least / step)
    stride = length // PROBES
    return Cadence(length, stride, (span - 1 - (PROBES - 1) * stride) % length)


@dataclass(frozen=True, eq=False)
class Guard(Table):
    """Levels and distances are raw counts, and times are watches."""

    flat_span: int  # a watch whose probes lie within this is flat
    calm_low: int  # from here to calm_high, sound signal can be flat for a while
    calm_high: int
    patience: NDArray[np.uint8]  # each channel's: that while
    rail_low: int  # flat at or past one of these is called a rail
    rail_high: int
    widest_gap: int  # from a channel's level to the nearest probe, less half the probes' range
    most_energy: int  # of a window of the filtered signal
    clearing: int  # until a window holds nothing of what came before
    clean_bits: int  # the filters need no time to forget a disturbance of this many bits,
    settling: int  # and this much, in Q8, for each bit more

    @property
    def lopsided_span(self) -> int | None:
        """Three quarters of the least converter's range that holds the rails; None for 24 bits.

        Probes that are further apart, and to one side of the level or of zero, are not muscle.
        """
        if (self.rail_low, self.rail_high) == (COUNT_MIN, COUNT_MAX):
            return None
        return 3 << max(-self.rail_low - 1, self.rail_high).bit_length() >> 1

    @property
    def channel_bytes(self) -> int:
        return _WATCH_BYTES + (_CONVERTER_NOTE_BYTES if self._inspection() else 0)

    def _inspection(self) -> Struct | None:
        if self.lopsided_span is None:
            return None
        return _inspection("emg_inspect_converter", steepest=self.lopsided_span)

    def validate(self, channels: int) -> None:
        check_array("the guard's patience", self.patience, np.uint8, channels)
        for level in (self.calm_low, self.calm_high, self.rail_low, self.rail_high):
            check_range("a level of the guard", level, COUNT_MIN, COUNT_MAX)
        for distance in (self.flat_span, self.widest_gap):
            check_range("a distance of the guard", distance, 0, 1 << SPAN_BITS)
        check_range("the guard's energy", self.most_energy, 0, (1 << 63) - 1)
        check_range("the guard's clearing", self.clearing, 1, MAX_HOLD)
        check_range("the guard's clean bits", self.clean_bits, 0, SPAN_BITS)
        check_range("the guard's settling", self.settling, 0, MAX_HOLD << SETTLING_BITS)

    def lower(self, geometry: Geometry) -> Struct:
        length, stride, first_probe = cadence(geometry)
        ringing = math.ceil((SPAN_BITS - self.clean_bits) * self.settling / (1 << SETTLING_BITS))
        timing = {"first_probe": first_probe, "stride": stride}
        timing["longest_hold"] = min(self.clearing + ringing, MAX_HOLD)
        timing["pause"] = length - (PROBES - 1) * stride
        limits = {field.name: getattr(self, field.name) for field in fields(Guard)}
        limits["inspection"] = Pointer((further,)) if (further := self._inspection()) else None
        return Struct("emg_guard_t", limits | timing)


@dataclass(frozen=True, eq=False)
class EnvelopeGuard(Guard):
    """No filter takes a step out of an envelope, so one is a fault for as long as it lasts."""

    steepest: int  # rise to a watch's highest probe, from its lowest or the last watch's highest
    floor: int  # a probe under this is a jump too
    rest: int  # where the next rise starts after either

    @property
    def channel_bytes(self) -> int:
        return _WATCH_BYTES + _ENVELOPE_NOTE_BYTES

    def _inspection(self) -> Struct:
        return _inspection(
            "emg_inspect_envelope", steepest=self.steepest, floor=self.floor, rest=self.rest
        )

    def validate(self, channels: int) -> None:
        super().validate(channels)
        check_range("the guard's steepest rise", self.steepest, 0, 1 << SPAN_BITS)
        for level in (self.floor, self.rest):
            check_range("a level of the guard", level, COUNT_MIN, COUNT_MAX)


def _inspection(kernel: str, **limits: int) -> Struct:
    return Struct("emg_inspection_t", {"run": Function(kernel, "inspection"), **limits})
