"""Pictures of what a model decided, and of how close the integers come to float."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from edgeemg.core import pipeline as core
from edgeemg.data.dataset import Dataset
from edgeemg.definitions.inputs import z_scores
from edgeemg.evaluation.scores import Evaluation, Run
from edgeemg.model.model import Model
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, UNITY
from edgeemg.model.trace import NO_DECISION
from edgeemg.report.figures import BLUE, GREEN, GREY, ORANGE, RED, short
from edgeemg.report.page import Page
from edgeemg.training.windows import UNLABELLED

_MOST_NAMED = 30  # classes that an axis can name
_MOST_NUMBERED = 16  # classes whose matrix cells have room for a number
_TIMELINE_HOPS = 1500
_COMPARED_VALUES = 50_000


def _name_classes(axis: Any, labels: Sequence[str], **style: Any) -> None:
    stride = -(-len(labels) // _MOST_NAMED)
    axis.set_ticks(range(0, len(labels), stride), [short(x) for x in labels[::stride]], **style)


def add_confusion(page: Page, result: Evaluation) -> None:
    counts = np.array(result.confusion)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    labels = result.labels

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        image = axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
        slanted = max(map(len, labels)) > 3
        _name_classes(axes.xaxis, labels, **({"rotation": 40, "ha": "right"} if slanted else {}))
        _name_classes(axes.yaxis, labels)
        axes.set(xlabel="Decided", ylabel="True")
        figure.colorbar(image, label="% of the true class", shrink=0.8)
        for row, column in np.argwhere(counts) if len(labels) <= _MOST_NUMBERED else ():
            colour = "white" if shares[row, column] > 0.55 else "black"
            axes.text(column, row, counts[row, column], ha="center", va="center", c=colour, size=8)

    page.heading("Confusion matrix")
    page.figure(draw, "Windows, as the classifier alone decides.", min(7, 2.4 + 0.3 * len(labels)))
    rows = [
        (
            label,
            int(row.sum()),
            f"{row[index] / row.sum():.1%}",
            f"{result.per_class_f1[label]:.1%}",
        )
        for index, (label, row) in enumerate(zip(labels, counts, strict=True))
        if row.sum()
    ]
    page.table(("Class", "Windows", "Recall", "F1"), rows)


def add_timeline(page: Page, model: Model, runs: Sequence[Run]) -> None:
    targets = np.concatenate([run.targets for run in runs])[:_TIMELINE_HOPS]
    decisions = np.concatenate([run.decisions for run in runs])[:_TIMELINE_HOPS]
    seconds = np.arange(len(targets)) * model.step_frames / model.rate_hz
    output, labelled = decisions["label"], targets != UNLABELLED
    wrong = labelled & (output != targets) & (output != NO_DECISION)

    def draw(figure: Figure) -> None:
        top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
        for rows, values, colour, size, name in (
            (labelled, targets, "#d5dbe1", 70, "Label"),
            (~wrong & (output != NO_DECISION), output, BLUE, 4, "Output"),
            (wrong, output, RED, 8, "Wrong output"),
            (output == NO_DECISION, output, ORANGE, 8, "No decision"),
        ):
            if rows.any():
                top.scatter(seconds[rows], values[rows], size, colour, marker="s", lw=0, label=name)
        _name_classes(top.yaxis, model.labels)
        top.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, markerscale=1.5)
        for field, colour in (("confidence", GREY), ("strength", GREEN)):
            bottom.plot(seconds, decisions[field] / UNITY, c=colour, lw=0.8, label=field.title())
        bottom.set(xlabel="Seconds, with the recordings end to end", ylim=(-0.05, 1.05))
        bottom.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)

    total = sum(len(run.targets) for run in runs)
    part = f"The first {len(targets):,} of {total:,}" if total > len(targets) else f"All {total:,}"
    page.heading("Decisions over time")
    page.figure(
        draw,
        f"{part} decisions, after rejection and the vote.",
        min(8, 3.2 + 0.18 * len(model.labels)),
    )


def add_precision(page: Page, model: Model, dataset: Dataset, runs: Sequence[Run]) -> None:
    recordings = [r for r in dataset.recordings if len(r.samples) >= model.window_frames]
    recordings = recordings[:: -(-len(recordings) // 12)]
    hops = max(1, _COMPARED_VALUES // (model.input_count * len(recordings)))
    floats, integers = [], []
    for recording in recordings:
        samples = recording.samples[: model.window_frames + (hops - 1) * model.step_frames]
        stages = core.trace(model, model.to_counts(samples, recording.unit))
        integers.append(stages.get("calibrated", stages["inputs"]).ravel())
        floats.append(
            z_scores(model, samples, recording.unit)[:, -stages["inputs"].shape[1] :].ravel()
        )
    exact = np.concatenate(floats)
    errors = np.concatenate(integers) / (1 << INPUT_FRACTION_BITS) - exact

    def draw(figure: Figure) -> None:
        left, right = figure.subplots(1, 2)
        left.scatter(exact, exact + errors, 3, BLUE, lw=0, rasterized=True)
        left.set(xlabel="Float (z-score)", ylabel="Integer (z-score)")
        right.hist(errors, 61, color=BLUE, log=True)
        right.set(xlabel="Integer minus float", ylabel="Values")
        right.locator_params(axis="x", nbins=5)

    differ = sum(int(np.sum(run.float_labels != run.decisions["raw_label"])) for run in runs)
    page.heading("Integer against float")
    page.text(
        f"The integer pipeline and its float64 form choose differently in {differ:,} of "
        f"{sum(len(run.targets) for run in runs):,} windows. Half of the classifier's inputs are "
        f"within {np.median(np.abs(errors)):.2g} standard deviations of their float value."
    )
    page.figure(draw, f"{len(errors):,} of the classifier's inputs, from across the data.", 3)
