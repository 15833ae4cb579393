"""The estimated response time beside steps spliced from 3DC: python -m bench.response"""

import logging
from typing import Any

import numpy as np

import edgeemg
from bench.classifiers.people import PEOPLE, sessions
from edgeemg.target.costs import Profile
from edgeemg.target.response import with_response

_PIPELINES: tuple[tuple[str, dict[str, Any]], ...] = (
    ("hudgins", {}),
    ("default", {}),
    ("default", {"vote": 5}),
    ("everyday", {}),
    ("everyday", {"decision.gate": True}),
)


def estimate(model: edgeemg.Model) -> float:
    """Without the converter and the computing, which a played step lacks."""
    free = Profile(
        target="",
        hops=0,
        cycles_per_hop=0,
        mean_cycles_per_hop=0,
        cycles_source="estimated",
        clock_mhz=1,
        hop_ms=1,
        window_ms=1,
    )
    return with_response(free, model, converter_frames=0).response_ms


def step_times_ms(model: edgeemg.Model, data: edgeemg.Dataset, phases: int = 4) -> list[float]:
    """From rest straight into the middle of each contraction. Infinite if it is never output."""
    rest, rng = model.summary()["rest"], np.random.default_rng(0)
    resting = data.select({"label": rest}).recordings[0].samples
    times = []
    for recording in data.split({"label": rest})[0].recordings:
        for phase in (np.arange(phases) + 0.5) / phases:
            before = resting[: len(resting) // 2 + int(phase * model.step_frames)]
            middle = recording.samples[
                len(recording.samples) // 3 + rng.integers(model.window_frames) :
            ]
            middle = middle - middle.mean(axis=0) + before.mean(axis=0)  # one electrode offset
            frames = (
                decision.frame - len(before)
                for decision in edgeemg.predict(model, np.vstack([before, middle]))
                if decision.label == recording.spans[0].label and decision.frame > len(before)
            )
            times.append(1000 * next(frames, np.inf) / model.rate_hz)
    return times


def main() -> None:
    logging.getLogger("edgeemg").setLevel(logging.ERROR)
    people = [sessions(person) for person in PEOPLE]
    print("| Pipeline | Estimated | Played: median | Quartiles |\n|---|---|---|---|")
    for preset, settings in _PIPELINES:
        trials = [(edgeemg.train(train, preset, **settings), test) for train, test in people]
        times = [
            time for model, test in trials for time in step_times_ms(model, test.select("rep=1"))
        ]
        low, median, high = np.percentile(times, [25, 50, 75], method="nearest")
        mean = np.mean([estimate(model) for model, _ in trials])
        name = f"`{preset}` {settings or ''}"
        print(
            f"| {name} | {mean:.0f} | {median:.0f} | {low:.0f} to {high:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
