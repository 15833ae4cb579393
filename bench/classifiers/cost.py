"""What each classifier costs on emulated cores, and the forest against emlearn's loadable form.

python -m bench.classifiers.cost
"""

import sys

from bench.classifiers.people import PEOPLE, sessions
from edgeemg.data.dataset import Dataset
from edgeemg.model.classifiers.forest import LEAF, ForestTable
from edgeemg.target.profile import profile
from edgeemg.target.verify import verify
from edgeemg.training.classifiers.estimators import FAMILIES
from edgeemg.training.train import train

# emlearn 0.23 with 50 trees of depth 10 on a Cortex-M4. Its nodes are splits; leaves are apart.
EMLEARN_INSTRUCTIONS = 6153
EMLEARN_BYTES_A_SPLIT = 8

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


def forest(person: int) -> bool:
    first, second = sessions(person)
    model = train(first, PRESET, classifier={"kind": "forest", "trees": 50, "max_depth": 10})
    table = model.classifier
    assert isinstance(table, ForestTable)
    splits = int((table.features != LEAF).sum())
    size = sum(getattr(field, "nbytes", 0) for field in table.lower().fields.values()) / splits
    runs = [profile(model, second, compiler=name).stages["classifier"] for name in ("zig", "gcc")]
    cells = " | ".join(f"{run.mean_instructions:,.0f} | {run.instructions:,}" for run in runs)
    print(f"| {person} | {splits:,} | {size:.2f} | {cells} |", flush=True)
    slowest = max(run.instructions for run in runs)
    return size <= EMLEARN_BYTES_A_SPLIT and slowest < EMLEARN_INSTRUCTIONS


def main() -> int:
    met = [every_classifier(*sessions(1))]
    print("\n| Person | Splits | Bytes a split | zig mean | zig worst | gcc mean | gcc worst |")
    met += [forest(person) for person in PEOPLE]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
