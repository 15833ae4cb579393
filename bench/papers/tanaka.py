"""Tanaka et al. 2022: sliding-window normalisation, on own and other people's data, on 3DC.

    python bench/papers/tanaka.py [--step-ms 50]

As in the paper, each feature is tried alone, with 500 ms for the window and for normalisation.
The step is five times the paper's, to save time. For the same reason the core extracts each
pipeline's features once, where `edgeemg sweep` would do so for every fit.
"""

import argparse
import logging
import os
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ranksums

import edgeemg
from edgeemg.reference.classifiers import classify
from edgeemg.reference.scaling import scale_features
from edgeemg.spec.config import as_config
from edgeemg.spec.weighting import WEIGHTINGS
from edgeemg.training.classifiers import Examples, fit_classifier
from edgeemg.training.preprocessor import fit_preprocessor
from edgeemg.training.scaling import fit_scaler
from edgeemg.training.train import resolve
from edgeemg.training.windows import labelled_windows

DATA = Path(os.environ.get("EDGEEMG_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
PATTERN = "Participant{subject}/{session}/EMG/3dc_EMG_gesture_{rep}_{label}.txt"
FEATURES = ("mav", "mwl", "drms", "stft", "swt")
DIVISIONS = ("ed2", "ed3", "ed4", "od2", "od3", "od4")
OWN, OTHERS = 0, 5  # the number of other people trained on
WITH_AND_WITHOUT = tuple(product((OWN, OTHERS), ("none", "swn")))
LATER_SESSION = "session=test"
MIXED_TRIALS = "rep=1,3"  # of both sessions: the paper splits its trials 1:1 throughout


class Extract:
    """The integer features of one pipeline, for each person's training and test recordings."""

    def __init__(self, data: edgeemg.Dataset, test: str, **settings: Any) -> None:
        config = as_config("tanaka").with_settings({"normalize_ms": 500, **settings})
        self._preprocessor, self._classes = (
            fit_preprocessor(resolve(config, data), data).preprocessor,
            len(data.labels),
        )
        self._people = [
            [labelled_windows(self._preprocessor, side, data.labels) for side in person.split(test)]
            for person in data.group_by("subject").values()
        ]

    def accuracies(self, feature: str, others: int) -> NDArray[np.float64]:
        """Each person's, in percent. Each run of neighbours trains a model that the rest test."""
        count, found = len(self._people), [[] for _ in self._people]
        columns = [f":{feature}" in name for name in self._preprocessor.input_names]
        for first in range(count):
            trainers = [(first + step) % count for step in range(max(others, 1))]
            testers = [i for i in range(count) if (i in trainers) == (others == OWN)]
            for tester, score in zip(testers, self._trial(columns, trainers, testers), strict=True):
                found[tester].append(score)
        return 100 * np.mean(found, axis=1)

    def _trial(self, columns: list[bool], trainers: list[int], testers: list[int]) -> list[float]:
        values = np.concatenate([self._people[i][0].values[:, columns] for i in trainers])
        targets = np.concatenate([self._people[i][0].targets for i in trainers])
        scaler, preprocessor = fit_scaler(values), self._preprocessor
        inputs = scale_features(scaler, values)
        examples = Examples(inputs, targets, targets, self._classes, preprocessor.channels)
        table = fit_classifier(preprocessor.spec.classifier, examples).table
        scores = []
        for test in (self._people[i][1] for i in testers):
            found = classify(table, scale_features(scaler, test.values[:, columns]), self._classes)
            scores.append(float(np.mean(found.labels == test.targets)))
        return scores


class Bench(NamedTuple):
    data: edgeemg.Dataset
    step_ms: float

    @cache  # noqa: B019
    def extract(self, normalize: str, test: str = LATER_SESSION, **settings: Any) -> Extract:
        settings = {"window_ms": 500, "step_ms": self.step_ms, **settings}
        return Extract(self.data, test, normalize=normalize, **settings)


def print_header(title: str, columns: Sequence[tuple[int, str]] = WITH_AND_WITHOUT) -> None:
    names = [f"{'other' if others else 'own'}, {kind}" for others, kind in columns]
    print(f"\n| {title} | {' | '.join(names)} |\n{'|---' * (len(names) + 1)}|")


def print_row(name: str, values: Iterable[Any]) -> None:
    print(f"| {name} | {' | '.join(f'{np.mean(value):.1f}' for value in values)} |", flush=True)


def by_feature(bench: Bench) -> None:
    columns, rows = list(product((OWN, OTHERS), ("none", "swn", "swn-shared"))), []
    print_header("Feature", columns)
    for feature in FEATURES:
        rows.append([bench.extract(kind).accuracies(feature, others) for others, kind in columns])
        print_row(feature, rows[-1])
    means = dict(zip(columns, np.mean(rows, axis=0), strict=True))
    print_row("mean", means.values())
    tests = [(others, kind) for others, kind in columns if kind != "none"]
    print()
    for others, kind in tests:
        p_value = ranksums(means[others, kind], means[others, "none"]).pvalue * len(tests)
        print(f"{others} others, {kind} against none: corrected p = {min(1, p_value):.3f}")


def by_window_shape(bench: Bench) -> None:
    print_header("MAV with")
    shapes = [("weighting", name) for name in WEIGHTINGS] + [("division", d) for d in DIVISIONS]
    for key, value in shapes:
        found = (
            bench.extract(kind, features="mav", **{key: value}).accuracies("mav", others)
            for others, kind in WITH_AND_WITHOUT
        )
        print_row(value, found)


def by_people(bench: Bench) -> None:
    print_header("MAV, people trained on", WITH_AND_WITHOUT[2:])
    for others in (1, 3, OTHERS):
        found = (bench.extract(kind).accuracies("mav", others) for kind in ("none", "swn"))
        print_row(str(others), found)


def divided_in_three(bench: Bench) -> None:
    print_header("ED3, mean of the features", [(OWN, "swn")])
    for test in (LATER_SESSION, MIXED_TRIALS):
        extract = bench.extract("swn", test, division="ed3")
        print_row(f"tested on {test}", [[extract.accuracies(name, OWN) for name in FEATURES]])


def as_in_the_paper(bench: Bench) -> None:
    """Sessions are mixed, and each feature takes the window that does best on the test data."""

    def best(feature: str, others: int, kind: str) -> float:
        extracts = (bench.extract(kind, MIXED_TRIALS, window_ms=ms) for ms in (300, 500))
        return max(extract.accuracies(feature, others).mean() for extract in extracts)

    print_header("The paper's protocol")
    found = ([best(name, *column) for name in FEATURES] for column in WITH_AND_WITHOUT)
    print_row("mean of the features", found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step-ms", type=float, default=250)
    step_ms = parser.parse_args().step_ms
    logging.getLogger("edgeemg").setLevel(logging.ERROR)
    bench = Bench(edgeemg.load(DATA / "3dc", rate=1000, pattern=PATTERN), step_ms)
    for study in (by_feature, by_people, by_window_shape, divided_in_three, as_in_the_paper):
        study(bench)


if __name__ == "__main__":
    main()
