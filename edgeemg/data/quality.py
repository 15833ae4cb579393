"""Signs that a recording will train badly: dead, railed and mains-heavy channels, and more."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.data import shared_signal
from edgeemg.data.dataset import Dataset
from edgeemg.data.duplicates import identical_groups
from edgeemg.data.envelopes import looks_like_envelope
from edgeemg.data.label_checks import label_warnings
from edgeemg.data.recording import digest
from edgeemg.feedback import log

_LEAST_FRAMES = 16
_RAILED_SHARE = 0.01  # of the samples, at a channel's highest or lowest value
_LEAST_LEVELS = 32  # a coarser signal sits at its extremes without being clipped
_DEAD_RATIO = 1e-3  # of the median channel's standard deviation
_MAINS_HZ = (50, 60)
_MAINS_HARMONICS = 3
_MAINS_SHARE = 0.3  # of the power above _DRIFT_HZ
_DRIFT_HZ = 10.0
_SPECTRUM_SEGMENTS = 32  # seconds of a long recording that are looked at
_SLOW_STEP = 0.05  # from one sample to the next, in standard deviations
_SLOW_FRAMES = 20_000
_HELD_SHARE = 0.2  # of the rows, beyond those that are equal by chance
_HELD_APART = 64  # rows, at which any equality is chance
_HELD_RECORDINGS = 16
_IMBALANCE = 3.0  # largest class over smallest


class Problem(NamedTuple):
    channel: int  # from 0
    kind: str  # "dead", "railed", "mains" or "slow"
    detail: str  # follows "Channel 3 ..." in a sentence


def channel_problems(
    samples: NDArray[Any], rate_hz: float, envelope: bool = False
) -> list[Problem]:
    """What is wrong with the channels of one array of frames × channels."""
    if len(samples) < _LEAST_FRAMES:
        return []
    by_channel = np.array(samples.T, np.float64, order="C")
    spreads, lows, highs = by_channel.std(axis=1), by_channel.min(axis=1), by_channel.max(axis=1)
    faint = _DEAD_RATIO * float(np.median(spreads))
    hum = {} if envelope else _mains(by_channel, rate_hz)
    problems = []
    for channel, values in enumerate(by_channel):
        if lows[channel] == highs[channel]:
            problems.append(_flat(channel, float(values[0])))
        elif spreads[channel] < faint:
            problems.append(Problem(channel, "dead", "is dead: nearly flat beside the others"))
        else:
            problems += _railed(channel, values, envelope)
            problems += [Problem(channel, "mains", hum[channel])] if channel in hum else []
    return problems


def _flat(channel: int, value: float) -> Problem:
    top = abs(value) + (value > 0)
    if top >= 128 and np.log2(top).is_integer() and (value < 0 or value % 2):
        return Problem(channel, "railed", f"is railed, and so dead: stuck at {value:.10g}")
    return Problem(channel, "dead", f"is dead: flat at {value:.10g}")


def _railed(channel: int, values: NDArray[np.float64], envelope: bool) -> list[Problem]:
    low, high = values.min(), values.max()
    # An envelope rests on its floor.
    at_rail = values == high if envelope else (values == high) | (values == low)
    share = float(np.mean(at_rail))
    if share < _RAILED_SHARE or at_rail.sum() < _LEAST_FRAMES / 2:
        return []
    levels = np.unique(values)
    if len(levels) < _LEAST_LEVELS and (share < 0.5 or high - low < _LEAST_LEVELS):
        return []
    return [Problem(channel, "railed", f"is railed: {share:.0%} of its samples are clipped")]


def _mains(by_channel: NDArray[np.float64], rate_hz: float) -> dict[int, str]:
    """What to say of each channel that is mostly hum."""
    channels, frames = by_channel.shape
    size = min(frames, round(rate_hz))
    if size < rate_hz / 5:
        return {}
    segments = by_channel[:, : frames // size * size].reshape(channels, -1, size)
    segments = segments[:, :: -(-segments.shape[1] // _SPECTRUM_SEGMENTS)]
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * np.hanning(size))
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=1)
    hertz = np.fft.rfftfreq(size, 1 / rate_hz)
    band = hertz > _DRIFT_HZ
    total, found = np.maximum(power[:, band].sum(axis=1), 1e-300), {}
    for mains in reversed(_MAINS_HZ):
        harmonic = np.clip(np.rint(hertz / mains), 1, _MAINS_HARMONICS)
        apart = np.abs(hertz - mains * harmonic) / hertz[1]  # in bins
        lines, beside = band & (apart <= 1.5), band & (apart > 1.5) & (apart <= 5)
        if not lines.any() or not beside.any():
            continue
        shares = (power[:, lines].sum(axis=1) - power[:, beside].mean(axis=1) * lines.sum()) / total
        for channel in np.flatnonzero(shares > _MAINS_SHARE).tolist():
            found[channel] = f"is mains-heavy: {shares[channel]:.0%} of its power is {mains} Hz hum"
    return found


def _slow_channels(samples: NDArray[Any]) -> list[Problem]:
    """Columns that move far more smoothly than their neighbours, as a motion sensor's do."""
    if len(samples) < _LEAST_FRAMES:
        return []
    head = np.array(samples[:_SLOW_FRAMES].T, np.float64, order="C")
    steps, spread = np.diff(head).std(axis=1), head.std(axis=1)
    if not np.any(steps > 4 * _SLOW_STEP * spread):
        return []
    slow = np.flatnonzero((steps > 0) & (steps < _SLOW_STEP * spread)).tolist()
    return [Problem(channel, "slow", "changes too slowly for EMG") for channel in slow]


_ADVICE = {
    "slow": "If it is another kind of sensor, leave it out with --channels.",
    "dead": "Check the electrode, or leave it out with --channels.",
    "railed": "Check the electrode's contact, or lower the gain.",
    "mains": "Check the electrode's contact and the ground, and use a notch filter.",
}


def class_frames(dataset: Dataset) -> dict[str, int]:
    frames: Counter[str] = Counter()
    for recording in dataset.recordings:
        for span in recording.spans:
            frames[span.label] += span.stop - span.start
    return {label: frames[label] for label in dataset.labels}


def dataset_warnings(dataset: Dataset) -> list[str]:
    return [
        *_signal_warnings(dataset),
        *_imbalance(dataset),
        *_copies(dataset),
        *_overlaps(dataset),
    ]


def warn_of_data(dataset: Dataset) -> None:
    """Before training: what is wrong with the channels in use, and with the labels."""
    for warning in _signal_warnings(dataset):
        log.warning(warning)


def warn_of_envelope(dataset: Dataset) -> None:
    """Before a study, all of whose figures would be of the wrong filters."""
    if warning := _envelope_warning(dataset):
        log.warning(warning)


def _envelope_warning(dataset: Dataset) -> str | None:
    if dataset.envelope or not looks_like_envelope(dataset):
        return None
    return (
        f"{dataset.recordings[0].source or 'The signal'} looks like an envelope: it stays "
        "above zero, and its level rises and falls. It was taken as raw EMG, whose filters "
        "remove that level. If the sensor rectifies or smooths, give --envelope."
    )


def _signal_warnings(dataset: Dataset) -> list[str]:
    if warning := _envelope_warning(dataset):
        as_envelope = Dataset(tuple(replace(one, envelope=True) for one in dataset.recordings))
        return [warning, *_signal_warnings(as_envelope)]
    held = _held_rows(dataset)
    return [*_channel_warnings(dataset, bool(held)), *held, *label_warnings(dataset)]


def _held_rows(dataset: Dataset) -> list[str]:
    """A logger that is faster than its sensor writes each sample several times."""
    rows = repeats = by_chance = moves = jumps = 0
    step = len(dataset.recordings) // _HELD_RECORDINGS + 1
    for recording in dataset.recordings[::step] if not dataset.envelope else ():
        head = recording.samples[:_SLOW_FRAMES]
        if len(head) > 2 * _HELD_APART:
            steps = np.abs(np.diff(head.astype(np.float64), axis=0))
            sizes = steps.sum(axis=1)
            rows, repeats = rows + len(sizes), repeats + int(np.sum(sizes == 0))
            by_chance += int((head[_HELD_APART:] == head[:-_HELD_APART]).all(axis=1).sum())
            # A smooth signal repeats too, but about as often as it moves by its smallest step.
            moves += int(np.sum(sizes > 0))
            jumps += int(np.sum(sizes > 1.5 * steps[steps > 0].min(initial=np.inf)))
    smallest = moves - jumps
    if not moves or repeats - by_chance - smallest <= _HELD_SHARE * rows or smallest > jumps:
        return []
    return [
        f"{repeats / rows:.0%} of the rows only repeat the one before, so the signal is about "
        f"{float(f'{dataset.rate_hz * moves / rows:.2g}'):g} Hz, not {dataset.rate_hz:g} Hz. A "
        "model fits only a device that repeats its samples alike; better, log each sample once."
    ]


def _channel_warnings(dataset: Dataset, held: bool) -> list[str]:
    cases = defaultdict(list)
    for recording in dataset.recordings:
        problems = channel_problems(recording.samples, dataset.rate_hz, dataset.envelope)
        if held:  # a peak that is written ten times has not clipped
            fresh = recording.samples[
                np.diff(recording.samples, axis=0, prepend=np.nan).any(axis=1)
            ]
            problems = [problem for problem in problems if problem.kind != "railed"]
            problems += [p for p in channel_problems(fresh, dataset.rate_hz) if p.kind == "railed"]
        if not dataset.envelope and not recording.channel_names:
            problems += _slow_channels(recording.samples)
        for problem in problems:
            cases[problem.channel, problem.kind].append((problem.detail, recording.source))
    total, warnings = len(dataset.recordings), []
    for (channel, kind), found in sorted(cases.items()):
        # Hum or drift is most of any channel at rest, so it counts only where it is the rule.
        if kind in ("mains", "slow") and len(found) <= total / 3:
            continue
        detail, source = found[0]
        where = f" in {source} ({len(found)} of {total} recordings are)" if total > 1 else ""
        name = dataset.channel_names[channel]
        warnings.append(f"Channel {channel + 1} ({name}) {detail}{where}. {_ADVICE[kind]}")
    return warnings


def _imbalance(dataset: Dataset) -> list[str]:
    frames = class_frames(dataset)
    if not frames:
        return []
    most, least = max(frames, key=frames.__getitem__), min(frames, key=frames.__getitem__)
    if frames[most] <= _IMBALANCE * frames[least]:
        return []
    return [
        f"Class imbalance: '{most}' has {frames[most] / frames[least]:.1f} times the samples of "
        f"'{least}'. Judge a model by its balanced accuracy, or record more of the small classes."
    ]


def _copies(dataset: Dataset) -> list[str]:
    groups = identical_groups(dataset.recordings)
    if not groups:
        return []
    shown = "; ".join(" = ".join(group[:4]) for group in groups[:5])
    more = f"; and {len(groups) - 5} more sets" if len(groups) > 5 else ""
    return [
        f"Identical recordings: {shown}{more}. Remove the copies: a test on data that was also "
        "trained on looks better than it is."
    ]


def _overlaps(dataset: Dataset) -> list[str]:
    """Shared signal, other than between files that are named as identical."""
    recordings = dataset.recordings
    pairs = shared_signal.between_repetitions(recordings, shared_signal.find_repeats(recordings))
    digests = {index: digest(recordings[index].samples) for index in set().union(*pairs)}
    pairs = [(a, b) for a, b in pairs if a == b or digests[a] != digests[b]]
    if not pairs:
        return []
    return [
        f"{shared_signal.named(recordings, pairs)}. Remove any copies, since a split cannot have "
        "the same samples on both sides. Sliding windows only lose their overlap there."
    ]
