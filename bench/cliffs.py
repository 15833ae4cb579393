"""The cost of `reference` and `everyday --ring` on an emulated M4 as one thing at a time changes.

python -m bench.cliffs [PRESET ...] [AXIS ...]

A cliff would show as a cost for each sample, or for each filter section, far above its neighbours'.
"""

import sys
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from edgeemg import Model, profile, train
from edgeemg.data.synthetic import LABELS, synthetic_dataset
from edgeemg.target.costs import Profile

_REFERENCE: dict[str, Sequence[int]] = {
    "rate_hz": (250, 500, 1000, 1259, 2000, 2048, 4000, 8000),
    "order": (1, 2, 3, 4, 6, 8),
    "harmonics": (1, 2, 4, 8, 16),
    "channels": (1, 2, 3, 8, 16, 64),
    "block": (1, 2, 3, 7, 10, 17, 25, 49, 50, 51, 200),
}
_EVERYDAY: dict[str, Sequence[int]] = {
    "rate_hz": (250, 1000, 1259, 2000, 2048, 4000),
    "channels": (3, 4, 7, 8, 9, 12, 15, 16),
    "classes": (2, 5, 8, 9, 16),
    "block": (1, 10, 33, 50, 99, 100),
}
AXES = {"reference": _REFERENCE, "everyday": _EVERYDAY}


class Point(NamedTuple):
    preset: str
    rate_hz: int = 2000
    order: int = 2
    harmonics: int = 1
    channels: int = 8
    classes: int = len(LABELS)
    block: int | None = None


@cache
def _model(point: Point) -> Model:
    band = {"kind": "bandpass", "low_hz": 20, "high_hz": min(450, 0.45 * point.rate_hz)}
    filters = [band | {"order": point.order}, {"kind": "notch", "harmonics": point.harmonics}]
    labels = [*LABELS, *map(str, range(point.classes))][: point.classes]
    ring = point.preset == "everyday"
    data = synthetic_dataset(point.channels, point.rate_hz, labels, 2, 1.0, ring=ring)
    return train(data, {"preset": point.preset, "filters": filters})


@cache
def _cost(point: Point) -> Profile:
    return profile(_model(point._replace(block=None)), compiler="zig", block=point.block)


def _row(preset: str, axis: str, value: int) -> str:
    point = Point(preset)._replace(**{axis: value})
    model, cost = _model(point._replace(block=None)), _cost(point)
    samples, sections = (
        model.channels * model.step_frames,
        len(model.preprocessor.conditioning.steps),
    )
    total = cost.instructions_per_hop or 0
    a_section = cost.stages["filter"].instructions / samples / sections
    figures = f"{total:,} | {total / samples:.1f} | {a_section:.1f} | {cost.ram_bytes:,}"
    return f"| {preset} | {axis} | {value} | {figures} |"


def main(names: list[str]) -> None:
    axes = set(names) - AXES.keys()
    if unknown := axes.difference(*AXES.values()):
        sys.exit(f"{min(unknown)} is no preset and no axis.")
    print("| Preset | Axis | Value | Instructions a hop | A sample | A sample and section | RAM |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for preset in [name for name in names if name in AXES] or AXES:
        for axis, values in AXES[preset].items():
            for value in values if axis in axes or not axes else ():
                print(_row(preset, axis, value), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
