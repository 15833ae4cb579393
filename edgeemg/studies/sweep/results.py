"""What a sweep found."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from edgeemg.files import PathLike, write_file
from edgeemg.studies.sweep.costs import Cost
from edgeemg.studies.sweep.grid import Axes, show
from edgeemg.text import csv_cell

METRICS = ("accuracy", "balanced_accuracy", "macro_f1")
R2 = "r2"  # the only metric of continuous outputs
# Each metric as it is taken of the outputs, by which cells are ranked.
OUTPUT_METRICS = {
    "accuracy": "outputs_right",
    "balanced_accuracy": "balanced_outputs_right",
    "macro_f1": "outputs_macro_f1",
    R2: R2,
}
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Cell:
    """One pipeline under one protocol. With several people, a metric is the mean of theirs."""

    settings: Mapping[str, Any]  # a value of each axis; train() takes them as keywords
    protocol: str
    people: int  # that each model was trained on
    accuracy: float | None = None
    balanced_accuracy: float | None = None
    macro_f1: float | None = None
    windows: int = 0
    # The sweep's metric for each person or, when there is only one, for each repetition.
    scores: Mapping[str, float] = field(default_factory=dict)
    deviation: float | None = None  # the sample standard deviation of those
    p_value: float | None = None  # rank-sum test of those against the protocol's best cell
    p_adjusted: float | None = None
    cost: Cost | None = None
    skipped: str | None = None  # why the cell is impossible
    r2: float | None = None  # of a regression, which has none of the metrics above
    outputs_right: float | None = None  # these five are as in Evaluation
    outputs_wrong: float | None = None
    outputs_still: float | None = None
    balanced_outputs_right: float | None = None
    outputs_macro_f1: float | None = None
    # As scores and the three after it, with the metric taken of the outputs.
    output_scores: Mapping[str, float] = field(default_factory=dict)
    output_deviation: float | None = None
    output_p_value: float | None = None
    output_p_adjusted: float | None = None
    optimistic: bool = False  # training and test share takes

    @property
    def name(self) -> str:
        return " ".join(f"{k}={show(v)}" for k, v in self.settings.items()) or "the pipeline"

    def to_json(self) -> dict[str, Any]:
        values = asdict(self)
        cost = values.pop("cost")
        return values | (cost | {"fits": self.cost.fits} if self.cost else {})


@dataclass(frozen=True)
class Comparison:
    """Two values of one axis, or two protocols."""

    axis: str
    protocol: str | None  # None when the axis is "protocol"
    first: str
    second: str
    first_mean: float
    second_mean: float
    p_value: float | None
    p_adjusted: float | None  # by the number of this axis's pairs


def merit(cell: Cell, metric: str) -> tuple[float, float]:
    return getattr(cell, OUTPUT_METRICS[metric]), -(cell.outputs_wrong or 0)


def best_of(cells: Iterable[Cell], metric: str) -> Cell | None:
    """By the outputs. Fewer wrong gestures win a tie, and then the earliest does."""
    scored = [cell for cell in cells if cell.skipped is None]
    return max(scored, key=lambda cell: merit(cell, metric), default=None)


@dataclass(frozen=True)
class Sweep:
    axes: Axes
    protocols: tuple[str, ...]
    metric: str
    cells: tuple[Cell, ...]
    comparisons: tuple[Comparison, ...]
    hardware: str | None  # the target or board that the costs are for
    resumed: int  # fits that were taken from an earlier run
    output_comparisons: tuple[Comparison, ...] = ()

    @property
    def ranked_by(self) -> str:
        """The field of a cell that ``best`` goes by."""
        return OUTPUT_METRICS[self.metric]

    @property
    def optimistic(self) -> bool:
        return any(cell.optimistic for cell in self.cells)

    def under(self, protocol: str) -> list[Cell]:
        return [cell for cell in self.cells if cell.protocol == protocol]

    def best(self, protocol: str | None = None) -> Cell | None:
        """The cell with the best outputs in a protocol, by default the first."""
        return best_of(self.under(protocol or self.protocols[0]), self.metric)

    def best_fit(self, protocol: str | None = None) -> Cell | None:
        """The same, among the cells that fit the target or board."""
        cells = self.under(protocol or self.protocols[0])
        return best_of((cell for cell in cells if cell.cost and cell.cost.fits), self.metric)

    def to_json(self) -> dict[str, Any]:
        winners = {"best": self.best(), "best_fit": self.best_fit()}
        return {
            "axes": self.axes,
            "protocols": self.protocols,
            "metric": self.metric,
            "cells": [cell.to_json() for cell in self.cells],
            **{key: cell and cell.to_json() for key, cell in winners.items()},
            "comparisons": [asdict(comparison) for comparison in self.comparisons],
            "hardware": self.hardware,
            "cycles_source": self.hardware and "estimated",
            "resumed": self.resumed,
            "ranked_by": self.ranked_by,
            "output_comparisons": [asdict(comparison) for comparison in self.output_comparisons],
            "optimistic": self.optimistic,
        }

    def write_csv(self, path: PathLike) -> None:
        """One row a cell."""
        left_out = ("settings", "scores", "cost", "output_scores")
        names = [f.name for f in fields(Cell) if f.name not in left_out]
        columns, of_outputs = names[: names.index(R2)], names[names.index(R2) + 1 :]
        if self.metric == R2:
            columns[2:5] = [R2]
        if self.hardware:
            columns[-1:-1] = ["fits", *(f.name for f in fields(Cost))]
        columns += of_outputs * (self.metric != R2)
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(csv_cell, [*self.axes, *columns]))
        for cell in self.cells:
            values = [*cell.settings.values(), *map(cell.to_json().get, columns)]
            writer.writerow("" if value is None else csv_cell(show(value)) for value in values)
        write_file(path, text.getvalue())
