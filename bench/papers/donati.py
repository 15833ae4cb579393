"""Donati et al. 2023: accuracy on later days, with and without calibration.

    python bench/papers/donati.py

A model is trained on day 1. Each later day is calibrated on its first two repetitions and tested
on repetitions that neither has seen. Figures are balanced accuracies of the integer pipeline.
"""

import argparse
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import train_test_split

import edgeemg
from edgeemg.reference.classifiers import classify
from edgeemg.spec.config import as_config
from edgeemg.training.preprocessor import fit_preprocessor
from edgeemg.training.train import fit_on_windows, resolve, scaled_windows

DATA = Path(os.environ.get("EDGEEMG_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
METHODS = ("cca", "refit", "auto")
COLUMNS = ("day 1", "uncalibrated", *METHODS)
CALIBRATION = "rep=1,2"

Scores = dict[str, list[float]]


class Study(NamedTuple):
    load: Callable[[], edgeemg.Dataset]
    test: str  # on every day; the rest of day 1 trains


def thirty_day() -> edgeemg.Dataset:
    pattern = "sub{subject}/day{session}/D*M{label}T{rep}.csv"
    return edgeemg.load(DATA / "longterm_myo_30day", rate=200, pattern=pattern)


def kaufmann() -> edgeemg.Dataset:
    """Each gesture was held once a sitting, so its quarters stand in for repetitions."""
    pattern = "S{subject}_D{session}_C{label}.csv"
    whole = edgeemg.load(DATA / "kaufmann_multiday", rate=2048, pattern=pattern)
    quarters = [
        (samples, recording.spans[0].label, rep, recording.tags)
        for recording in whole.recordings
        for rep, samples in enumerate(np.array_split(recording.samples, 4), 1)
    ]
    arrays, labels, reps, tags = map(list, zip(*quarters, strict=True))
    return edgeemg.Dataset.from_arrays(arrays, whole.rate_hz, labels, reps=reps, tags=tags)


STUDIES = {
    "30-day": Study(thirty_day, "rep=3,4"),
    "UniBo": Study(lambda: edgeemg.load(DATA / "unibo_inail"), "rep=6-11"),
    "Kaufmann": Study(kaufmann, "rep=3,4"),
}


def days(data: edgeemg.Dataset) -> Iterator[list[edgeemg.Dataset]]:
    for person in data.group_by("subject").values():
        yield list(person.group_by("session").values())


def later_day(
    model: edgeemg.Model, day: edgeemg.Dataset, test: edgeemg.Dataset
) -> dict[str, float]:
    kept = day.select(CALIBRATION)
    models = {method: edgeemg.calibrate(model, kept, method).model for method in METHODS}
    models["uncalibrated"] = model
    return {
        name: edgeemg.evaluate(own, test).balanced_outputs_right for name, own in models.items()
    }


def sound(data: edgeemg.Dataset, preset: str, test: str) -> Scores:
    scores = defaultdict(list)
    for first, *later in days(data):
        training, held_out = first.split(test)
        model = edgeemg.train(training, preset)
        scores["day 1"].append(edgeemg.evaluate(model, held_out).balanced_outputs_right)
        for day in later:
            for name, score in later_day(model, day, day.select(test)).items():
                scores[name].append(score)
    return scores


def as_in_the_paper(data: edgeemg.Dataset) -> Scores:
    """Day 1's windows are shuffled 80/20, and a later day is scored whole. Both leak."""
    scores = defaultdict(list)
    for first, *later in days(data):
        fitted = fit_preprocessor(resolve(as_config("donati"), first), first)
        preprocessor = fitted.preprocessor
        scaler, windows = scaled_windows(fitted, first, first.labels)
        rows = np.arange(len(windows.targets))
        sides = train_test_split(rows, test_size=0.2, random_state=0, stratify=windows.targets)
        training, test = (windows.take(np.sort(side)) for side in sides)
        model = fit_on_windows(preprocessor, first.labels, scaler, training)
        found = classify(model.classifier, test.values, len(first.labels)).labels
        scores["day 1"].append(float(np.mean(found == test.targets)))
        for day in later:
            for name, score in later_day(model, day, day).items():
                scores[name].append(score)
    return scores


def print_row(name: str, preset: str, scores: Scores) -> None:
    first, *means = (100 * np.mean(scores[column]) for column in COLUMNS)
    cells = [f"{mean:.1f} ({100 * mean / first:.1f})" for mean in means]
    worst = 100 * min(np.subtract(scores["cca"], scores["uncalibrated"]))
    print(f"| {name} | `{preset}` | {first:.1f} | {' | '.join(cells)} | {worst:+.1f} |", flush=True)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    logging.getLogger("edgeemg").setLevel(logging.ERROR)
    print("Percent, and in brackets percent of day 1.\n")
    print(f"| Data | Preset | {' | '.join(COLUMNS)} | cca's worst day, against uncalibrated |")
    print("|---" * (len(COLUMNS) + 3) + "|")
    print_row("30-day, the paper's protocol", "donati", as_in_the_paper(thirty_day()))
    for name, study in STUDIES.items():
        data = study.load()
        for preset in ("donati", "default"):
            print_row(name, preset, sound(data, preset, study.test))


if __name__ == "__main__":
    main()
