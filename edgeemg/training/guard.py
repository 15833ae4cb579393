"""Sets the guard's limits from the training recordings. It needs no labels."""

import math

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.data.dataset import Dataset
from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.definitions.guard import Watches, probes, rises, swings, watch
from edgeemg.feedback import log
from edgeemg.model.tables.guard import (
    DEAD,
    ENDLESS,
    MAX_HOLD,
    SETTLING_BITS,
    SPAN_BITS,
    EnvelopeGuard,
    Guard,
    cadence,
)
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.text import listing

# Quantiles rather than extremes, so that one glitch in training does not blunt the guard.
_LOUD_QUANTILE = 0.995
_GAP_QUANTILE = 0.999
_LOUDER = 8  # times the RMS of a loud window: past any change of effort
_ALWAYS_LOUD = COUNT_MAX / 3  # an RMS under that of a sign left unextended
_WIDER = 4  # times a wide gap
_LEAST_GAP = 0.75  # of the RMS of a loud window
_STEEPER = 3  # times a steep rise of an envelope
_REST_QUANTILE = 0.05
_FLATTER = 4  # times narrower than the quietest watch
_DEAD_SHARE = 0.99
_COARSE_STEPS = 2  # a watch within this many of the converter's steps is nearly flat
_DRIFT = 1 / 16  # of the range in training: how far a resting level may move on another day
_NOTABLE_SHARE = 0.01
_SWINGING_SHARE = 0.0015  # of watches, each of which withdraws several hops


def fit_guard(
    preprocessor: Preprocessor, dataset: Dataset, energies: Floats, warn: bool = True
) -> Guard | None:
    """``energies`` are those of every window: hops × channels. None if no watch fits the data."""
    geometry = preprocessor.geometry
    probed = [
        preprocessor.to_counts(probes(geometry, r.samples), r.unit) for r in dataset.recordings
    ]
    each = [watch(one) for one in probed if len(one)]
    if not each or not len(energies):
        return None
    seen = Watches(*map(np.concatenate, zip(*each, strict=True)))
    dead = np.mean(seen.low == seen.high, axis=0) >= _DEAD_SHARE
    live = ~dead | dead.all()
    low, high, gap = (values[:, live] for values in seen)
    rms = np.sqrt(energies[:, live] / geometry.window) / preprocessor.conditioning.gain
    loud, quiet = np.quantile(rms.max(axis=1), _LOUD_QUANTILE), rms.min()
    most_rms = min(_LOUDER * loud, max(_ALWAYS_LOUD, 2 * loud)) * preprocessor.conditioning.gain
    live_probes = np.concatenate(probed)[..., live]
    rails = _rails(preprocessor, live_probes)
    calm = _calm_levels(preprocessor, live_probes, low, high)
    clearing = math.ceil(_reach(preprocessor) / cadence(geometry).length)
    patience = _patience(preprocessor, each, calm, live, clearing)
    if warn and calm[0] > calm[1]:
        _warn_of_flat_stretches(preprocessor, seen, live)
    guard = Guard(
        flat_span=int(min((high - low).min(), quiet) / _FLATTER),
        calm_low=calm[0],
        calm_high=calm[1],
        patience=np.where(dead, DEAD, patience).astype(np.uint8),
        rail_low=rails[0],
        rail_high=rails[1],
        widest_gap=int(
            min(max(_WIDER * np.quantile(gap, _GAP_QUANTILE), _LEAST_GAP * loud), 1 << SPAN_BITS)
        ),
        most_energy=min(math.ceil(most_rms**2 * geometry.window), (1 << 63) - 1),
        clearing=min(clearing, MAX_HOLD),
        clean_bits=min(max(0, int(quiet).bit_length() - 2), SPAN_BITS),
        settling=min(_settling(preprocessor), MAX_HOLD << SETTLING_BITS),
    )
    return _for_envelope(guard, each, seen, live) if preprocessor.envelope else guard


def _for_envelope(
    guard: Guard, each: list[Watches], seen: Watches, live: NDArray[np.bool_]
) -> EnvelopeGuard:
    steep = np.quantile(np.concatenate([rises(one) for one in each])[:, live], _GAP_QUANTILE)
    lowest = min(seen.low.min(), 0)
    return EnvelopeGuard(
        **vars(guard),
        steepest=int(min(max(_STEEPER * steep, guard.widest_gap / 2), 1 << SPAN_BITS)),
        floor=int(max(lowest - (seen.high.max() - lowest) * _DRIFT, COUNT_MIN)),
        rest=int(np.quantile(seen.low[:, live], _REST_QUANTILE, axis=0).max()),
    )


def _rails(preprocessor: Preprocessor, probed: NDArray[np.int32]) -> tuple[int, int]:
    """Another converter's rails are not known, but they lie at or past all that it gave."""
    if preprocessor.ads1298_scale:
        return COUNT_MIN, COUNT_MAX
    low, high = COUNT_MIN if preprocessor.envelope else int(probed.min()), int(probed.max())
    if swings(probed, (low, high)).any(axis=1).mean() <= _SWINGING_SHARE:
        return low, high
    # Sound signal swings between its extremes too, so one rail is put out of its reach.
    return (low, high + 1) if high < COUNT_MAX else (COUNT_MIN, COUNT_MAX)


def _calm_levels(
    preprocessor: Preprocessor, probed: NDArray[np.int32], low: Floats, high: Floats
) -> tuple[int, int]:
    """Where sound signal may stand still: an envelope's floor, or rest on a coarse converter."""
    flats = low[low == high]
    if preprocessor.envelope and len(flats) and np.quantile(flats, 0.99) <= np.quantile(low, 0.01):
        return int(flats.min()), int(flats[flats <= np.quantile(low, 0.5)].max())
    steps = np.abs(np.diff(probed, axis=1))
    still = high - low <= _COARSE_STEPS * steps[steps > 0].min(initial=1 << SPAN_BITS)
    if not preprocessor.envelope:
        still &= (low > low.min()) & (high < high.max()) & (high > low)
    if not still.any():
        return COUNT_MAX, COUNT_MIN
    drift = (high.max() - low.min()) * _DRIFT
    lowest = 1 if low[still].min() > 0 else COUNT_MIN  # zero stays a fault where rest is above it
    return int(max(low[still].min() - drift, lowest)), int(
        min(high[still].max() + drift, COUNT_MAX)
    )


def _patience(
    preprocessor: Preprocessor,
    each: list[Watches],
    calm: tuple[int, int],
    live: NDArray[np.bool_],
    window: int,
) -> NDArray[np.int64]:
    """Twice the longest calm run, and without end if training had a whole window of it."""
    longest = np.zeros(preprocessor.channels, np.int64)
    for low, high, _ in each:
        flat = (low == high) & (calm[0] <= low) & (high <= calm[1])
        counted = np.cumsum(flat, axis=0)
        runs = counted - np.maximum.accumulate(np.where(flat, 0, counted), axis=0)
        longest = np.maximum(longest, runs.max(axis=0))
    # Any channel of an envelope may reach the floor; one raw channel alone may have dropped out.
    usual = longest[live].max() if preprocessor.envelope else int(np.median(longest[live]))
    longest = np.maximum(longest, usual)
    return np.where(longest >= window, ENDLESS, np.clip(2 * longest - 1, 1, ENDLESS))


def _reach(preprocessor: Preprocessor) -> int:
    """Frames for which a sample has a say in decisions, besides the filters and the vote."""
    geometry = preprocessor.geometry
    hops = geometry.trailing_hops + (geometry.onset_hold_hops if geometry.onset else 0)
    return (geometry.span + hops * geometry.step) * geometry.decimation


def _settling(preprocessor: Preprocessor) -> int:
    """Watches in Q8 in which the slowest filter's ringing halves."""
    frames, decimation = 0.0, 1
    for step in preprocessor.conditioning.steps:
        decimation *= step.decimation
        if step.is_biquad and (radius := np.abs(np.roots(step.denominator)).max()) > 0:
            frames = max(frames, -decimation / math.log2(radius))
    return math.ceil(frames / cadence(preprocessor.geometry).length * (1 << SETTLING_BITS))


def _warn_of_flat_stretches(
    preprocessor: Preprocessor, seen: Watches, live: NDArray[np.bool_]
) -> None:
    shares = np.mean(seen.low == seen.high, axis=0) * live
    if shares.max() > _NOTABLE_SHARE:
        log.warning(
            "Flat or railed for up to %.0f%% of the training data: %s. The model gives no decision "
            "while that lasts. Record again, or leave the channel out with --channels.",
            100 * shares.max(),
            listing(
                [preprocessor.channel_names[c] for c in np.flatnonzero(shares > _NOTABLE_SHARE)]
            ),
        )
