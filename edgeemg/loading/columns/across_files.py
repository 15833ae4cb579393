"""Columns that pass for EMG in each file, until all the files are seen together."""

import shlex

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.recording import Span
from edgeemg.data.repetitions import label_text
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.columns.from_values import FAR_SLOWER, PLAIN_NUMBERS
from edgeemg.loading.signals import ColumnUse, Signal
from edgeemg.loading.table import Role
from edgeemg.text import listing

_LARGEST_CODE = 126  # a channel stuck at a larger number may be railed
_CODES = "one whole number for each file"
_AXES = 3
_LEAST_FRAMES, _MOST_FRAMES = 100, 20_000  # of each file, to judge its movement by
# The usual step from one sample to the next, in standard deviations.
_SMOOTH, _ROUGH = 0.1, 0.3
_ALIKE = 5  # times as large or as small


def leave_out_strays(signals: list[Signal], model_channels: int | None) -> None:
    """Take labels and motion sensors out of channels that no name or option vouches for."""
    width = signals[0].samples.shape[1]
    guessed = all(use.why == PLAIN_NUMBERS for signal in signals for use in _channels(signal))
    if not guessed or any(signal.samples.shape[1] != width for signal in signals):
        return
    titles = [use.name for use in _channels(signals[0])]
    if width != model_channels:
        _take_codes(signals, one_too_many=width - 1 == model_channels)
    if signals[0].samples.shape[1] != model_channels:
        _leave_out_motion(signals, titles)


def _channels(signal: Signal) -> list[ColumnUse]:
    return [use for use in signal.columns if use.role == Role.EMG]


def _take_codes(signals: list[Signal], one_too_many: bool) -> None:
    """A small whole number that changes only from file to file would give the answer away."""
    firsts = np.array([signal.samples[0] for signal in signals], np.float64)
    whole = (firsts == np.rint(firsts)) & (np.abs(firsts) <= _LARGEST_CODE)
    differs = np.ptp(firsts, axis=0) > 0
    differs[[0, -1]] |= one_too_many  # a model's channels show it even in a single file
    codes = [
        int(channel)
        for channel in np.flatnonzero(whole.all(axis=0) & differs)
        if all(np.all(s.samples[:, channel] == s.samples[0, channel]) for s in signals)
    ]
    if not 0 < len(codes) < firsts.shape[1]:
        return
    why = _CODES
    if len(codes) > 1 or any(signal.spans for signal in signals):
        titles = _leave_out(signals, codes, Role.OTHER, f"{why}; --label-column would use it")
        log.warning(f"Left out {titles}: {why} is not EMG. --label-column takes labels from one.")
        return
    for signal, code in zip(signals, firsts[:, codes[0]], strict=True):
        signal.spans = (Span(0, len(signal.samples), label_text(code), ""),)
    titles = _leave_out(signals, codes, Role.LABEL, why)
    log.info(f"Took the labels from '{titles}': {why}. --label-column chooses another.")


def _leave_out_motion(signals: list[Signal], numbered: list[str]) -> None:
    """Three or more slow columns at either end, beside lively ones, are a motion sensor's axes.

    So is any slow column with a name that is no muscle's. ``numbered`` is what --channels counts.
    """
    heads = [s.samples[:_MOST_FRAMES] for s in signals if len(s.samples) >= _LEAST_FRAMES]
    if not heads or heads[0].shape[1] < _AXES:
        return
    heads = heads[:: len(heads) // 32 + 1]
    slow, lively = np.mean([_movement(head.astype(np.float64)) for head in heads], axis=0) > 0.5
    axes = np.flatnonzero(slow).tolist()
    at_an_end = slow[: len(axes)].all() or slow[-len(axes) :].all()
    own = [use.name for use in _channels(signals[0])]
    named = bool(signals[0].channel_names) and not any(names.is_muscle(own[at]) for at in axes)
    named &= not signals[0].envelope  # which may well be slow
    if (len(axes) >= _AXES and at_an_end and lively.any()) or (axes and named and lively.sum() > 1):
        coded = [use.name for use in signals[0].columns if use.why == _CODES]
        numbered = [title for title in numbered if title not in coded]
        everything = _ranges([numbered.index(title) + 1 for title in own])
        if coded:
            everything += f" --label-column {shlex.quote(coded[0])}"
        titles = _leave_out(signals, axes, Role.IMU, FAR_SLOWER)
        log.warning(
            f"Left out {titles}: they change as slowly as a motion sensor. If they are EMG, give "
            f"--channels {everything}."
        )


def _ranges(numbers: list[int]) -> str:
    """As in 1-3,5."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _movement(samples: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which channels are slow, and which lively. A slower sensor's values repeat between reads."""
    steps = np.diff(samples, axis=0)
    moves, step, spread = steps != 0, steps.std(axis=0), samples.std(axis=0)
    count = moves.sum(axis=0)
    held = (count > 16) & (np.sum(moves[1:] & moves[:-1], axis=0) < 0.02 * count)
    lively, smooth = ~held & (step > _ROUGH * spread), step < _SMOOTH * spread
    if lively.any():
        # Under drift or hum, EMG keeps a fine grain about as large as its neighbours'.
        grain = np.diff(steps, axis=0).std(axis=0)
        smooth &= (grain < grain[lively].min() / _ALIKE) | (grain > grain[lively].max() * _ALIKE)
    return np.array([held | smooth, lively])


def _leave_out(signals: list[Signal], channels: list[int], role: Role, why: str) -> str:
    """Returns the columns' names."""
    titles = listing(_channels(signals[0])[channel].name for channel in channels)
    for signal in signals:
        gone = {_channels(signal)[channel].name for channel in channels}
        signal.samples = np.delete(signal.samples, channels, axis=1)
        signal.channel_names = tuple(name for name in signal.channel_names if name not in gone)
        signal.columns = tuple(
            ColumnUse(use.name, str(role), why) if use.name in gone else use
            for use in signal.columns
        )
    return titles
