"""Flexion, extension and rest from arm positions, after Tanaka et al. (2022)."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.signal import butter, sosfiltfilt

from edgeemg.array_types import Floats
from edgeemg.data.checks import check_rate
from edgeemg.data.repetitions import runs
from edgeemg.errors import InputError

_LEAST_SAMPLES = 10  # that the zero-phase filter can take
_PADDING_PERIODS = 3  # of the cutoff, in which the filter settles before a stretch begins


def elbow_labels(
    shoulder: ArrayLike,
    elbow: ArrayLike,
    hand: ArrayLike,
    rate: float,
    *,
    threshold: float = 2.0,
    cutoff_hz: float = 20.0,
    emg_rate: float | None = None,
    emg_frames: int | None = None,
    offset: float = 0.0,
) -> NDArray[np.str_]:
    """ "flexion", "extension" or "rest" for each frame, by the elbow's speed in degrees a second.

    Positions are frames × 2 or 3, in any one unit, sampled at ``rate`` Hz. With ``emg_rate`` and
    ``emg_frames``, the labels are for EMG that began ``offset`` seconds before the positions.
    The label is "" where a position is NaN or there is none.
    """
    joints = _joints(shoulder, elbow, hand)
    rate = check_rate(rate, "The positions")
    emg_rate = rate if emg_rate is None else check_rate(emg_rate, "The EMG")
    if not (0 < threshold < math.inf and 0.01 <= cutoff_hz < math.inf and math.isfinite(offset)):
        raise InputError("The threshold and the cutoff must be positive, and the offset finite.")
    velocity = np.full(len(joints), np.nan)
    for start, stop, *_ in runs(np.where(np.isfinite(elbow_angle(joints)), "seen", "")):
        if stop - start >= _LEAST_SAMPLES:
            steps = np.diff(elbow_angle(_smoothed(joints[start:stop], rate, cutoff_hz)))
            velocity[start:stop] = np.append(steps, steps[-1]) * rate
    frames = round(len(joints) * emg_rate / rate) if emg_frames is None else emg_frames
    # The nudge keeps a frame that falls exactly on a position from rounding to the one before.
    places = np.floor((np.arange(frames) / emg_rate - offset) * rate + 1e-6)
    inside = (places >= 0) & (places < len(joints))
    speed = np.full(frames, np.nan)
    speed[inside] = velocity[places[inside].astype(int)]
    cases = [speed >= threshold, speed <= -threshold, np.isfinite(speed)]
    return np.select(cases, ["flexion", "extension", "rest"], "")


def _joints(*positions: Any) -> Floats:
    """Frames × (shoulder, elbow, hand) × 3."""
    try:
        joints = np.stack([np.asarray(position, float) for position in positions], axis=1)
    except (ValueError, TypeError):
        joints = np.zeros(0)
    if joints.ndim != 3 or joints.shape[2] not in (2, 3) or len(joints) < _LEAST_SAMPLES:
        raise InputError(
            "The shoulder, elbow and hand positions must be numbers of one shape: "
            f"{_LEAST_SAMPLES} or more frames × 2 or 3 coordinates."
        )
    joints[~np.isfinite(joints)] = np.nan
    return np.pad(joints, ((0, 0), (0, 0), (0, 3 - joints.shape[2])))


def _smoothed(joints: Floats, rate: float, cutoff_hz: float) -> Floats:
    if cutoff_hz >= rate / 2:  # such samples hold nothing above the cutoff
        return joints
    padding = min(len(joints) - 1, math.ceil(_PADDING_PERIODS * rate / cutoff_hz))
    return sosfiltfilt(butter(2, cutoff_hz, fs=rate, output="sos"), joints, axis=0, padlen=padding)


def elbow_angle(joints: Floats) -> Floats:
    """In degrees, 0 for a straight arm; NaN where two markers coincide, as lost ones do at 0.

    It equals the paper's two-link inverse kinematics, and stays exact near a straight arm.
    """
    upper, fore = joints[:, 1] - joints[:, 0], joints[:, 2] - joints[:, 1]
    sine, cosine = np.linalg.norm(np.cross(upper, fore), axis=1), (upper * fore).sum(axis=1)
    return np.where((sine == 0) & (cosine == 0), np.nan, np.degrees(np.arctan2(sine, cosine)))
