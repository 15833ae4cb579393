"""Decisions for whole data sets, as a CSV file."""

import csv
import io
from collections import Counter
from collections.abc import Sequence

import numpy as np

from edgeemg.core.pipeline import Decider
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.evaluation.checks import warn_of_clipping
from edgeemg.evaluation.playing import decide_recordings
from edgeemg.evaluation.regression.tracks import in_model_order
from edgeemg.feedback import progress
from edgeemg.files import PathLike, replacing
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.model import Model
from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import FAULTS, FLAG_NOVEL, TURN_STEPS
from edgeemg.text import csv_cell
from edgeemg.training.regression.fit import hop_values
from edgeemg.training.windows import window_spans

_HEADER = ("file", "time_s", "frame", "label", "raw_label", "confidence", "strength", "true_label")
_BAND = ("fault", "fault_channel", "left_out", "turn", "mirrored", "novel")


def write_predictions(model: Model, dataset: Dataset, path: PathLike) -> dict[str, int]:
    """One row a hop, timed at its window's end. Returns how often each label was the output."""
    model.check_data(dataset)
    decided = decide_recordings(model, dataset)
    cells = [*map(csv_cell, model.labels), ""]  # no decision is index −1
    outputs: Counter[int] = Counter()
    clipped, adapts = 0, isinstance(model.classifier, AdaptiveTable)
    with replacing(path) as stream, progress("Predicting", len(dataset.recordings)) as advance:
        stream.write(_lines([_HEADER + _BAND * adapts]))
        for recording, decisions in zip(dataset.recordings, decided, strict=True):
            truths = [*(csv_cell(span.label) for span in recording.spans), ""]
            spans = window_spans(model.preprocessor.geometry, recording)
            rows = []
            for hop, (_, label, raw, confidence, strength, *_) in enumerate(decisions.tolist()):
                when = _when(model, recording, hop)
                levels = (f"{confidence / UNITY:.4f}", f"{strength / UNITY:.4f}")
                band = _band(decisions[hop]) if adapts else ()
                rows.append((*when, cells[label], cells[raw], *levels, truths[spans[hop]], *band))
            stream.write(_lines(rows))
            outputs.update(decisions["label"].tolist())
            clipped += int(decisions["clipped"].sum())
            advance(1)
    warn_of_clipping(clipped)
    return {label: outputs[index] for index, label in enumerate(model.labels)}


def write_outputs(model: Model, dataset: Dataset, path: PathLike) -> int:
    """For a regression model, whose outputs are empty while withdrawn. Returns those hops."""
    assert model.regression is not None
    model.check_data(dataset)
    names = list(model.outputs)
    if dataset.value_names:
        dataset = in_model_order(model, dataset)
        names += [f"true_{name}" for name in model.outputs]
    # An output may be named like one of the other columns.
    taken = {*_HEADER[:3], "fault"}
    header = [*_HEADER[:3], *(csv_cell(f"output_{n}" if n in taken else n) for n in names), "fault"]
    decider, withdrawn, clipped = Decider(model), 0, 0
    with replacing(path) as stream, progress("Predicting", len(dataset.recordings)) as advance:
        stream.write(_lines([header]))
        for recording in dataset.recordings:
            decisions, steps = decider.with_outputs(recording.samples, recording.unit)
            values = model.regression.in_units(steps)
            if dataset.value_names:
                values = np.hstack([values, hop_values(model.preprocessor.geometry, recording)])
            rows = []
            for hop, fault in enumerate(decisions["fault"].tolist()):
                cells = [f"{value:.9g}" for value in values[hop].tolist()]
                if fault:
                    cells[: len(model.outputs)] = [""] * len(model.outputs)
                rows.append((*_when(model, recording, hop), *cells, FAULTS[fault] or ""))
            stream.write(_lines(rows))
            withdrawn += int(np.count_nonzero(decisions["fault"]))
            clipped += int(decisions["clipped"].sum())
            advance(1)
    warn_of_clipping(clipped)
    return withdrawn


def _band(decision: np.void) -> tuple[str, ...]:
    return (
        FAULTS[decision["fault"]] or "",
        *(str(decision[channel] or "") for channel in ("fault_channel", "left_out")),
        f"{decision['turn'] / TURN_STEPS:g}",
        *("1" if on else "0" for on in (decision["mirrored"], decision["flags"] & FLAG_NOVEL)),
    )


def _when(model: Model, recording: Recording, hop: int) -> tuple[str, str, str]:
    frame = recording.first_frame + model.window_frames + hop * model.step_frames
    return csv_cell(recording.source), f"{frame / recording.rate_hz:.4f}", str(frame)


def _lines(rows: Sequence[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")
