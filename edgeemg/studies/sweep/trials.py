"""Training one cell on one split. Results are plain lists, which a sweep stores and sends."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.evaluation.checks import check_labels
from edgeemg.evaluation.playing import tally_by_repetition
from edgeemg.evaluation.regression.error_sums import sums_by_repetition
from edgeemg.model.model import Model
from edgeemg.spec.base import SpecError
from edgeemg.spec.pipeline import Spec
from edgeemg.training.train import fit_model


def integer_model(spec: Spec, training: Dataset) -> Model:
    try:
        return fit_model(training, spec, trial=True)
    except SpecError as error:
        raise InputError(f"In this cell, {error}.") from error


def score_split(
    spec: Spec, labels: Sequence[str], training: Dataset, *tests: Dataset
) -> list[dict[str, Any]]:
    """For each of ``tests``, the tally over ``labels`` of each of its repetitions."""
    model = integer_model(spec, training)
    places, found = [labels.index(label) for label in model.labels], []
    for test in tests:
        model.check_data(test)
        tallies = tally_by_repetition(model, test)
        check_labels(model, test, bool(tallies))
        found.append(
            {n: own.among(places, len(labels)).counts.tolist() for n, own in tallies.items()}
        )
    return found


def score_regression_split(
    spec: Spec, origin: tuple[float, ...], training: Dataset, *tests: Dataset
) -> list[dict[str, Any]]:
    """For each of ``tests``, the error sums of each of its repetitions."""
    model, found = integer_model(spec, training), []
    for test in tests:
        model.check_data(test)
        sums = sums_by_repetition(model, test, np.array(origin))
        found.append({name: own.tolist() for name, own in sums.items()})
    return found
