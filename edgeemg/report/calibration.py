"""The page of a calibration."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy.linalg import eigh

from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.model.tables.scaling import StoredFeatures
from edgeemg.reference.scaling import calibrate
from edgeemg.report.figures import BLUE, short
from edgeemg.report.page import Page
from edgeemg.report.scores import OUTPUTS, add_optimism
from edgeemg.studies.calibration.methods import Sitting, training_features_of
from edgeemg.studies.calibration.run import Recalibration

_MOST_POINTS = 800  # in a panel
_MOST_NAMED = 20  # gestures in the legend
_RIDGE = 0.01  # in z-scores squared
_SCORES = {
    "Outputs right": "outputs_right",
    "Wrong gesture": "outputs_wrong",
    "No movement": "outputs_still",
    "Outputs right, balanced": "balanced_outputs_right",
    "Accuracy": "accuracy",
    "Balanced accuracy": "balanced_accuracy",
}


def calibration_page(result: Recalibration) -> Page:
    page = Page("Calibration", f"Method: {result.method}")
    _add_accuracy(page, result)
    if result.guard_refitted:
        page.text("The guard was refitted to this day, so an armband has to be flashed again.")
    if result.model.spec.adaptive:
        _add_donning(page, result)
        return page
    if result.correlations is None:
        page.text("The model has too many inputs to be aligned, so there are no pictures.")
        return page
    page.heading("The days before and after alignment")
    sitting = result._sitting
    aligned = calibrate(sitting.alignment.in_integers(), sitting.inputs.inputs)
    if result.method != "cca":
        page.text(
            "The refitted model takes the new day as recorded; the alignment is for reference."
        )
    page.figure(
        partial(_draw_days, sitting, "aligned", aligned),
        "Windows in the plane that best separates the training day's gestures. Crosses mark each "
        "gesture's centre on that day. The new day's windows are those the map was fitted on.",
        height_inches=4,
    )
    page.heading("Correlation with the training day")
    page.facts(
        {
            "mean of the features, as recorded": f"{result.correlation_before:.2f}",
            "aligned": f"{result.correlation_after:.2f}",
        }
    )
    page.figure(
        partial(_draw_correlations, result.correlations),
        "Canonical correlations. High ones are patterns that both days share; low ones are noise.",
        height_inches=2.4,
    )
    return page


def _add_donning(page: Page, result: Recalibration) -> None:
    page.heading("The two donnings")
    if result.turn is not None:
        mirrored = "yes" if result.mirrored else "no"
        page.facts({"turn, in electrodes": f"{result.turn:g}", "mirrored": mirrored})
    sitting = result._sitting
    page.figure(
        partial(_draw_days, sitting, "whole turns undone", sitting.donning.turned_back()),
        "Windows in the plane that best separates the training day's gestures. Crosses mark each "
        "gesture's centre on that day; calibration moves it towards the windows on the right.",
        height_inches=4,
    )


def _add_accuracy(page: Page, result: Recalibration) -> None:
    if result.helped is None:
        page.verdict(
            "Accuracy was not measured: a gesture has only one repetition.",
            good=result.method == "quick",
        )
        return
    page.verdict(f"Calibration {'helped' if result.helped else 'did not help'}.", result.helped)
    add_optimism(page, result.optimistic)
    page.table(
        ("", "Before", "After"),
        (
            (title, *(f"{getattr(result, f'{name}_{when}'):.1%}" for when in ("before", "after")))
            for title, name in _SCORES.items()
        ),
    )
    page.text(
        f"In integers, on {result.windows} windows that the calibration did not see. {OUTPUTS}"
    )
    if result.compared:
        rows = [
            (name, f"{result.compared_outputs[name]:.1%}", f"{accuracy:.1%}")
            for name, accuracy in result.compared.items()
        ]
        page.table(
            ("Method, on left-out repetitions", "Outputs right, balanced", "Balanced accuracy"),
            rows,
        )


def _centres(points: NDArray[np.floating], targets: NDArray[np.int16]) -> NDArray[np.float64]:
    return np.array([points[targets == target].mean(axis=0) for target in np.unique(targets)])


def _plane(reference: StoredFeatures) -> NDArray[np.float64]:
    """Inputs × 2: Fisher's first two discriminants."""
    z_scores = reference.inputs * 2.0**-INPUT_FRACTION_BITS
    centres = _centres(z_scores, reference.targets)
    within = z_scores - centres[np.unique(reference.targets, return_inverse=True)[1]]
    between = centres - centres.mean(axis=0)
    spread = within.T @ within / len(within) + _RIDGE * np.eye(within.shape[1])
    directions = eigh(between.T @ between, spread)[1]
    return directions[:, [-1, -min(2, len(directions))]] * 2.0**-INPUT_FRACTION_BITS


def _draw_days(sitting: Sitting, how: str, aligned: NDArray[np.int16], figure: Figure) -> None:
    reference, today, labels = (
        training_features_of(sitting.model),
        sitting.inputs,
        sitting.model.labels,
    )
    plane = _plane(reference)
    panels = {
        "Training day": (reference.inputs, reference.targets),
        "New day, as recorded": (today.inputs, today.targets),
        f"New day, {how}": (aligned, today.targets),
    }
    palette = colormaps["tab10" if len(labels) <= 10 else "tab20"]
    row = figure.subplots(1, len(panels), sharex=True, sharey=True)
    for axes, (title, (inputs, targets)) in zip(row, panels.items(), strict=True):
        stride = -(-len(inputs) // _MOST_POINTS)
        points, shown = inputs[::stride] @ plane, targets[::stride]
        dots = [
            axes.plot(*points[shown == i].T, ".", color=palette(i % palette.N), markersize=3)[0]
            for i in range(len(labels))
        ]
        axes.plot(*_centres(reference.inputs @ plane, reference.targets).T, "k+", markersize=9)
        axes.set(title=title, xticks=[], yticks=[])
    if len(labels) <= _MOST_NAMED:
        names = list(map(short, labels))
        columns = min(8, 80 // (6 + max(map(len, names))))
        figure.legend(dots, names, loc="outside lower center", ncols=columns, markerscale=4)


def _draw_correlations(correlations: Sequence[float], figure: Figure) -> None:
    axes = figure.subplots()
    axes.bar(range(1, len(correlations) + 1), correlations, color=BLUE)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(ylim=(0, 1), xlim=(0.4, len(correlations) + 0.6), xlabel="canonical pair")
