"""The cost of `reference` on an emulated Cortex-M4 as one thing at a time changes.

python -m bench.cliffs [AXIS ...]

A cliff would show as a cost for each sample, or for each filter section, far above its neighbours'.
"""

import sys
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from edgeemg import Model, profile, train
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.target.costs import Profile

AXES: dict[str, Sequence[int]] = {
    "rate_hz": (250, 500, 1000, 1259, 2000, 2048, 4000, 8000),
    "order": (1, 2, 3, 4, 6, 8),
    "harmonics": (1, 2, 4, 8, 16),
    "channels": (1, 2, 3, 8, 16, 64),
    "block": (1, 2, 3, 7, 10, 17, 25, 49, 50, 51, 200),
}


class Point(NamedTuple):
    rate_hz: int = 2000
    order: int = 2
    harmonics: int = 1
    channels: int = 8
    block: int | None = None


@cache
def _model(point: Point) -> Model:
    band = {"kind": "bandpass", "low_hz": 20, "high_hz": min(450, 0.45 * point.rate_hz)}
    filters = [band | {"order": point.order}, {"kind": "notch", "harmonics": point.harmonics}]
    data = synthetic_dataset(point.channels, point.rate_hz, reps=2, seconds=1.0)
    return train(data, {"preset": "reference", "filters": filters})


@cache
def _cost(point: Point) -> Profile:
    return profile(_model(point._replace(block=None)), compiler="zig", block=point.block)


def _row(axis: str, value: int) -> str:
    point = Point()._replace(**{axis: value})
    model, cost = _model(point._replace(block=None)), _cost(point)
    samples, sections = (
        model.channels * model.step_frames,
        len(model.preprocessor.conditioning.steps),
    )
    total = cost.instructions_per_hop or 0
    a_section = cost.stages["filter"].instructions / samples / sections
    figures = f"{total:,} | {total / samples:.1f} | {a_section:.1f} | {cost.ram_bytes:,}"
    return f"| {axis} | {value} | {figures} |"


def main(axes: list[str]) -> None:
    print("| Axis | Value | Instructions a hop | A sample | A sample and section | RAM |")
    print("|---|--:|--:|--:|--:|--:|")
    for axis in axes:
        for value in AXES[axis]:
            print(_row(axis, value), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(AXES))
