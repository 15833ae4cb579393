"""cnn-small in int8 against its float form, from each 3DC person's first session to the second.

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


def measure(person: int, folder: Path | None) -> tuple[float, ...]:
    first, second = sessions(person)
    start = time.process_time()
    model = train(first, "cnn-small")
    seconds = time.process_time() - start
    if folder:
        model.save(folder / f"person{person}.emg")
    result = evaluate(model, second)
    return result.accuracy, result.float_accuracy, result.agreement, seconds


def main(folder: Path | None) -> bool:
    row = "| {} | {:.2%} | {:.2%} | {:.2%} | {:.0f} |"
    print("| Person | int8 | Float | Agreement | CPU seconds to train |")
    results = []
    for person in PEOPLE:
        results.append(measure(person, folder))
        print(row.format(person, *results[-1]), flush=True)
    means = np.mean(results, axis=0)
    print(row.format("Mean", *means))
    return bool(means[0] >= LEAST_ACCURACY and means[1] - means[0] <= MOST_LOSS)


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]) if sys.argv[1:] else None))
