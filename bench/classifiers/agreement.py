"""Each classifier in integers against its float model, on held-out 3DC sessions.

python -m bench.classifiers.agreement [PRESET]
"""

import sys
from typing import Any

import numpy as np

from bench.classifiers.people import PEOPLE, sessions
from edgeemg.evaluation.run import evaluate
from edgeemg.evaluation.scores import Evaluation
from edgeemg.training.train import train

LEAST_AGREEMENT = 0.99
MOST_LOSS = 0.005

CLASSIFIERS: list[dict[str, Any]] = [
    {"kind": "lda"},
    {"kind": "logistic"},
    {"kind": "linear-svm"},
    {"kind": "linear-svm", "multiclass": "ova"},
    {"kind": "rbf-svm"},
    {"kind": "rbf-svm", "multiclass": "ova"},
    {"kind": "knn"},
    {"kind": "tree"},
    {"kind": "forest"},
    {"kind": "mlp"},
]
LABELS = {11: "label=0-10", 2: "label=7,9"}


def report(name: str, classes: int, results: list[Evaluation]) -> bool:
    accuracy = np.mean([result.accuracy for result in results])
    agreement = min(result.agreement for result in results)
    loss = max(result.float_accuracy - result.accuracy for result in results)
    print(
        f"| {name} | {classes} | {accuracy:.2%} | {agreement:.2%} | {100 * loss:.2f} |", flush=True
    )
    return agreement >= LEAST_AGREEMENT and loss <= MOST_LOSS


def main(preset: str = "default") -> int:
    people = [sessions(person) for person in PEOPLE]
    print("| Classifier | Classes | Mean accuracy | Least agreement | Most points lost |")
    met = True
    for classifier in CLASSIFIERS:
        for classes, labels in LABELS.items():
            results = [
                evaluate(
                    train(first.select(labels), preset, classifier=classifier),
                    second.select(labels),
                )
                for first, second in people
            ]
            met &= report(" ".join(classifier.values()), classes, results)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
