"""What each integer feature means: its kernel, the sums it needs and the worth of one unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from edgeemg.model import constants
from edgeemg.model.cdata import Function
from edgeemg.spec.features import LOG
from edgeemg.spec.geometry import Geometry
from edgeemg.spec.pipeline import Spec

NORMALISED_BITS = 16  # fraction bits after division by a root
LOG_BITS = 16
MOMENT_BITS = 24
CORRELATION_BITS = 20

_NORMALISED_LOG_FLOOR = 16


class Sum(IntEnum):
    """A channel's running sums, as emg_sum_t. A model keeps them up to the last it needs."""

    SQUARES = 0
    MAGNITUDES = 1
    STEPS = 2
    COUNTS = 3
    SAMPLES = 4
    STEP_SQUARES = 5


@dataclass(frozen=True)
class Kind:
    kernel: Function
    degree: int  # the value scales with the amplitude to this power
    unit: Callable[[Geometry, range], float]  # of one integer, in signal units to that power
    last_sum: Sum = Sum.MAGNITUDES
    passes: tuple[str, ...] = ()  # beyond the amplitude pass, which always runs
    needs_samples: bool = False
    table: Callable[[Spec, Geometry], NDArray[np.int32]] | None = None


def _sums(name: str) -> Function:
    return Function(f"emg_feature_{name}", "features")


def _whole(geometry: Geometry, bins: range) -> float:
    return 1.0


_SHAPE, _STEPS = ("shape",), ("steps",)

KINDS = {
    "mav": Kind(_sums("magnitude"), 1, lambda g, _: 1 / g.part),
    "iemg": Kind(_sums("magnitude"), 1, _whole),
    "rms": Kind(_sums("root"), 1, lambda g, _: 1 / math.sqrt(g.part)),
    "var": Kind(_sums("scatter"), 2, lambda g, _: 1 / g.part, Sum.SAMPLES),
    "wl": Kind(_sums("length"), 1, _whole, Sum.COUNTS, _SHAPE),
    "mwl": Kind(_sums("length"), 1, lambda g, _: 1 / (g.part - 1), Sum.COUNTS, _SHAPE),
    "drms": Kind(
        _sums("step_root"), 1, lambda g, _: 1 / math.sqrt(g.part - 1), Sum.STEP_SQUARES, _STEPS
    ),
    "zc": Kind(_sums("crossings"), 0, _whole, Sum.COUNTS, _SHAPE),
    "ssc": Kind(_sums("turns"), 0, _whole, Sum.COUNTS, _SHAPE),
    "wamp": Kind(_sums("large_steps"), 0, _whole, Sum.STEP_SQUARES, _STEPS),
    "skewness": Kind(
        Function("emg_feature_skewness", "moments"),
        0,
        lambda g, _: math.sqrt(g.part) / (1 << MOMENT_BITS),
        needs_samples=True,
    ),
    "kurtosis": Kind(
        Function("emg_feature_kurtosis", "moments"),
        0,
        lambda g, _: g.part / (1 << MOMENT_BITS),
        needs_samples=True,
    ),
    "stft": Kind(
        Function("emg_feature_stft", "stft"),
        1,
        # The kernel sums half of each magnitude; the Hann window sums to 32.
        lambda g, bins: 2 / 32 / (len(bins) * g.stft_frames),
        needs_samples=True,
        table=constants.stft_table,
    ),
    "swt": Kind(
        Function("emg_feature_swt", "swt"),
        1,
        lambda g, _: 1 / g.part,
        needs_samples=True,
        table=lambda spec, g: constants.swt_taps(),
    ),
}


@dataclass(frozen=True)
class Column:
    """One value of each channel and view."""

    name: str
    kind: str
    bins: range  # an STFT band's; otherwise empty
    log_floor: int  # the logarithm is of at least this integer; 0 when there is no logarithm

    @property
    def log(self) -> bool:
        return self.log_floor > 0


def columns_of(spec: Spec, geometry: Geometry) -> tuple[Column, ...]:
    columns = []
    for name in spec.features:
        kind = name.removeprefix(LOG)
        if kind not in KINDS:
            continue
        bands = geometry.stft_bins if kind == "stft" else (range(0),)
        for number, bins in enumerate(bands, 1):
            floor = 0 if name == kind else _log_floor(KINDS[kind], geometry, bins)
            columns.append(Column(f"{name}{number if bins else ''}", kind, bins, floor))
    return tuple(columns)


def _log_floor(kind: Kind, geometry: Geometry, bins: range) -> int:
    """About what the signal's rounding alone would give."""
    if geometry.normalisation:
        return _NORMALISED_LOG_FLOOR
    return max(1, round(1 / kind.unit(geometry, bins)))
