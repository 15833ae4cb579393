"""Checks that recordings and arrays suit a preprocessor."""

import math
import shlex
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.data.units import VOLTS_PER_UNIT
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.spec.geometry import Geometry
from edgeemg.text import listing

_RATE_TOLERANCE = 0.025  # the ADS1298's own oscillator can be this far out
_RATE_NOTICED = 0.01  # this much moves a mains notch by half a hertz


def require_dataset(data: object) -> None:
    if not isinstance(data, Dataset):
        raise InputError("Give a Dataset, from edgeemg.load or edgeemg.Dataset.from_arrays.")


def check_data(preprocessor: Preprocessor, dataset: Dataset) -> None:
    require_dataset(dataset)
    source = dataset.recordings[0].source or "The data"
    if dataset.channels != preprocessor.channels:
        raise InputError(
            f"{source} has {dataset.channels} channels, but the model takes "
            f"{preprocessor.channels}. Pick the same channels as in training with --channels, or "
            "train a model on this data."
        )
    if not math.isclose(dataset.rate_hz, preprocessor.rate_hz, rel_tol=_RATE_TOLERANCE):
        raise InputError(
            f"{source} is sampled at {dataset.rate_hz:g} Hz, but the model takes "
            f"{preprocessor.rate_hz:g} Hz. Check --rate, or train a model on this data."
        )
    if not math.isclose(dataset.rate_hz, preprocessor.rate_hz, rel_tol=_RATE_NOTICED):
        log.warning(
            "The data is sampled at %g Hz and the model takes %g Hz, so its filters and windows "
            "are that far out. Check --rate.",
            dataset.rate_hz,
            preprocessor.rate_hz,
        )
    names = dataset.channel_names
    if is_moved_band(preprocessor, names):
        names = preprocessor.channel_names
    if names != preprocessor.channel_names and sorted(names) == sorted(preprocessor.channel_names):
        raise InputError(
            f"{source} has the model's channels in another order. Put them in order with "
            f"--channels {shlex.quote(','.join(preprocessor.channel_names))}."
        )
    if names != preprocessor.channel_names and set(names) & set(preprocessor.channel_names):
        log.warning(
            "The channels are %s, but the model was trained on %s. Check --channels.",
            *map(listing, (names, preprocessor.channel_names)),
        )
    if (dataset.unit is None) != (preprocessor.unit is None):
        unknown = "This data" if preprocessor.unit else "The training data"
        log.info("%s states no unit, so both are taken to be in the same one.", unknown)
    check_lengths(preprocessor.geometry, dataset)


def check_lengths(geometry: Geometry, dataset: Dataset) -> None:
    """Refuse a file too short for one window. Short pieces of a longer file are passed over."""
    extents: dict[str, int] = defaultdict(int)
    for number, recording in enumerate(dataset.recordings, 1):
        name = recording.source or f"Recording {number}"
        extents[name] = max(extents[name], recording.first_frame + len(recording.samples))
    for name, frames in extents.items():
        refuse_short(geometry, name, frames)
    longest = max(dataset.recordings, key=lambda recording: len(recording.samples))
    refuse_short(geometry, f"Each unbroken stretch of {longest.source}", len(longest.samples))


def refuse_short(geometry: Geometry, name: str, frames: int) -> None:
    if not geometry.hops(frames):
        raise InputError(
            f"{name} is shorter than the window: it has {frames} samples, and one window takes "
            f"{geometry.span * geometry.decimation} ({1000 * geometry.span / geometry.rate_hz:g} "
            "ms). Leave it out, check --rate, or train with a shorter --window-ms."
        )


def as_frames(samples: ArrayLike, channels: int) -> NDArray[Any]:
    """A Python caller's samples as an array of frames × channels."""
    if isinstance(samples, Dataset | Recording):
        raise InputError("Give an array of frames × channels, such as a recording's .samples.")
    try:
        frames = np.asarray(samples)
    except ValueError as error:
        raise InputError("The samples have ragged rows. Give frames × channels.") from error
    if frames.ndim == 1 and (channels == 1 or len(frames) in (0, channels)):
        frames = frames.reshape(-1, channels)
    if frames.ndim != 2 or frames.shape[1] != channels:
        raise InputError(
            f"The samples have shape {frames.shape}, but the model takes {channels} channels. "
            f"Give an array of frames × {channels}."
        )
    if frames.dtype.kind not in "iuf":
        raise InputError(f"The samples are of type {frames.dtype}. Give real numbers.")
    return frames


def check_unit(unit: str | None) -> str | None:
    if unit is not None and unit not in VOLTS_PER_UNIT:
        raise InputError(f"There is no unit {unit!r}. Choose from {', '.join(VOLTS_PER_UNIT)}.")
    return unit


def is_moved_band(preprocessor: Preprocessor, names: tuple[str, ...]) -> bool:
    """Whether these are the model's channels turned or mirrored, and it follows such a band."""
    own = preprocessor.channel_names
    turns = (own[turn:] + own[:turn] for turn in range(len(own)))
    follows = getattr(preprocessor.spec.classifier, "ring", False)
    return follows and any(names in (turned, turned[::-1]) for turned in turns)
