"""Gupta and Crouch's own protocol, to compare with their figures. No device can reach them.

Thresholds follow each whole trial's RMS, windows before the onset are not scored, overlapping
windows are shuffled into folds, and the search has seen the windows that are tested.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from sklearn.model_selection import KFold

from edgeemg.array_types import Floats
from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.evaluation.tally import Tally
from edgeemg.feedback import progress
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.windows import hop_ends
from edgeemg.studies.trials import every_nth
from edgeemg.studies.tuning.annealing import Annealer, State
from edgeemg.studies.tuning.counts import ONSET, Counts, count_table, onset_ratios
from edgeemg.studies.tuning.results import PaperProtocol, PaperScore, r_squared
from edgeemg.studies.tuning.score import Indices, held_out_labels, z_scores
from edgeemg.studies.tuning.search import MOST_WINDOWS, Space
from edgeemg.training.classifiers import make_estimator
from edgeemg.training.preprocessor import fit_preprocessor

_OWN_FOLDS, _POOLED_FOLDS = 5, 10
_MOST_LEARNED = 50_000  # windows: a kernel machine's time grows with their square
_ENOUGH_TESTED = 5000  # windows: a standard error of 0.3 points at 95%


@dataclass(frozen=True)
class _Person:
    """Every window that lies within a trial."""

    counts: Counts
    targets: Indices
    peaks: Floats  # windows × channels: the highest onset ratio up to the window's start
    trial_peaks: Floats  # the same up to the trial's last window
    rms: Floats  # of each channel, averaged over the trials

    def segmented(self, state: State, rows: Indices) -> tuple[Floats, Indices]:
        """Those of ``rows`` from the onset on. A trial that has no onset is kept whole."""
        if ONSET in self.counts.names:
            limits = self.counts.ratios[state[self.counts.names.index(ONSET)]]
            never = np.all(self.trial_peaks[rows] <= limits, axis=1)
            rows = rows[never | np.any(self.peaks[rows] > limits, axis=1)]
        return self.counts.features_at(state, rows), self.targets[rows]


def _trials(
    preprocessor: Preprocessor, data: Dataset
) -> Iterator[tuple[str, Indices, Indices, Floats]]:
    """Each trial's label and filtered signal, and its windows' ends and features."""
    geometry, extractor = preprocessor.geometry, Extractor(preprocessor)
    for recording in data.recordings:
        signal = extractor.signal(recording.samples, recording.unit).astype(np.int64)
        features = extractor(recording.samples, recording.unit).values.astype(float)
        ends = hop_ends(geometry, len(signal))
        for span in recording.spans:
            start, stop = span.start // geometry.decimation, span.stop // geometry.decimation
            inside = (ends - geometry.span >= start) & (ends <= stop)
            if inside.any():
                yield span.label, signal[start:stop], ends[inside] - start, features[inside]


def _extract(
    space: Space, preprocessor: Preprocessor, data: Dataset, labels: Sequence[str]
) -> _Person:
    geometry = preprocessor.geometry
    parts: dict[str, list[NDArray[np.generic]]] = {n: [] for n in space.thresholds if n != ONSET}
    columns, levels = [], []
    for label, signal, ends, features in _trials(preprocessor, data):
        levels.append(np.sqrt(np.mean(np.square(signal, dtype=float), axis=0)))
        rms = np.broadcast_to(levels[-1], (len(ends), preprocessor.channels))
        for name, tables in parts.items():
            tables.append(count_table(preprocessor, name, signal, ends, rms, space.grid))
        peaks = np.zeros_like(rms)
        if geometry.onset:
            onset_ends = ends - geometry.span + geometry.onset
            peaks = np.maximum.accumulate(onset_ratios(geometry, signal, onset_ends, rms))
        targets = np.full(len(ends), labels.index(label))
        columns.append((features, targets, peaks, np.broadcast_to(peaks[-1], peaks.shape)))
    features, targets, peaks, trial_peaks = map(np.concatenate, zip(*columns, strict=True))
    joined = {name: np.concatenate(tables, axis=2) for name, tables in parts.items()}
    counts = Counts(preprocessor, tuple(space.thresholds), space.grid, features, joined)
    return _Person(
        counts, targets, peaks, trial_peaks, np.mean(levels, 0) * preprocessor.signal_unit
    )


def _accuracy(targets: Indices, labels: Indices) -> float:
    """This protocol has no decision stage, so its labels are its outputs."""
    classes = max(targets.max(), labels.max()) + 1
    return Tally.of(targets, labels, labels, classes, None).shares().accuracy


class _Group:
    """People who share a classifier. A state holds their channels side by side."""

    def __init__(self, space: Space, people: Sequence[_Person]) -> None:
        self._space, self._people = space, people
        self._total = sum(len(person.targets) for person in people)

    def search(self, annealer: Annealer, title: str, start: State) -> State:
        geometry = self._people[0].counts.preprocessor.geometry
        stride = math.ceil(max(geometry.window / geometry.step, self._total / MOST_WINDOWS))
        rows = [every_nth(person.targets, stride) for person in self._people]

        def score(state: State) -> float:
            features, targets = self._windows(state, rows)
            folds, learned = np.arange(len(targets)) % _OWN_FOLDS, np.ones(len(targets), bool)
            labels = held_out_labels(self._space.spec.classifier, features, targets, folds, learned)
            return _accuracy(targets, labels)

        return annealer.maximise(title, score, start, len(self._space.grid)).best

    def score(self, state: State) -> PaperScore:
        """Over shuffled folds; of long recordings, over the first few only."""
        spec = self._space.spec
        features, targets = self._windows(state, [np.arange(len(p.targets)) for p in self._people])
        inputs, rng = z_scores(features), np.random.default_rng(spec.seed)
        folds = min(_OWN_FOLDS if len(self._people) == 1 else _POOLED_FOLDS, len(targets))
        tested = min(folds, math.ceil(_ENOUGH_TESTED * folds / len(targets)))
        splits = KFold(folds, shuffle=True, random_state=spec.seed).split(inputs)
        parts = []
        with progress("Scoring by the paper's protocol", tested) as advance:
            for training, test in islice(splits, tested):
                rows = rng.permutation(training)[:_MOST_LEARNED]
                estimator = make_estimator(spec.classifier, spec.seed)
                estimator.fit(inputs[rows], targets[rows])
                parts.append((targets[test], estimator.predict(inputs[test])))
                advance(1)
        return PaperScore(_accuracy(*np.hstack(parts)), len(targets) / self._total)

    def _windows(self, state: State, rows: Sequence[Indices]) -> tuple[Floats, Indices]:
        states = np.hsplit(state, len(self._people))
        parts = map(_Person.segmented, self._people, states, rows)
        features, targets = map(np.concatenate, zip(*parts, strict=True))
        return features, targets


def paper_protocol(
    space: Space, data: Dataset, people: Mapping[str, Dataset], annealer: Annealer
) -> PaperProtocol:
    """Step 1 for each of ``people``, then step 2 over all of them when there are several."""
    preprocessor = fit_preprocessor(space.spec_at(space.start), data).preprocessor
    extracted = {
        name: _extract(space, preprocessor, own, data.labels) for name, own in people.items()
    }
    own, states = {}, []
    for name, person in extracted.items():
        alone = _Group(space, [person])
        states.append(alone.search(annealer, f"The paper's step 1 {name}".strip(), space.start))
        own[name] = {"fixed": alone.score(space.start), "step_1": alone.score(states[-1])}
    pooled, last = {}, np.hstack(states)
    if len(people) > 1:
        together = _Group(space, list(extracted.values()))
        stages = {"fixed": np.tile(space.start, len(people)), "step_1": last}
        stages["step_2"] = last = together.search(annealer, "The paper's step 2", last)
        pooled = {stage: together.score(state) for stage, state in stages.items()}
    rms = np.concatenate([person.rms for person in extracted.values()])
    fits = {name: r_squared(rms, rms * ratios) for name, ratios in space.ratios(last).items()}
    return PaperProtocol(own, pooled, fits)
