"""The search for one set of thresholds, as a device would apply them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.evaluation.splits import ends_advice
from edgeemg.evaluation.tally import Tally
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.trace import NO_DECISION
from edgeemg.model.windows import hop_ends
from edgeemg.spec.base import SpecError
from edgeemg.spec.pipeline import Spec, Threshold
from edgeemg.studies.trials import every_nth
from edgeemg.studies.tuning.annealing import State
from edgeemg.studies.tuning.counts import ONSET, Counts, count_table, held_activity, trailing_rms
from edgeemg.studies.tuning.results import Ratios
from edgeemg.studies.tuning.score import Indices, held_out_labels
from edgeemg.text import listing
from edgeemg.training.preprocessor import fit_preprocessor
from edgeemg.training.scaling import find_rest
from edgeemg.training.train import class_labels
from edgeemg.training.windows import UNLABELLED, Windows, labelled_windows, window_targets

_ORDER = (ONSET, "zc", "wamp", "ssc")  # the paper's r1, r2 and r3 first
_GRID = (0, *(float(f"{ratio:.2g}") for ratio in np.geomspace(0.02, 5, 48)))
_FOLDS = 5
MOST_WINDOWS = 5000  # that a search scores at each step


@dataclass(frozen=True)
class Space:
    """The thresholds of a spec that are tuned, and the values that they can take."""

    spec: Spec
    channels: int
    thresholds: Mapping[str, Threshold]

    @classmethod
    def of(cls, spec: Spec, channels: int) -> "Space":
        """Multiples of an RMS. A spec with none offers its zeros, which are 0 × any RMS."""
        active = spec.active_thresholds()
        active = {name: active[name] for name in _ORDER if name in active}
        relative = {name: level for name, level in active.items() if level.unit.endswith("rms")}
        zero = Threshold(value=0, unit="trailing-rms")
        tuned = relative or {name: zero for name, level in active.items() if not any(level.values)}
        if not tuned or spec.takes_samples:
            raise SpecError(
                "there is no threshold to tune. Use the features zc, ssc or wamp, with thresholds "
                'whose unit is "trailing-rms" or "training-rms", as the preset gupta does'
            )
        return cls(spec, channels, tuned)

    @cached_property
    def grid(self) -> Floats:
        given = [value for level in self.thresholds.values() for value in level.values]
        return np.unique([*_GRID, *given])

    @property
    def start(self) -> State:
        values = [np.broadcast_to(t.values, self.channels) for t in self.thresholds.values()]
        return np.searchsorted(self.grid, values)

    def ratios(self, state: State) -> Ratios:
        return dict(zip(self.thresholds, map(tuple, self.grid[state].tolist()), strict=True))

    def spec_at(self, state: State) -> Spec:
        levels = {
            name: Threshold(value=values, unit=self.thresholds[name].unit)
            for name, values in self.ratios(state).items()
        }
        thresholds = self.spec.thresholds.model_copy(update=levels)
        return self.spec.model_copy(update={"thresholds": thresholds})


class Objective:
    """Accuracy over windows that do not overlap, cross-validated by repetition."""

    def __init__(self, space: Space, data: Dataset) -> None:
        preprocessor, _, self._rms = fit_preprocessor(space.spec_at(space.start), data)
        windows = labelled_windows(preprocessor, data, class_labels(data))
        if not len(windows.targets):
            raise too_few_repetitions(data, "none is that long")
        without_overlap = math.ceil(preprocessor.geometry.window / preprocessor.geometry.step)
        stride = max(without_overlap, math.ceil(len(windows.targets) / MOST_WINDOWS))
        rows = every_nth(windows.targets, stride)
        self._space, self._windows = space, windows.take(rows)
        self._folds = _deal(self._windows, data)
        self._rest = find_rest(preprocessor.spec, data.labels, windows)
        self.channel_rms = tuple((self._rms * preprocessor.signal_unit).tolist())
        tables = self._extract(preprocessor, data, rows)
        self._activity = tables.pop(ONSET, None)
        features = self._windows.values.astype(float)
        self.counts = Counts(preprocessor, tuple(space.thresholds), space.grid, features, tables)

    def __call__(self, state: State) -> float:
        """The mean of two accuracies: the classifier's, and the output's after onset detection.

        Every window counts in both, so an onset threshold gains nothing by muting hard ones.
        """
        targets, idle = self._windows.targets, self.idle_at(state)
        learned = ~idle | (targets == self._rest)
        features = self.counts.features_at(state)
        classifier = self._space.spec.classifier
        labels = held_out_labels(classifier, features, targets, self._folds, learned)
        outputs = np.where(idle, NO_DECISION if self._rest is None else self._rest, labels)
        shares = Tally.of(targets, labels, outputs, targets.max() + 1, self._rest).shares()
        return (shares.accuracy + shares.outputs_right) / 2

    def idle_at(self, state: State) -> NDArray[np.bool_]:
        if self._activity is None:
            return self._windows.idle
        limits = self._space.grid[state[self.counts.names.index(ONSET)]]
        return ~np.any(self._activity > limits, axis=1)

    def _extract(
        self, preprocessor: Preprocessor, data: Dataset, rows: Indices
    ) -> dict[str, Floats]:
        """Each threshold's table for ``rows`` of the labelled windows; for onset, the activity."""
        geometry, extractor, labels, first = (
            preprocessor.geometry,
            Extractor(preprocessor),
            data.labels,
            0,
        )
        parts: dict[str, list[Floats]] = {name: [] for name in self._space.thresholds}
        for recording in data.recordings:
            labelled = np.flatnonzero(window_targets(geometry, recording, labels) != UNLABELLED)
            hops = labelled[rows[(rows >= first) & (rows < first + len(labelled))] - first]
            first += len(labelled)
            if not len(hops):
                continue
            signal = extractor.signal(recording.samples, recording.unit).astype(np.int64)
            ends = hop_ends(geometry, len(signal))
            scales = {
                "training-rms": np.broadcast_to(self._rms, (len(ends), preprocessor.channels))
            }
            if geometry.trailing_hops:
                scales["trailing-rms"] = trailing_rms(geometry, signal)
            for name, threshold in self._space.thresholds.items():
                rms = scales[threshold.unit]
                parts[name].append(
                    held_activity(geometry, signal, rms)[hops]
                    if name == ONSET
                    else count_table(
                        preprocessor, name, signal, ends[hops], rms[hops], self._space.grid
                    )
                )
        return {n: np.concatenate(own, axis=0 if n == ONSET else 2) for n, own in parts.items()}


def _deal(windows: Windows, data: Dataset) -> Indices:
    """Each window's fold: a class's repetitions take turns."""
    folds, scarce = np.zeros_like(windows.targets), []
    for target, label in enumerate(data.labels):
        own = windows.targets == target
        repetitions, ranks = np.unique(windows.groups[own], return_inverse=True)
        folds[own] = ranks % _FOLDS
        scarce += [label] * (len(repetitions) < 2)
    if scarce:
        raise too_few_repetitions(data, f"{listing(scarce)} has too few")
    return folds


def too_few_repetitions(data: Dataset, cause: str) -> InputError:
    return InputError(
        f"{data.recordings[0].source or 'The data'}: tuning needs three repetitions of each class "
        f"that are longer than the window, two to search on and one to test on, and {cause}. "
        f"Record more repetitions, or hold out fewer with --test.{ends_advice(data, 'sweep')}"
    )
