"""The guard: which channels are held faulty at each hop, and why."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.model.tables.guard import (
    DEAD,
    ENDLESS,
    MAX_HOLD,
    PROBES,
    SETTLING_BITS,
    SLACK_BITS,
    SPAN_BITS,
    SWINGING_PROBES,
    EnvelopeGuard,
    Guard,
    cadence,
)
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.trace import FAULTS
from edgeemg.model.windows import hop_ends
from edgeemg.reference.arithmetic import Integers, energy

_RAIL, _FLAT, _JUMP = map(FAULTS.index, ("rail", "flat", "jump"))


def faults(preprocessor: Preprocessor, counts: NDArray[Any], signal: Integers) -> NDArray[np.uint8]:
    """Hops × channels of emg_fault_t, from the raw counts and the filtered signal."""
    geometry, guard = preprocessor.geometry, preprocessor.guard
    ends = hop_ends(geometry, len(signal))
    found = np.zeros((len(ends), preprocessor.channels), np.uint8)
    if guard is None or not len(ends):
        return found
    length, stride, first = cadence(geometry)
    lasts = np.arange(first + (PROBES - 1) * stride, len(counts), length)
    probes = np.clip(counts[lasts[:, None] - stride * np.arange(PROBES)], COUNT_MIN, COUNT_MAX)
    watches_done = np.searchsorted(lasts, ends * geometry.decimation).tolist()
    energies = np.array([energy(signal[end - geometry.window : end].T) for end in ends])
    stuck = _stuck_envelopes(preprocessor, guard, counts, ends * geometry.decimation)
    for channel in range(preprocessor.channels):
        probed = probes[..., channel].tolist()
        alarms = _alarms(guard, int(guard.patience[channel]), probed)
        if isinstance(guard, EnvelopeGuard):
            inspections = _envelope_faults(guard, probed)
        else:
            inspections = _converter_faults(guard, probed)
        reason = clean_at = watches = 0
        for hop, done in enumerate(watches_done):
            raised = []
            for now in range(watches + 1, done + 1):
                raised += [(now, *next(alarms)), (now, next(inspections), SPAN_BITS)]
            watches = done
            if energies[hop, channel] > guard.most_energy:
                raised.append((done, _JUMP, SPAN_BITS))
            raised.append((done, stuck[hop, channel], SPAN_BITS))
            for now, cause, bits in raised:
                if cause:
                    # The jump back from a rail or a flat line is a part of that fault.
                    reason = reason if cause == _JUMP and now < clean_at else cause
                    clean_at = max(clean_at, now + _hold(guard, bits))
            found[hop, channel] = reason if done < clean_at else 0
    return found


def first_faults(found: NDArray[np.uint8], left_out: Any = 0) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each hop's ``fault`` and ``fault_channel``. Channels count from 1."""
    heeded = found * (np.arange(1, found.shape[1] + 1) != np.reshape(left_out, (-1, 1)))
    channels = (heeded != 0).argmax(axis=1)
    fault = heeded[np.arange(len(found)), channels]
    return fault, np.where(fault, channels + 1, 0)


def _alarms(guard: Guard, patience: int, watches: list[list[int]]) -> Iterator[tuple[int, int]]:
    """Each watch's fault, if any, and the bits of the disturbance."""
    flats, stuck = 0, False
    for probes, (before, level) in zip(watches, pairwise(_levels(watches)), strict=True):
        low, high = min(probes), max(probes)
        gap = abs(level - before) - (high - low) // 2
        flat = high - low <= guard.flat_span and patience != DEAD
        flats = flats + 1 if flat else 0
        calm = guard.calm_low <= low and high <= guard.calm_high
        excused = calm and (patience == ENDLESS or (flats <= patience and not stuck))
        was_stuck, stuck = stuck, flat and not excused
        if stuck:
            cause = _RAIL if low <= guard.rail_low or high >= guard.rail_high else _FLAT
        else:
            cause = _JUMP if was_stuck or gap > guard.widest_gap else 0
        yield cause, (max(high, before) - min(low, before)).bit_length()


def _levels(watches: list[list[int]]) -> list[int]:
    """Before the first watch, then after each."""
    levels = [(min(probes) + max(probes)) // 2 for probes in watches[:1]]
    for probes in watches:
        levels.append(min(max(levels[-1], min(probes)), max(probes)))
    return levels


def _converter_faults(guard: Guard, watches: list[list[int]]) -> Iterator[int]:
    for probes, level in zip(watches, _levels(watches)[1:], strict=True):
        low, high = min(probes), max(probes)
        railed = sum(not guard.rail_low < probe < guard.rail_high for probe in probes)
        lopsided = low >= 0 or min(level - low, high - level) <= (high - low) >> SLACK_BITS
        if guard.lopsided_span is None:
            yield 0
        elif railed >= SWINGING_PROBES and low <= guard.rail_low and high >= guard.rail_high:
            yield _RAIL
        else:
            yield _JUMP if lopsided and high - low > guard.lopsided_span else 0


def _envelope_faults(guard: EnvelopeGuard, watches: list[list[int]]) -> Iterator[int]:
    before = COUNT_MAX
    for probes in watches:
        low, high = min(probes), max(probes)
        raised_from_start = before == COUNT_MAX and low > guard.rail_high
        stepped = high - min(low, before) > guard.steepest or low < guard.floor or raised_from_start
        before = guard.rest if stepped else high
        yield _JUMP if stepped else 0


def _stuck_envelopes(
    preprocessor: Preprocessor, guard: Guard, counts: NDArray[Any], ends: Integers
) -> NDArray[np.uint8]:
    """Hops × channels: the fault where the latest probes, a watch's worth, are all equal."""
    found = np.zeros((len(ends), preprocessor.channels), np.uint8)
    if not isinstance(guard, EnvelopeGuard):
        return found
    length, stride, first = cadence(preprocessor.geometry)
    times = (np.arange(first, len(counts), length)[:, None] + stride * np.arange(PROBES)).ravel()
    for hop, taken in enumerate(np.searchsorted(times, ends)):
        if taken >= PROBES:
            latest = np.clip(counts[times[taken - PROBES : taken]], COUNT_MIN, COUNT_MAX)
            level = latest[-1]
            calm = (guard.calm_low <= level) & (level <= guard.calm_high)
            stuck = (latest == level).all(axis=0) & ~calm & (guard.patience != DEAD)
            railed = (level <= guard.rail_low) | (level >= guard.rail_high)
            found[hop] = stuck * np.where(railed, _RAIL, _FLAT)
    return found


def _hold(guard: Guard, bits: int) -> int:
    ringing = -(-max(0, bits - guard.clean_bits) * guard.settling >> SETTLING_BITS)
    return min(guard.clearing + ringing, MAX_HOLD)
