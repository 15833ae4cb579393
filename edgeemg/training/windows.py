"""Gives each window the label that most of its samples have."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.scaling import Scaler
from edgeemg.spec.geometry import Geometry

UNLABELLED = -1


def window_spans(geometry: Geometry, recording: Recording) -> NDArray[np.int64]:
    """For each hop, the index of the span that fills most of its window; the later wins a tie.

    A window with more unlabelled samples than that gets UNLABELLED.
    """
    length = geometry.window * geometry.decimation
    hops = np.arange(geometry.hops(len(recording.samples)))
    ends = (geometry.span + hops * geometry.step) * geometry.decimation
    owner = np.full(len(ends), UNLABELLED)
    most, labelled = np.zeros(len(ends), int), np.zeros(len(ends), int)
    for index, span in enumerate(recording.spans):
        touched = slice(*np.searchsorted(ends, [span.start + 1, span.stop + length]))
        share = np.minimum(ends[touched], span.stop) - np.maximum(
            ends[touched] - length, span.start
        )
        owner[touched] = np.where(share >= most[touched], index, owner[touched])
        most[touched] = np.maximum(most[touched], share)
        labelled[touched] += share
    return np.where(most >= length - labelled, owner, UNLABELLED)


def window_targets(
    geometry: Geometry, recording: Recording, labels: Sequence[str]
) -> NDArray[np.int64]:
    """Each hop's class index; UNLABELLED also where its label is not among ``labels``."""
    return _span_targets(recording, labels)[window_spans(geometry, recording)]


def _span_targets(recording: Recording, labels: Sequence[str]) -> NDArray[np.int64]:
    """Ends with UNLABELLED, so that it maps to itself."""
    classes = {label: index for index, label in enumerate(labels)}
    return np.array([*(classes.get(s.label, UNLABELLED) for s in recording.spans), UNLABELLED])


@dataclass(frozen=True)
class Windows:
    """The labelled windows of a data set, in recorded order."""

    values: NDArray[Any]  # the core's features, or its inputs when a scaler was given
    targets: NDArray[np.int64]
    groups: NDArray[np.int64]  # one number for each repetition of each gesture
    levels: NDArray[np.uint32]
    idle: NDArray[np.bool_]

    def take(self, rows: NDArray[Any]) -> "Windows":
        return Windows(*(getattr(self, field.name)[rows] for field in fields(self)))


def labelled_windows(
    preprocessor: Preprocessor,
    dataset: Dataset,
    labels: Sequence[str],
    scaler: Scaler | None = None,
) -> Windows:
    extractor = Extractor(preprocessor, scaler)
    repetitions: dict[object, int] = {}
    parts = []
    for recording in dataset.recordings:
        tags = tuple(sorted(recording.tags.items()))
        groups = [
            repetitions.setdefault((tags, span.label, span.rep), len(repetitions))
            for span in recording.spans
        ]
        spans = window_spans(preprocessor.geometry, recording)
        targets = _span_targets(recording, labels)[spans]
        extracted = extractor(recording.samples, recording.unit)
        columns = (
            extracted.values,
            targets,
            np.array([*groups, 0])[spans],
            extracted.levels,
            extracted.idle,
        )
        parts.append([column[targets != UNLABELLED] for column in columns])
    return Windows(*(np.concatenate(column) for column in zip(*parts, strict=True)))
