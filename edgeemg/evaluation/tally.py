"""Counts of right and wrong decisions. Every accuracy and share of outputs is taken from these."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.model.trace import NO_DECISION
from edgeemg.training.windows import UNLABELLED

Counts = NDArray[np.int64]


def moving(outputs: NDArray[Any], rest: int | None) -> NDArray[np.bool_]:
    """Which outputs would move a hand."""
    return np.asarray(
        (outputs != NO_DECISION) & (outputs != (NO_DECISION if rest is None else rest))
    )


def withdrawn_share(decisions: NDArray[Any]) -> float:
    """Of the DECISION records, labelled or not, those that the guard withdraws."""
    return int(np.count_nonzero(decisions["fault"])) / max(1, len(decisions))


class Shares(NamedTuple):
    """Of the labelled windows, 0 to 1. These are the names that results give them."""

    accuracy: float  # this and the next two are of raw_label, the classifier's own choice
    balanced_accuracy: float
    macro_f1: float
    outputs_right: float  # from here on of label, which a device acts on; the three add up to 1
    outputs_wrong: float  # another gesture
    outputs_still: float  # no movement: no decision, or rest in place of a gesture
    balanced_outputs_right: float
    outputs_macro_f1: float


class _Rows(NamedTuple):
    """Windows, by class."""

    actual: Counts
    raw_right: Counts
    raw_decided: Counts
    output_right: Counts
    output_decided: Counts
    output_wrong: Counts  # of the class, whose output is another gesture


@dataclass(frozen=True, eq=False)
class Tally:
    """Tallies over the same classes add up."""

    counts: Counts  # the fields of _Rows × classes

    @classmethod
    def of(
        cls,
        targets: NDArray[Any],
        raw_labels: NDArray[Any],
        outputs: NDArray[Any],
        classes: int,
        rest: int | None,
    ) -> "Tally":
        """From one class index a hop in each array. Unlabelled hops do not count."""
        labelled = targets != UNLABELLED
        targets, raw_labels, outputs = targets[labelled], raw_labels[labelled], outputs[labelled]
        rows = _Rows(
            actual=targets,
            raw_right=targets[raw_labels == targets],
            raw_decided=raw_labels,
            output_right=targets[outputs == targets],
            output_decided=outputs[outputs != NO_DECISION],
            output_wrong=targets[(outputs != targets) & moving(outputs, rest)],
        )
        return cls(np.array([np.bincount(row, minlength=classes) for row in rows], np.int64))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.counts + other.counts)

    def among(self, places: list[int], classes: int) -> "Tally":
        """With each class at its place among a larger number of them."""
        counts = np.zeros((len(self.counts), classes), np.int64)
        counts[:, places] = self.counts
        return Tally(counts)

    @property
    def windows(self) -> int:
        return int(self._rows.actual.sum())

    @property
    def classes_tested(self) -> int:
        return int(np.count_nonzero(self._rows.actual))

    @property
    def f1_by_class(self) -> Floats:
        """Of raw_label; NaN for a class that is neither present nor ever decided."""
        return self._f1(self._rows.raw_right, self._rows.raw_decided)

    def shares(self) -> Shares:
        """There must be a window."""
        rows, windows = self._rows, self.windows
        right, wrong = int(rows.output_right.sum()), int(rows.output_wrong.sum())
        return Shares(
            accuracy=int(rows.raw_right.sum()) / windows,
            balanced_accuracy=self._mean_recall(rows.raw_right),
            macro_f1=float(np.nanmean(self.f1_by_class)),
            outputs_right=right / windows,
            outputs_wrong=wrong / windows,
            outputs_still=(windows - right - wrong) / windows,
            balanced_outputs_right=self._mean_recall(rows.output_right),
            outputs_macro_f1=float(np.nanmean(self._f1(rows.output_right, rows.output_decided))),
        )

    @property
    def _rows(self) -> _Rows:
        return _Rows(*self.counts)

    def _mean_recall(self, right: Counts) -> float:
        actual = self._rows.actual
        return float(np.mean(right[actual > 0] / actual[actual > 0]))

    def _f1(self, right: Counts, decided: Counts) -> Floats:
        named = self._rows.actual + decided
        return np.where(named > 0, 2 * right / np.maximum(named, 1), np.nan)
