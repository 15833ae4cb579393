"""A sweep as rows of text, for the terminal and the report alike."""

from edgeemg.studies.sweep.grid import show
from edgeemg.studies.sweep.results import R2, SIGNIFICANCE, Cell, Sweep, merit
from edgeemg.text import output_shares

Table = tuple[list[str], list[list[str]], int]  # header, rows, and how many columns are text

LEGEND = (
    f"p: Wilcoxon rank-sum with Bonferroni correction; * is under {SIGNIFICANCE}. The best of many "
    "cells looks better than it is, so test it on new recordings."
)
_NAMES = {
    "accuracy": "outputs right",
    "balanced_accuracy": "outputs right, balanced",
    "macro_f1": "macro F1 of outputs",
    R2: "R²",
}
_RAW_NAMES = {
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced accuracy",
    "macro_f1": "macro F1",
}
_SHARES = {
    "right": "outputs_right",
    "wrong gesture": "outputs_wrong",
    "no movement": "outputs_still",
}


def percent(fraction: float | None) -> str:
    return "" if fraction is None else f"{100 * fraction:.1f}%"


def score(result: Sweep, value: float | None) -> str:
    """A value of the sweep's metric."""
    return f"{value:.3f}" if result.metric == R2 and value is not None else percent(value)


def metric_name(result: Sweep) -> str:
    return _NAMES[result.metric]


def _p(value: float | None) -> str:
    return "" if value is None else f"{value:.4f}{'*' * (value < SIGNIFICANCE)}"


def title(result: Sweep, protocol: str) -> str:
    count = result.under(protocol)[0].people
    whose = {"own": "own data", "pooled": "everyone's data together"}
    others = "1 other person" if count == 1 else f"{count} other people"
    return f"Trained on {whose.get(protocol, others)}"


def ranking(result: Sweep, protocol: str) -> Table:
    """The protocol's cells, best first."""
    cells = [cell for cell in result.under(protocol) if cell.skipped is None]
    cells.sort(key=lambda cell: merit(cell, result.metric), reverse=True)
    beside = {} if result.metric == R2 else {**_SHARES, _RAW_NAMES[result.metric]: result.metric}
    beside = {title: name for title, name in beside.items() if name != result.ranked_by}
    header = [*result.axes, metric_name(result), "SD", "p to best", *beside]
    if result.hardware:
        header += ["cycles", "load", "RAM", "flash", "fits"]
    rows = [
        [
            *map(show, cell.settings.values()),
            score(result, getattr(cell, result.ranked_by)),
            score(result, cell.output_deviation),
            _p(cell.output_p_adjusted),
            *(percent(getattr(cell, name)) for name in beside.values()),
            *_costs(cell),
        ]
        for cell in cells
    ]
    return header, rows, len(result.axes)


def _costs(cell: Cell) -> list[str]:
    if (cost := cell.cost) is None:
        return []
    counts = (cost.cycles_per_hop, cost.ram_bytes, cost.flash_bytes)
    cycles, ram, flash = ("" if count is None else f"{count:,}" for count in counts)
    return [cycles, percent(cost.cpu_load), ram, flash, "yes" if cost.fits else "no"]


def effects(result: Sweep) -> Table:
    rows = [
        [
            *(found.protocol or "", found.axis, found.first, found.second),
            *(
                score(result, found.first_mean),
                score(result, found.second_mean),
                _p(found.p_adjusted),
            ),
        ]
        for found in result.output_comparisons
    ]
    return ["protocol", "axis", "A", "B", "mean of A", "mean of B", "p"], rows, 4


def summary(result: Sweep, cell: Cell) -> str:
    """A cell's name and score."""
    caveat = " (optimistic)" * cell.optimistic
    if result.metric == R2:
        return f"{cell.name}, {score(result, cell.r2)}{caveat}"
    outputs = output_shares(cell.outputs_right, cell.outputs_wrong, cell.outputs_still)
    return f"{cell.name}, outputs {outputs}{caveat}"


def skipped(result: Sweep) -> list[str]:
    """Each impossible cell with its reason, once however many protocols it failed."""
    lines = (f"Skipped {cell.name}: {cell.skipped}" for cell in result.cells if cell.skipped)
    return list(dict.fromkeys(lines))
