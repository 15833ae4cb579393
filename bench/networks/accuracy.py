"""Networks in int8 against their float form, from each 3DC person's first session to the second.

python -m bench.networks.accuracy [FOLDER_FOR_THE_MODELS]
"""

import sys
import time
from pathlib import Path

import numpy as np

from bench.classifiers.people import PEOPLE, sessions
from edgeemg.evaluation.run import evaluate
from edgeemg.training.train import train

LEAST_ACCURACY = 0.88
MOST_LOSS = 0.01
MOST_STREAMING_LOSS = 0.005


def measure(preset: str, person: int, folder: Path | None) -> tuple[float, ...]:
    first, second = sessions(person)
    start = time.process_time()
    model = train(first, preset)
    seconds = time.process_time() - start
    if folder:
        model.save(folder / f"{preset}-person{person}.emg")
    result = evaluate(model, second)
    return result.accuracy, result.float_accuracy, result.agreement, seconds


def report(preset: str, folder: Path | None) -> tuple[float, float]:
    """The mean accuracy in int8, and in floats."""
    row = "| {} | {:.2%} | {:.2%} | {:.2%} | {:.0f} |"
    print(f"| Person, {preset} | int8 | Float | Agreement | CPU seconds to train |")
    results = []
    for person in PEOPLE:
        results.append(measure(preset, person, folder))
        print(row.format(person, *results[-1]), flush=True)
    means = np.mean(results, axis=0)
    print(row.format("Mean", *means))
    return float(means[0]), float(means[1])


def main(folder: Path | None) -> bool:
    small, stream = report("cnn-small", folder), report("cnn-stream", folder)
    return small[0] - stream[0] <= MOST_STREAMING_LOSS and all(
        int8 >= LEAST_ACCURACY and floats - int8 <= MOST_LOSS for int8, floats in (small, stream)
    )


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]) if sys.argv[1:] else None))
