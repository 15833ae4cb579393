"""What each classifier costs on emulated cores, and that they compute the reference's bits.

python -m bench.classifiers.cost
"""

import sys

from bench.classifiers.people import sessions
from edgeemg.data.dataset import Dataset
from edgeemg.target.profile import profile
from edgeemg.target.verify import verify
from edgeemg.training.classifiers.estimators import FAMILIES
from edgeemg.training.train import train

PRESET = "hudgins"


def every_classifier(first: Dataset, second: Dataset) -> bool:
    print("| Classifier | M4 instructions | M0+ instructions | Flash with front end | Mismatches |")
    exact = True
    for kind in FAMILIES:
        model = train(first, PRESET, classifier=kind)
        m4, m0 = (profile(model, second, target) for target in ("cortex-m4", "cortex-m0plus"))
        targets = ("host", "cortex-m4", "cortex-m0plus")
        mismatches = sum(verify(model, None, target).mismatches for target in targets)
        costs = (run.stages["classifier"].mean_instructions for run in (m4, m0))
        cells = " | ".join(f"{value:,.0f}" for value in (*costs, m4.flash_bytes, mismatches))
        print(f"| {kind} | {cells} |", flush=True)
        exact &= not mismatches
    return exact


def main() -> int:
    return 0 if every_classifier(*sessions(1)) else 1


if __name__ == "__main__":
    sys.exit(main())
