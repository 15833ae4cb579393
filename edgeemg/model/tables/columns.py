"""The columns that a spec's features come to, and their integer formats."""

from dataclasses import dataclass

from edgeemg.spec.features import LOG, REGISTRY, ROOT, Extent, kind_of
from edgeemg.spec.geometry import Geometry
from edgeemg.spec.pipeline import Spec

NORMALISED_BITS = 16  # fraction bits after division by a root
LOG_BITS = 16
ROOT_BITS = 8
CORRELATION_BITS = 20

_NORMALISED_LOG_FLOOR = 16


@dataclass(frozen=True)
class Column:
    """One value of each channel and view."""

    name: str
    kind: str
    bins: range  # an STFT band's, or the one note of an analysis; otherwise empty
    log_floor: int  # the logarithm is of at least this integer; 0 when there is no logarithm
    root: bool = False

    @property
    def log(self) -> bool:
        return self.log_floor > 0


def columns_of(spec: Spec, geometry: Geometry) -> tuple[Column, ...]:
    columns = []
    for name in spec.features:
        kind = kind_of(name)
        if kind not in REGISTRY:
            continue
        form = name.removesuffix(kind) or REGISTRY[kind].form
        for suffix, bins in _values(kind, geometry).items():
            floor = _log_floor(kind, geometry, bins) if form == LOG else 0
            columns.append(Column(name + suffix, kind, bins, floor, form == ROOT))
    return tuple(columns)


def _values(kind: str, geometry: Geometry) -> dict[str, range]:
    """The bins of each of a feature's values, by what its name ends in."""
    if kind == "stft":
        return {str(number): bins for number, bins in enumerate(geometry.stft_bins, 1)}
    notes = REGISTRY[kind].notes
    if notes is None:
        return {"": range(0)}
    bins = [range(note, note + 1) for note in notes(geometry.rate_hz)]
    if len(bins) == 1:
        return {"": bins[0]}
    return {f"{'_' * kind[-1].isdigit()}{number}": own for number, own in enumerate(bins, 1)}


def jacobi_sweeps(channels: int) -> int:
    """Enough for the logarithm of a matrix of this size."""
    return 3 if channels <= 8 else (channels - 1).bit_length()


def integer_unit(kind: str, geometry: Geometry, bins: range) -> float:
    """What one integer is worth, in signal units to the power of the feature's degree."""
    return REGISTRY[kind].unit(
        Extent(geometry.part, geometry.stft_frames, len(bins), geometry.rate_hz)
    )


def _log_floor(kind: str, geometry: Geometry, bins: range) -> int:
    """About what the signal's rounding alone would give."""
    if geometry.normalisation:
        return _NORMALISED_LOG_FLOOR
    return max(1, round(1 / integer_unit(kind, geometry, bins)))
