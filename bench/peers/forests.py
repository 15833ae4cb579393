"""One random forest on an emulated M4: in emlearn's two forms, and in ours."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier

from bench.peers import packages
from edgeemg.data.dataset import Dataset
from edgeemg.export.c.core import core_files
from edgeemg.export.c.tables import c_definitions
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, ClassifierTable
from edgeemg.target.compilers import Files
from edgeemg.target.cores import CORES
from edgeemg.target.cycles import CycleCounter
from edgeemg.target.emulator import Emulator, build_callable
from edgeemg.training.classifiers import Examples, forest
from edgeemg.training.train import train
from edgeemg.training.windows import labelled_windows

_TESTS = 200
_LEAST_AGREEMENT = 0.7  # emlearn counts one vote a tree, so it differs on close calls

_OURS = """#include "edgeemg/forest.h"
{table}
uint32_t predict(const int16_t *inputs) {{
    int32_t scores[{classes}];
    const emg_classifier_io_t io = {{inputs, scores, NULL, {inputs}, {classes}, NULL, NULL}};
    return emg_forest_classify(&table, &io).label;
}}
"""
_THEIRS = """{model}
int32_t predict(const int16_t *inputs) {{ return model_predict(inputs, {inputs}); }}
"""


@dataclass(frozen=True)
class Cost:
    instructions: int  # the mean
    flash_bytes: int  # code and tables


class Workload(NamedTuple):
    training: NDArray[np.int16]  # z-scores, as the core's classifier takes them
    targets: NDArray[np.int64]
    tests: NDArray[np.int16]


def overlapping_classes() -> Workload:
    """Made-up inputs that leave several classes in most leaves."""
    values, targets = make_classification(4000, 40, n_informative=12, n_classes=8, random_state=0)
    inputs = np.rint(values / values.std(axis=0) * 2**INPUT_FRACTION_BITS).astype(np.int16)
    return Workload(inputs[_TESTS:], targets[_TESTS:], inputs[:_TESTS])


def hudgins_features(training: Dataset, held_out: Dataset) -> Workload:
    model = train(training, "hudgins")
    first, second = (
        labelled_windows(model.preprocessor, data, model.labels, model.scaler)
        for data in (training, held_out)
    )
    return Workload(first.values, first.targets, second.values[:: len(second.values) // _TESTS])


def measure(workload: Workload) -> tuple[int, dict[str, Cost]]:
    """The number of splits in 50 trees of depth 10, and the cost of each form."""
    training, targets, tests = workload
    inputs, classes = training.shape[1], int(targets.max()) + 1
    estimator = RandomForestClassifier(50, max_depth=10, random_state=0)
    # We fit on z-scores and emlearn on their integers; a tree ignores the scale.
    theirs = clone(estimator).fit(training, targets)
    table = forest.fit(estimator, Examples(training, targets, targets, classes, 1)).table
    nodes = [[tree.tree_.node_count for tree in each.estimators_] for each in (estimator, theirs)]
    assert nodes[0] == nodes[1], "the two forests differ"
    forms = {
        "edgeemg": _our_files(table, inputs, classes),
        **{method: _emlearn_files(theirs, method) for method in ("loadable", "inline")},
    }
    expected = theirs.predict(tests)
    costs = {name: _run(files, tests, expected) for name, files in forms.items()}
    return sum(count // 2 for count in nodes[0]), costs


def _our_files(table: ClassifierTable, inputs: int, classes: int) -> Files:
    modules = (table.RUN.module, *table.NEEDS, "fixed")
    definitions = c_definitions(table.lower(), "table")
    return {
        **core_files(modules),
        "main.c": _OURS.format(table=definitions, inputs=inputs, classes=classes),
    }


def _emlearn_files(estimator: Any, method: str) -> Files:
    sys.path.append(str(packages.emlearn()))
    import emlearn

    model = emlearn.convert(estimator, method=method).save(name="model", include_proba=False)
    headers = {f"include/{path.name}": path for path in Path(emlearn.includedir).glob("*.h")}
    return {**headers, "main.c": _THEIRS.format(model=model, inputs=estimator.n_features_in_)}


def _run(files: Files, tests: NDArray[np.int16], expected: NDArray[np.int64]) -> Cost:
    core = CORES["cortex-m4"]
    elf = build_callable(
        files, core, ["predict"], compiler="gcc", includes=[".", "include"], flags=["-fhosted"]
    )
    emulator = Emulator(elf, core)
    address, counter = emulator.allocate(tests[0].nbytes), CycleCounter(emulator.uc, core)
    labels = []
    for row in tests:
        emulator.uc.mem_write(address, row.tobytes())
        labels.append(emulator.call("predict", address))
    assert np.mean(labels == expected) >= _LEAST_AGREEMENT, "the forest predicts wrongly"
    return Cost(round(counter.instructions / len(tests)), elf.flash_bytes)
