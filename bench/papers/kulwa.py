"""Kulwa et al. 2022: accuracy against window overlap and kernel size, on NinaPro DB5.

    python bench/papers/kulwa.py --minutes 30

The classes are rest and the first four movements of subject 1. Each cell is trained twice: on a
shuffled 70% of the windows, as in the paper, and on repetitions 1, 3, 4 and 6.
"""

import argparse
import os
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.metrics import accuracy_score, f1_score
from sklearn.model_selection import train_test_split

import edgeemg
from edgeemg.reference.classifiers import classify
from edgeemg.spec.config import Config, as_config
from edgeemg.training.preprocessor import fit_preprocessor
from edgeemg.training.train import fit_on_windows, resolve, scaled_windows

DATA = Path(os.environ.get("EDGEEMG_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
CLASSES = ("0", "1", "2", "3", "4")
KEPT_SECONDS = 2.4  # from the middle of each repetition, so that the classes are balanced
HELD_OUT = "rep=2,5"


class Cell(NamedTuple):
    window_ms: int
    overlap: float
    kernel: int

    @property
    def work(self) -> float:
        """Roughly in proportion to the training time, whatever the window."""
        return self.kernel**1.6 / (1 - self.overlap)

    @property
    def config(self) -> Config:
        settings = {"window_ms": self.window_ms, "overlap": self.overlap}
        # As in the paper, all 35 epochs run.
        settings |= {"classifier.kernel": self.kernel, "classifier.patience": 0}
        return as_config("kulwa").with_settings(settings)


class Score(NamedTuple):
    accuracy: float
    macro_f1: float
    windows: int

    def __str__(self) -> str:
        return f"{100 * self.accuracy:.1f} | {100 * self.macro_f1:.1f} | {self.windows}"


def cells() -> list[Cell]:
    """Both trends first, then the rest of the paper's grid from the cheapest up."""
    trends = [(0.0, 3), (0.75, 3), (0.0, 7), (0.0, 5), (0.5, 3), (0.25, 3), (0.75, 7), (0.75, 5)]
    first = [Cell(150, overlap, kernel) for overlap, kernel in trends]
    grid = [Cell(*cell) for cell in product((150, 125, 175), (0.0, 0.25, 0.5, 0.75), (3, 5, 7))]
    rest = [cell for cell in grid if cell not in first]
    return first + sorted(rest, key=lambda cell: (cell.window_ms != 150, cell.work))


def five_classes() -> edgeemg.Dataset:
    (recording,) = edgeemg.load(DATA / "ninapro_db5" / "S1_E1_A1.mat").recordings
    kept = round(KEPT_SECONDS * recording.rate_hz)
    pieces = {}
    for span in recording.spans:
        if span.label in CLASSES:
            start = max(span.start, (span.start + span.stop - kept) // 2)
            piece = recording.samples[start : min(start + kept, span.stop)]
            pieces.setdefault((span.label, span.rep), piece)
    labels, reps = map(list, zip(*pieces, strict=True))
    return edgeemg.Dataset.from_arrays(list(pieces.values()), recording.rate_hz, labels, reps=reps)


def shuffled(data: edgeemg.Dataset, config: Config) -> Score:
    """The paper's split. With any overlap, test windows share samples with training windows."""
    fitted = fit_preprocessor(resolve(config, data), data)
    preprocessor = fitted.preprocessor
    scaler, windows = scaled_windows(fitted, data, data.labels)
    rows = np.arange(len(windows.targets))
    sides = train_test_split(rows, test_size=0.3, random_state=0, stratify=windows.targets)
    training, test = map(windows.take, sides)
    model = fit_on_windows(preprocessor, data.labels, scaler, training)
    found = classify(model.classifier, test.values, len(data.labels)).labels
    f1 = f1_score(test.targets, found, average="macro")
    return Score(accuracy_score(test.targets, found), f1, len(found))


def by_repetition(data: edgeemg.Dataset, config: Config) -> Score:
    training, test = data.split(HELD_OUT)
    result = edgeemg.evaluate(edgeemg.train(training, config), test)
    return Score(result.accuracy, result.macro_f1, result.windows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30, help="the budget of CPU time")
    budget = 60 * parser.parse_args().minutes
    data, start, done, work = five_classes(), time.process_time(), 0, 0.0
    print(
        "| Window, ms | Overlap | Kernel | Shuffled | F1 | Windows | By repetition | F1 | Windows |"
    )
    print("|---" * 9 + "|")
    for cell in cells():
        spent = time.process_time() - start
        if done and spent * (1 + cell.work / work) > budget:
            continue
        scores = shuffled(data, cell.config), by_repetition(data, cell.config)
        row = (cell.window_ms, f"{cell.overlap:.0%}", cell.kernel, *scores)
        print("|", " | ".join(map(str, row)), "|", flush=True)
        done, work = done + 1, work + cell.work
    print(
        f"\n{done} of {len(cells())} cells in {(time.process_time() - start) / 60:.1f} CPU minutes"
    )


if __name__ == "__main__":
    main()
