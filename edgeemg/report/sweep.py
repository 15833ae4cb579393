"""The page of a sweep."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from edgeemg.report.figures import BLUE, GREY, short
from edgeemg.report.page import Page
from edgeemg.studies.sweep import tables
from edgeemg.studies.sweep.grid import show
from edgeemg.studies.sweep.results import Sweep

_MOST_COLUMNS = 10
_MOST_ROWS = 60  # beyond this the table is easier to read
_ROW_INCHES = 0.36


def sweep_page(result: Sweep) -> Page:
    page = Page("Sweep", f"On held-out data, in integers: {tables.metric_name(result)}")
    for protocol in result.protocols:
        page.heading(tables.title(result, protocol))
        _add_protocol(page, result, protocol)
    counted = [protocol for protocol in result.protocols if protocol.startswith("other")]
    if len(counted) > 1:
        page.heading("Number of people trained on")
        page.figure(partial(_draw_people, result, counted), "Each cell, and their mean in blue.")
    if result.comparisons:
        page.heading("Each axis, averaged over the others")
        page.table(*tables.effects(result))
    page.text(tables.LEGEND)
    if reasons := tables.skipped(result):
        page.heading("Impossible cells")
        for reason in reasons:
            page.text(reason)
    return page


def _add_protocol(page: Page, result: Sweep, protocol: str) -> None:
    cells, best = result.under(protocol), result.best(protocol)
    if best is None:
        page.verdict("No cell was possible.", good=False)
        return
    page.verdict(f"Best: {tables.summary(result, best)}", good=True)
    if result.hardware:
        fit = result.best_fit(protocol)
        found = tables.summary(result, fit) if fit else "none"
        page.verdict(f"Best that fits {result.hardware} (estimated): {found}", fit is not None)
    across = _column_axes(result)
    rows = len(cells) // len(_places(result, across))
    if len(cells) > 1 and rows <= _MOST_ROWS:
        caption = "Percent; darker is better, and the best is bold. A dash is an impossible cell"
        caption += "; brackets mark one that does not fit." if result.hardware else "."
        height = 1.1 + 0.2 * len(across) + _ROW_INCHES * rows
        page.figure(partial(_draw_grid, result, protocol, across), caption, height)
    page.table(*tables.ranking(result, protocol))


def _places(result: Sweep, keys: Sequence[str]) -> list[tuple[str, ...]]:
    return list(product(*([show(value) for value in result.axes[key]] for key in keys)))


def _column_axes(result: Sweep) -> list[str]:
    """Up to half of the axes, from the first, as far as their labels have room."""
    chosen: list[str] = []
    for key in result.axes:
        places = _places(result, [*chosen, key])
        room = len(places) * max(len(short(text)) for place in places for text in place) <= 70
        if room and len(places) <= _MOST_COLUMNS and 2 * len(chosen) < len(result.axes):
            chosen.append(key)
    return chosen


def _draw_grid(result: Sweep, protocol: str, across: Sequence[str], figure: Figure) -> None:
    down = [key for key in result.axes if key not in across]
    rows, columns = _places(result, down), _places(result, across)
    cells = result.under(protocol)
    known = [100 * getattr(cell, result.ranked_by) for cell in cells if not cell.skipped]
    low, high = min(known) - 2, max(known)
    values, best = np.full((len(rows), len(columns)), np.nan), result.best(protocol)
    axes = figure.subplots()
    for cell in cells:
        y = rows.index(tuple(show(cell.settings[key]) for key in down))
        x = columns.index(tuple(show(cell.settings[key]) for key in across))
        values[y, x] = np.nan if cell.skipped else 100 * getattr(cell, result.ranked_by)
        text = "–" if cell.skipped else f"{values[y, x]:.1f}"
        axes.text(
            x + 0.5,
            y + 0.5,
            f"({text})" if cell.cost and not cell.cost.fits else text,
            ha="center",
            va="center",
            color="white" if values[y, x] > low + 0.55 * (high - low) else "black",
            weight="bold" if cell is best else "normal",
        )
    axes.pcolormesh(values, cmap="Blues", vmin=low, vmax=high, edgecolors="white", linewidth=1)
    axes.set_xticks(np.arange(len(columns)) + 0.5, ["\n".join(map(short, c)) for c in columns])
    axes.set_yticks(np.arange(len(rows)) + 0.5, [", ".join(map(short, row)) for row in rows])
    axes.set(xlabel=", ".join(map(short, across)), ylabel="\n".join(map(short, down)))
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _draw_people(result: Sweep, protocols: Sequence[str], figure: Figure) -> None:
    columns = sorted(map(result.under, protocols), key=lambda cells: cells[0].people)
    counts = [cells[0].people for cells in columns]
    scores = np.array([[getattr(c, result.ranked_by) for c in cells] for cells in columns], float)
    scores = 100 * scores[:, np.isfinite(scores).all(axis=0)]
    axes = figure.subplots()
    if scores.size:
        axes.plot(counts, scores, color=GREY, linewidth=0.7)
        axes.plot(counts, scores.mean(axis=1), "o-", color=BLUE, linewidth=2)
    axes.set(xticks=counts, xlabel="people", ylabel=f"{tables.metric_name(result)}, %")
