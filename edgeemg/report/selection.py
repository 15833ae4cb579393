"""The page of a gesture selection, and the table that the terminal shares with it."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from edgeemg.report.figures import BLUE, GREY, ORANGE
from edgeemg.report.page import Page
from edgeemg.report.scores import OUTPUTS, add_optimism, output_facts
from edgeemg.studies.selection.run import SEQUENTIAL, Ranking

CURVES_CAPTION = (
    "Outputs right by each order, balanced over the classes, in integers on held-out windows. The "
    "last four columns are of the first order, over all windows:"
)

_MEASURES = {
    "balanced_outputs_right": "outputs right, balanced, %",
    "outputs_wrong": "wrong gesture, %",
}
_BESIDE = {
    "right": "outputs_right",
    "wrong gesture": "outputs_wrong",
    "no movement": "outputs_still",
    "accuracy": "accuracy",
}


def curve_table(result: Ranking) -> tuple[list[str], list[list[str]]]:
    """A row for each place in the chosen order, with every order's outputs up to it."""
    names = sorted(result.curves, key=lambda name: name != result.rule)
    columns = {name: (name, "balanced_outputs_right") for name in names}
    columns |= {title: (result.rule, field) for title, field in _BESIDE.items() if names}
    scores = [
        {point.classes: getattr(point, field) for point in result.curves[name]}
        for name, field in columns.values()
    ]
    rows = [
        [str(size), label, *("" if own.get(size) is None else f"{own[size]:.1%}" for own in scores)]
        for size, label in enumerate(result.order, 1)
    ]
    return ["classes", f"{result.rule} adds", *columns], rows


def selection_page(result: Ranking, subtitle: str = "") -> Page:
    page = Page("Gesture selection", subtitle)
    add_optimism(page, result.optimistic)
    if result.kept and result.evaluation:
        page.facts(
            {
                "classes kept": f"{len(result.kept)} of {len(result.order)}",
                **output_facts(result.evaluation),
                "accuracy": f"{result.evaluation.accuracy:.1%}",
                "held-out windows": result.evaluation.windows,
            }
        )
    if result.curves:
        page.heading("Outputs against the number of gestures")
        page.figure(
            partial(_draw_curves, result),
            "Each point is a model of an order's first classes, in integers, on repetitions that "
            "neither it nor the order saw. Long rests weigh on the right-hand plot only.",
        )
        page.text(CURVES_CAPTION)
        page.table(*curve_table(result), text_columns=2)
        page.text(OUTPUTS)
    else:
        page.verdict("Accuracy was not measured: a class has only one repetition.", good=False)
    page.heading("Orders")
    rows = [
        [place, *labels]
        for place, labels in enumerate(zip(*result.orders.values(), strict=True), 1)
    ]
    page.table(["place", *result.orders], rows, text_columns=1 + len(result.orders))
    return page


def _draw_curves(result: Ranking, figure: Figure) -> None:
    colours = {result.rule: BLUE, SEQUENTIAL: GREY}
    for axes, (measure, title) in zip(figure.subplots(1, 2), _MEASURES.items(), strict=True):
        for name, curve in result.curves.items():
            axes.plot(
                [point.classes for point in curve],
                100 * np.array([getattr(point, measure) for point in curve], float),
                "o-",
                markersize=4,
                color=colours.get(name, ORANGE),
                label=name,
                zorder=3 if name == result.rule else 2,
            )
        if result.kept:
            axes.axvline(len(result.kept), color=GREY, linestyle=":", label="kept")
        axes.set(title=title, xlabel="classes")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
