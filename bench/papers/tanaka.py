"""Tanaka et al. 2022: sliding-window normalisation, on own and other people's data, on 3DC.

    python bench/papers/tanaka.py [--jobs N] [--step-ms 50]

As in the paper, each feature is tried alone, with 500 ms for the window and for normalisation.
The step is four times the paper's, to save time. An interrupted run resumes.
"""

import argparse
import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import edgeemg
from edgeemg.spec.weighting import WEIGHTINGS

DATA = Path(os.environ.get("EDGEEMG_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
PATTERN = "Participant{subject}/{session}/EMG/3dc_EMG_gesture_{rep}_{label}.txt"
FEATURES = ("mav", "mwl", "drms", "stft", "swt")
DIVISIONS = ("ed2", "ed3", "ed4", "od2", "od3", "od4")
WITH_AND_WITHOUT = ("none", "swn")
WINDOW_MS = 500
LATER_SESSION = "session=test"
MIXED_TRIALS = "rep=1,3"  # of both sessions: the paper splits its trials 1:1 throughout


class Bench:
    def __init__(self, jobs: int, step_ms: float) -> None:
        whole = edgeemg.load(DATA / "3dc", rate=1000, pattern=PATTERN)
        # One file of participant 1 is shorter than the window.
        self._data = edgeemg.Dataset(
            tuple(r for r in whole.recordings if len(r.samples) >= WINDOW_MS * r.rate_hz / 1000)
        )
        self._options = {"jobs": jobs, "step_ms": step_ms, "normalize_ms": WINDOW_MS}

    def sweep(
        self, grid: Mapping[str, Sequence[Any]], test: str = LATER_SESSION, **options: Any
    ) -> edgeemg.Sweep:
        grid = {"window_ms": [WINDOW_MS], "normalize": WITH_AND_WITHOUT, **grid}
        return edgeemg.sweep(self._data, grid, "tanaka", test=test, **self._options, **options)


def scores(result: edgeemg.Sweep, protocol: str, **settings: Any) -> list[float]:
    cells = [cell for cell in result.under(protocol) if settings.items() <= cell.settings.items()]
    return [100 * cell.accuracy for cell in cells]


def columns(result: edgeemg.Sweep) -> list[tuple[str, str]]:
    return [(p, kind) for p in result.protocols for kind in result.axes["normalize"]]


def print_header(title: str, result: edgeemg.Sweep) -> None:
    print(f"\n| {title} | {' | '.join(f'{p}, {kind}' for p, kind in columns(result))} |")
    print("|---" * (len(columns(result)) + 1) + "|")


def print_row(name: str, values: Iterable[float]) -> None:
    print(f"| {name} | {' | '.join(f'{value:.1f}' for value in values)} |", flush=True)


def print_means(name: str, result: edgeemg.Sweep, **settings: Any) -> None:
    found = (scores(result, p, normalize=kind, **settings) for p, kind in columns(result))
    print_row(name, map(np.mean, found))


def by_feature(bench: Bench) -> None:
    result = bench.sweep({"normalize": (*WITH_AND_WITHOUT, "swn-shared"), "features": FEATURES})
    print_header("Feature", result)
    for feature in FEATURES:
        print_means(feature, result, features=feature)
    print_means("mean", result)
    print()
    for test in result.comparisons:
        if test.axis == "normalize":
            print(f"{test.protocol}: {test.first} against {test.second}, p = {test.p_adjusted:.3f}")


def by_window_shape(bench: Bench) -> None:
    for key, values in (("weighting", tuple(WEIGHTINGS)), ("division", DIVISIONS)):
        result = bench.sweep({key: values}, features="mav")
        print_header(f"MAV, {key}", result)
        for value in values:
            print_means(value, result, **{key: value})


def by_people(bench: Bench) -> None:
    result = bench.sweep({}, features="mav", people=(1, 3, 5))
    print_header("People", result)
    print_means("MAV", result)


def divided_in_three(bench: Bench) -> None:
    for test in (LATER_SESSION, MIXED_TRIALS):
        result = bench.sweep({"features": FEATURES}, test, protocol="own", division="ed3")
        print_header(f"Tested on {test}", result)
        print_means("ED3, mean of the features", result)


def as_in_the_paper(bench: Bench) -> None:
    """Sessions are mixed, and each feature takes the window that does best on the test data."""
    result = bench.sweep({"features": FEATURES, "window_ms": (300, WINDOW_MS)}, MIXED_TRIALS)
    print_header("The paper's protocol", result)
    best = [
        [max(scores(result, protocol, normalize=kind, features=name)) for name in FEATURES]
        for protocol, kind in columns(result)
    ]
    print_row("mean of the features", map(np.mean, best))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--step-ms", type=float, default=200)
    arguments = parser.parse_args()
    logging.getLogger("edgeemg").setLevel(logging.ERROR)
    bench = Bench(arguments.jobs, arguments.step_ms)
    for study in (by_feature, by_window_shape, by_people, as_in_the_paper, divided_in_three):
        study(bench)


if __name__ == "__main__":
    main()
