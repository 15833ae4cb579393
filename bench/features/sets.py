"""Each feature set's accuracy on 3DC with the default filter and LDA, and its Cortex-M4 cost.

python -m bench.features.sets [SET ...]
"""

import shutil
import sys

import numpy as np

import edgeemg
from bench.classifiers.people import PEOPLE, sessions
from edgeemg.spec.features import SETS

LEAST_AGREEMENT = 0.99
MOST_INSTRUCTIONS = {"hjorth": 35_000, "tdar": 55_000, "tdpsd": 75_000, "ls4": 105_000}
COMPILERS = ["zig", "gcc"] if shutil.which("arm-none-eabi-gcc") else ["zig"]


def main(names: list[str]) -> int:
    splits, passed = [sessions(person) for person in PEOPLE], True
    compilers = " | ".join(f"M4 instructions, {compiler}" for compiler in COMPILERS)
    print(f"| Features | Accuracy | Least agreement | {compilers} | RAM | Mismatches |")
    for name in names:
        models = [edgeemg.train(train, features=name) for train, _ in splits]
        results = [edgeemg.evaluate(m, test) for m, (_, test) in zip(models, splits, strict=True)]
        agreement = min(result.agreement for result in results)
        model, data = models[0], splits[0][1].select("rep=0")
        costs = [edgeemg.profile(model, data, "cortex-m4", compiler=one) for one in COMPILERS]
        counts = [cost.instructions_per_hop or 0 for cost in costs]
        mismatches = sum(
            edgeemg.verify(model, None, "cortex-m4", compiler=one).mismatches for one in COMPILERS
        )
        print(
            f"| `{name}` | {100 * np.mean([result.accuracy for result in results]):.1f} "
            f"| {100 * agreement:.2f} | {' | '.join(f'{count:,}' for count in counts)} "
            f"| {costs[0].ram_bytes:,} | {mismatches} |",
            flush=True,
        )
        passed &= agreement >= LEAST_AGREEMENT and not mismatches
        passed &= max(counts) <= MOST_INSTRUCTIONS.get(name, max(counts))
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["mav,wl,zc,ssc", *SETS, "log-mav,mnf,mdf"]))
