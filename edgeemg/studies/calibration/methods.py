"""The ways to fit a model to a later day's recordings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.data.dataset import Dataset
from edgeemg.data.quality import channel_problems
from edgeemg.errors import InputError
from edgeemg.model.front import ads1298_counts_per
from edgeemg.model.model import Model
from edgeemg.model.scaling import Anchors
from edgeemg.studies.calibration.cca import Alignment, align
from edgeemg.training.classifiers import Examples, fit_classifier
from edgeemg.training.scaling import keep_anchors
from edgeemg.training.train import rows_to_learn
from edgeemg.training.windows import Windows, labelled_windows


def anchors_of(model: Model) -> Anchors:
    if model.anchors is None or not len(model.anchors.inputs):
        raise InputError(
            "This model cannot be calibrated: it reads raw samples, as a network does, and so "
            "keeps no features of its training day. Train it again on both days' recordings."
        )
    return model.anchors


def can_align(model: Model) -> bool:
    return model.input_count <= limits.MAX_ALIGNED_INPUTS


def as_on_the_armband(model: Model, data: Dataset) -> Dataset:
    """Rescaled so that the core gets ADS1298 counts, as firmware gives it whatever the model."""
    if model.front.ads1298_scale or data.unit is None:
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
        return labelled_windows(self.model.front, self.data, self.model.labels, self.model.scaler)

    @property
    def missing(self) -> list[str]:
        """The gestures of which there is no window."""
        present = set(self._windows.targets.tolist())
        return [label for index, label in enumerate(self.model.labels) if index not in present]

    @cached_property
    def inputs(self) -> Anchors:
        """Chosen as in training."""
        kept = self._windows.take(rows_to_learn(self.model.spec, self._windows, self.model.rest))
        return keep_anchors(kept.values, kept)

    @cached_property
    def alignment(self) -> Alignment:
        return align(anchors_of(self.model), self.inputs, self._usable())

    def _usable(self) -> NDArray[np.bool_]:
        """Which inputs owe nothing to a dead channel."""
        front = self.model.front
        live = ~np.isin(np.arange(front.channels), self.dead)
        own = np.repeat(live, (front.input_count - front.pairs) // front.channels)
        pairs = [first and second for first, second in combinations(live, 2)] if front.pairs else []
        return np.array([*own, *pairs], bool)


def cca(sitting: Sitting, trial: bool) -> Model:
    """A map of the day's inputs back to the training day's. It replaces any earlier map."""
    return replace(sitting.model, calibration=sitting.alignment.in_integers())


def refit(sitting: Sitting, trial: bool) -> Model:
    """The classifier trained again on all that it has seen and this day, with no map."""
    model, earlier, today = sitting.model, anchors_of(sitting.model), sitting.inputs
    inputs = np.concatenate([earlier.inputs, today.inputs])
    targets = np.concatenate([earlier.targets, today.targets]).astype(np.int64)
    later = today.repetitions + np.int64(earlier.repetitions.max(initial=0)) + 1
    groups = np.concatenate([earlier.repetitions, later]) * len(model.labels) + targets
    examples = Examples(inputs, targets, groups, len(model.labels), model.channels)
    fitted = fit_classifier(model.spec.classifier, examples, model.spec.seed)
    nothing = np.zeros(len(inputs), bool)
    both = Windows(inputs, targets, groups, nothing.astype(np.uint32), nothing)
    return replace(
        model,
        classifier=fitted.table,
        float_model=b"" if trial else fitted.to_onnx(),
        calibration=None,
        anchors=keep_anchors(inputs, both),
    )


# A trial model need only decide in integers. Of two that score the same, the earlier is chosen.
METHODS: dict[str, Callable[[Sitting, bool], Model]] = {"cca": cca, "refit": refit}
