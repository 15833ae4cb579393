"""One unbroken stretch of signal and its labels."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_BLOCK_FRAMES = 4096


class Span(NamedTuple):
    """Samples ``start`` to ``stop`` (exclusive) hold one repetition of one gesture."""

    start: int
    stop: int
    label: str
    rep: str


@dataclass(frozen=True, eq=False)
class Recording:
    """Evenly sampled signal with no gap. A file with gaps becomes several recordings."""

    samples: NDArray[Any]  # frames × channels, finite; any real dtype
    rate_hz: float
    unit: str | None = None  # "V", "mV", "uV", "counts" (ADS1298), or None when unknown
    spans: tuple[Span, ...] = ()  # in order, not overlapping; samples outside are unlabelled
    tags: Mapping[str, str] = field(default_factory=dict)  # subject, session, ...
    channel_names: tuple[str, ...] = ()
    envelope: bool = False  # already rectified and smoothed
    source: str = ""  # the file, as messages should name it
    first_frame: int = 0  # where this stretch starts in its file
    synthetic: bool = False  # made up, not recorded from a person
    ring: bool = False  # the channels go round the limb in order, evenly spaced
    values: NDArray[Any] | None = None  # frames × outputs: continuous targets, finite
    value_names: tuple[str, ...] = ()
    # Of its file, below the folder that was named: only for trying a pattern before it is advised.
    _relative_path: str = field(default="", repr=False, kw_only=True)


def digest(samples: NDArray[Any]) -> str:
    """SHA-256 of the shape and the values, whatever type they are stored in."""
    state = hashlib.sha256(repr(samples.shape).encode())
    for start in range(0, len(samples), _BLOCK_FRAMES):
        # Adding zero turns -0.0 into 0.0.
        block = samples[start : start + _BLOCK_FRAMES].astype(np.float64) + 0.0
        state.update(block.astype("<f8", copy=False).tobytes())
    return state.hexdigest()
