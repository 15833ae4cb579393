"""A signal that takes the guard to each side of its limits."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.model.tables.guard import PROBES, SWINGING_PROBES, EnvelopeGuard, Guard, cadence
from edgeemg.model.tables.preprocessor import Preprocessor

_MOST_WATCHES = 24  # of recovery


def failing_channels(guard: Guard, preprocessor: Preprocessor) -> NDArray[np.int32]:
    """Sound noise, in which each failure is on a lower channel than the last, so it is named."""
    length, stride, first = cadence(preprocessor.geometry)
    swing = guard.flat_span + 1  # just not flat
    start = first + (PROBES - 1) * stride + 1 - length
    lead = -(-preprocessor.geometry.span * preprocessor.geometry.decimation // length) + 1
    # Each is two watches' offset from a sound channel's level, and their swing.
    failures = [
        (guard.widest_gap + 2 * (swing // 2), swing),
        (0, swing - 1),
        (guard.widest_gap + 2 * swing + 1, swing),
        (guard.rail_high, 0),
        (guard.rail_low, 0),
    ]
    # The first is no fault, and the second so slight that there is time to see it lapse.
    pause = min(guard.clearing + 3, _MOST_WATCHES)
    places = np.cumsum([lead, 4, pause + 2, 2, 2])
    time = np.arange(start + (places[-1] + 3) * length) - start
    high = (length - 1 - time % length) // stride % 2
    counts = np.tile(high * swing, (preprocessor.channels, 1)).T
    for number, ((offset, size), place) in enumerate(zip(failures, places, strict=True)):
        during = (time // length - place) // 2 == 0
        counts[during, max(0, min(preprocessor.channels, len(failures)) - 1 - number)] = (
            offset + high[during] * size
        )
    return counts.clip(COUNT_MIN, COUNT_MAX).astype(np.int32, order="C")


def inspected_channels(guard: Guard, preprocessor: Preprocessor) -> NDArray[np.int32] | None:
    """The same for the checks of an envelope or a narrow converter, if the guard has either."""
    length, stride, first = cadence(preprocessor.geometry)
    sound = np.arange(PROBES) % 2 * (guard.flat_span + 1)

    def spike(to: int) -> NDArray[np.int64]:
        return np.where(np.arange(PROBES) == 1, to, sound)

    def swinging(railed: int) -> NDArray[np.int64]:
        rails = np.where(sound, guard.rail_high, guard.rail_low)
        return np.where(np.arange(PROBES) < railed, rails, rails.mean().astype(int))

    # One watch's probes each: two that just pass, then two that just fail.
    if isinstance(guard, EnvelopeGuard):
        cases = [*map(spike, (guard.steepest, guard.floor, guard.steepest + 1, guard.floor - 1))]
    elif (span := guard.lopsided_span) is not None:
        cases = [spike(span), swinging(SWINGING_PROBES - 1)]
        cases += [spike(span + 1), swinging(SWINGING_PROBES)]
    else:
        return None
    lead = -(-preprocessor.geometry.span * preprocessor.geometry.decimation // length) + 1
    probes = np.tile(sound[:, None], (lead + 3 * len(cases), 1, preprocessor.channels))
    for number, case in enumerate(cases):
        probes[
            lead + 3 * number, :, max(0, min(preprocessor.channels, len(cases)) - 1 - number)
        ] = case
    time = np.maximum(np.arange(first + len(probes) * length) - first, 0)
    counts = probes[time // length, np.minimum(time % length // stride, PROBES - 1)]
    return np.asarray(counts.clip(COUNT_MIN, COUNT_MAX), np.int32)
