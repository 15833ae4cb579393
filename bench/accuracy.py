"""Accuracy of the general presets on 3DC, each person trained on train/ and tested on test/.

python -m bench.accuracy [PRESET ...]
"""

import sys

import numpy as np

import edgeemg
from bench.classifiers.people import PEOPLE, sessions
from edgeemg.text import output_shares


def main(presets: list[str]) -> None:
    splits = [sessions(person) for person in PEOPLE]
    print(
        "| Preset | Outputs | Accuracy | Each person | Float | Least agreement | Rest recognised |"
    )
    print("|---|---|---|---|---|---|---|")
    for preset in presets:
        results = [edgeemg.evaluate(edgeemg.train(train, preset), test) for train, test in splits]
        rest = np.mean([one.confusion[0][0] / sum(one.confusion[0]) for one in results])
        outputs = np.mean([(r.outputs_right, r.outputs_wrong, r.outputs_still) for r in results], 0)
        print(
            f"| `{preset}` | {output_shares(*outputs)} "
            f"| {100 * np.mean([one.accuracy for one in results]):.1f} "
            f"| {', '.join(f'{100 * one.accuracy:.1f}' for one in results)} "
            f"| {100 * np.mean([one.float_accuracy for one in results]):.1f} "
            f"| {100 * min(one.agreement for one in results):.2f} | {100 * rest:.1f} |"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["default", "robust", "hudgins"])
