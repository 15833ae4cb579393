"""Decisions for whole data sets, as a CSV file."""

import csv
import io
from collections import Counter
from collections.abc import Sequence

from edgeemg.core.pipeline import Decider
from edgeemg.data.dataset import Dataset
from edgeemg.feedback import progress
from edgeemg.files import PathLike, replacing
from edgeemg.model.model import Model
from edgeemg.model.table import UNITY
from edgeemg.text import csv_cell
from edgeemg.training.evaluate import warn_of_clipping
from edgeemg.training.windows import window_spans

_HEADER = ("file", "time_s", "frame", "label", "raw_label", "confidence", "strength", "true_label")


def write_predictions(model: Model, dataset: Dataset, path: PathLike) -> dict[str, int]:
    """One row a hop, timed at its window's end. Returns how often each label was the output."""
    model.check_data(dataset)
    decide = Decider(model)
    cells = [*map(csv_cell, model.labels), ""]  # no decision is index −1
    outputs: Counter[int] = Counter()
    clipped = 0
    with replacing(path) as stream, progress("Predicting", len(dataset.recordings)) as advance:
        stream.write(_lines([_HEADER]))
        for recording in dataset.recordings:
            decisions = decide(recording.samples, recording.unit)
            truths = [*(csv_cell(span.label) for span in recording.spans), ""]
            spans = window_spans(model.front.geometry, recording)
            rows = []
            for hop, (_, label, raw, confidence, strength, *_) in enumerate(decisions.tolist()):
                frame = recording.first_frame + model.window_frames + hop * model.step_frames
                when = (csv_cell(recording.source), f"{frame / dataset.rate_hz:.4f}", str(frame))
                levels = (f"{confidence / UNITY:.4f}", f"{strength / UNITY:.4f}")
                rows.append((*when, cells[label], cells[raw], *levels, truths[spans[hop]]))
            stream.write(_lines(rows))
            outputs.update(decisions["label"].tolist())
            clipped += int(decisions["clipped"].sum())
            advance(1)
    warn_of_clipping(clipped)
    return {label: outputs[index] for index, label in enumerate(model.labels)}


def _lines(rows: Sequence[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")
