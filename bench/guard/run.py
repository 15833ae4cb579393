"""What the guard withdraws from sound recordings, and what it lets through of faults at rest.

python -m bench.guard.run [PRESET ...]

Faults are added by arithmetic to each channel in turn, over the middle third of a held-out rest.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.guard.wearers import REST, Split, splits
from edgeemg import Dataset, Model, train
from edgeemg.array_types import Floats
from edgeemg.core.pipeline import Decider
from edgeemg.data.units import COUNT_MAX
from edgeemg.model.trace import NO_DECISION

_ALLOWED = 2  # extra hops that move
_RESTS = 3  # of each person
_REST_SECONDS = 1.2, 4.5  # the shortest used, and the most of one

_SWING_FRAMES = 4.3


class Levels(NamedTuple):
    least: float  # this and the next are samples of training
    peak: float
    full: float  # the model's full scale

    @property
    def wrap(self) -> float:
        """The range of the narrowest signed converter that could have given the samples."""
        return float(2 * 2 ** np.ceil(np.log2(max(self.peak, -self.least))))


FAULTS: dict[str, Callable[[Floats, Levels], Floats | float]] = {
    "zero": lambda x, at: 0.0,
    "stuck": lambda x, at: x[0],
    "stuck high": lambda x, at: at.peak / 4,
    "rail": lambda x, at: at.full,
    "own rail": lambda x, at: at.peak,
    "step": lambda x, at: x + 0.75 * at.full,
    "peak up": lambda x, at: x + at.peak,
    "peak down": lambda x, at: x - at.peak,
    "swing": lambda x, at: np.where(np.arange(len(x)) / _SWING_FRAMES % 1 < 0.5, at.peak, at.least),
    "no sign": lambda x, at: x % at.wrap,
}


def withdrawn(model: Model, data: Dataset) -> tuple[int, int]:
    """Hops with a fault, and all hops."""
    decide = Decider(model)
    faults = np.concatenate([decide(one.samples, one.unit)["fault"] for one in data.recordings])
    return np.count_nonzero(faults), len(faults)


def _rests(data: Dataset, label: str) -> list[Floats]:
    least, most = (round(seconds * data.rate_hz) for seconds in _REST_SECONDS)
    rests = [
        recording.samples[start:stop][-most:].astype(float)
        for recording in data.recordings
        for start, stop, name, _ in recording.spans
        if name == label and stop - start >= least
    ]
    return rests[:: max(1, len(rests) // _RESTS)][:_RESTS]


def extra_moves(model: Model, split: Split, label: str) -> Iterator[list[int]]:
    """For each rest and channel: the hops on which each fault moves, less those of sound signal."""
    decide, still = Decider(model), (NO_DECISION, model.labels.index(label))
    trained = np.concatenate([recording.samples for recording in split[0].recordings])
    levels = Levels(float(trained.min()), float(trained.max()), COUNT_MAX / model.counts_per_unit)

    def moves(samples: Floats) -> int:
        decide.forget_placement()
        return int(np.isin(decide(samples)["label"], still, invert=True).sum())

    for rest in _rests(split[1], label):
        sound = moves(rest)
        for channel in range(model.channels):
            # Each channel's fault starts at another phase of the hop.
            start = len(rest) // 3 + channel * model.step_frames // model.channels
            during, extra = (slice(start, start + len(rest) // 3), channel), []
            for fault in FAULTS.values():
                spoilt = rest.copy()
                spoilt[during] = fault(rest[during], levels)
                extra.append(moves(spoilt) - sound)
            yield extra


def report(preset: str, name: str, people: list[Split]) -> str:
    models = [train(training, preset) for training, _ in people]
    pairs = list(zip(models, people, strict=True))
    hops = np.array([withdrawn(model, held_out) for model, (_, held_out) in pairs])
    shares = 100 * hops[:, 0].sum() / hops[:, 1].sum(), 100 * max(hops[:, 0] / hops[:, 1])
    cells = [f"{share:.2f}" for share in shares]
    if label := REST[name]:
        extra = np.array([row for pair in pairs for row in extra_moves(*pair, label)])
        bare = [
            (replace(m, preprocessor=replace(m.preprocessor, guard=None)), split)
            for m, split in pairs
        ]
        unguarded = max(max(row) for pair in bare for row in extra_moves(*pair, label))
        cells += [
            *map(str, extra.max(axis=0)),
            f"{100 * np.mean(extra > _ALLOWED):.1f}",
            str(unguarded),
        ]
    else:
        cells += [""] * (len(FAULTS) + 2)
    return f"| {name} | `{preset}` | {' | '.join(cells)} |"


def main(presets: list[str]) -> None:
    faults = " | ".join(name.capitalize() for name in FAULTS)
    print(f"| Set | Preset | Withdrawn, % | Worst person | {faults} | Over 2, % | No guard |")
    print("|---|---" + "|--:" * (4 + len(FAULTS)) + "|")
    for name in REST:
        people = splits(name)
        for preset in presets:
            print(report(preset, name, people), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["default", "everyday"])
