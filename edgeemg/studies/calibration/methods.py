"""The ways to fit a model to a later day's recordings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.data.dataset import Dataset
from edgeemg.data.quality import channel_problems
from edgeemg.errors import InputError
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.model import Model
from edgeemg.model.tables.guard import Guard
from edgeemg.model.tables.preprocessor import ads1298_counts_per
from edgeemg.model.tables.scaling import StoredFeatures
from edgeemg.model.trace import TURN_STEPS
from edgeemg.studies.calibration.cca import Alignment, align
from edgeemg.studies.calibration.guard import refitted_guard, widest, with_guard
from edgeemg.studies.calibration.quick import NewDonning
from edgeemg.training.classifiers import Examples, fit_classifier
from edgeemg.training.classifiers.adaptive.fit import fit_adaptive, stateless_graph
from edgeemg.training.scaling import store_features
from edgeemg.training.train import rows_to_learn
from edgeemg.training.windows import Windows, labelled_windows


def training_features_of(model: Model) -> StoredFeatures:
    if model.training_features is None or not len(model.training_features.inputs):
        raise InputError(
            "This model cannot be calibrated: it reads raw samples, as a network does, and so "
            "keeps no features of its training day. Train it again on both days' recordings."
        )
    return model.training_features


def objection(model: Model, method: str) -> str | None:
    """Why a method cannot calibrate this model."""
    if method == "quick" and not model.spec.adaptive:
        return (
            "A quick calibration moves the class means of adaptive-lda, and this model's "
            f"classifier is {model.spec.classifier.kind}. Train with --config everyday, or use "
            "--method cca or refit."
        )
    if method == "cca" and model.spec.adaptive:
        return (
            "CCA mixes the channels, and adaptive-lda needs them apart to follow the band and to "
            "leave a failed one out. Use --method quick or refit."
        )
    if method == "cca" and model.input_count > limits.MAX_ALIGNED_INPUTS:
        return (
            f"The model has {model.input_count} inputs, and CCA takes up to "
            f"{limits.MAX_ALIGNED_INPUTS}. Use --method refit."
        )
    return None


def can_align(model: Model) -> bool:
    return objection(model, "cca") is None


def as_on_the_armband(model: Model, data: Dataset) -> Dataset:
    """Rescaled so that the core gets ADS1298 counts, as firmware gives it whatever the model."""
    if model.preprocessor.ads1298_scale or data.unit is None:
        return data
    factor = ads1298_counts_per(data.unit) / model.counts_per_unit
    return Dataset(
        tuple(replace(r, samples=r.samples * factor, unit=model.unit) for r in data.recordings)
    )


def dead_channels(data: Dataset) -> list[int]:
    """Those that are flat in most of the recordings, counted from 0."""
    counts = np.zeros(data.channels)
    for recording in data.recordings:
        for problem in channel_problems(recording.samples, data.rate_hz, data.envelope):
            counts[problem.channel] += "dead" in problem.detail
    return np.flatnonzero(counts > len(data.recordings) / 2).tolist()


@dataclass(frozen=True, eq=False)
class Sitting:
    """A later day's recordings, as a model sees them without any earlier calibration."""

    model: Model
    data: Dataset
    dead: list[int]

    @cached_property
    def _windows(self) -> Windows:
        return labelled_windows(
            self.model.preprocessor, self.data, self.model.labels, self.model.scaler
        )

    @property
    def missing(self) -> list[str]:
        """The gestures of which there is no window."""
        present = set(self._windows.targets.tolist())
        return [label for index, label in enumerate(self.model.labels) if index not in present]

    @cached_property
    def inputs(self) -> StoredFeatures:
        """Chosen as in training."""
        kept = self._windows.take(rows_to_learn(self.model.spec, self._windows, self.model.rest))
        return store_features(kept.values, kept)

    @cached_property
    def guard(self) -> Guard | None:
        """This day's, if the model's own would withdraw its sound signal."""
        return refitted_guard(self.model, self.data)

    @cached_property
    def alignment(self) -> Alignment:
        return align(training_features_of(self.model), self.inputs, self._usable())

    @cached_property
    def donning(self) -> NewDonning:
        assert isinstance(self.model.classifier, AdaptiveTable)
        return NewDonning(self.model.classifier, self.inputs, self.dead)

    def _usable(self) -> NDArray[np.bool_]:
        """Which inputs owe nothing to a dead channel."""
        preprocessor = self.model.preprocessor
        live = ~np.isin(np.arange(preprocessor.channels), self.dead)
        own = np.repeat(
            live, (preprocessor.input_count - preprocessor.pairs) // preprocessor.channels
        )
        pairs = [a and b for a, b in combinations(live, 2)] if preprocessor.correlates else []
        pairs += [a and b for a, b in combinations_with_replacement(live, 2)] * len(
            preprocessor.spec.matrices
        )
        return np.array([*own, *pairs], bool)


def cca(sitting: Sitting, trial: bool) -> Model:
    """A map of the day's inputs back to the training day's. It replaces any earlier map."""
    mapped = replace(sitting.model, calibration=sitting.alignment.in_integers())
    return with_guard(mapped, sitting.guard)


def refit(sitting: Sitting, trial: bool) -> Model:
    """The classifier trained again on all that it has seen and this day, with no map."""
    model, earlier, today = sitting.model, training_features_of(sitting.model), sitting.inputs
    added = sitting.donning.turned_back() if model.spec.adaptive else today.inputs
    inputs = np.concatenate([earlier.inputs, added])
    targets = np.concatenate([earlier.targets, today.targets]).astype(np.int64)
    later = today.repetitions + np.int64(earlier.repetitions.max(initial=0)) + 1
    groups = np.concatenate([earlier.repetitions, later]) * len(model.labels) + targets
    examples = Examples(inputs, targets, groups, len(model.labels), model.channels)
    if model.spec.adaptive:
        mirrored, turns, _ = sitting.donning.pose
        start = TURN_STEPS * (mirrored * model.channels + turns)
        fitted = fit_adaptive(model.preprocessor, model.scaler, model.rest, examples, start)
    else:
        fitted = fit_classifier(model.spec.classifier, examples, model.spec.seed)
    nothing = np.zeros(len(inputs), bool)
    both = Windows(inputs, targets, groups, nothing.astype(np.uint32), nothing)
    if sitting.guard and model.preprocessor.guard:
        model = with_guard(model, widest(model.preprocessor.guard, sitting.guard))
    return replace(
        model,
        classifier=fitted.table,
        float_model=b"" if trial else fitted.to_onnx(),
        calibration=None,
        quick=None,
        training_features=store_features(inputs, both),
    )


def quick(sitting: Sitting, trial: bool) -> Model:
    """New class means and gate limits. They replace those of any earlier quick calibration."""
    table = replace(sitting.donning.table, donning=sitting.donning.donning())
    graph = b"" if trial else stateless_graph(table)
    return with_guard(replace(sitting.model, quick=table.donning, float_model=graph), sitting.guard)


# A trial model need only decide in integers. Of two that score the same, the earlier is chosen.
METHODS: dict[str, Callable[[Sitting, bool], Model]] = {"cca": cca, "refit": refit, "quick": quick}
