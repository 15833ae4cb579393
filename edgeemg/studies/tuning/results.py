"""What threshold tuning finds."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from edgeemg.evaluation.scores import Evaluation
from edgeemg.model.model import Model

Ratios = dict[str, tuple[float, ...]]  # by threshold, one multiple of the RMS a channel


@dataclass(frozen=True)
class Search:
    """One person's annealing, or everyone's together."""

    subject: str | None  # None when it is of all the data
    ratios: Ratios
    rms: tuple[float, ...]  # of each filtered channel in training, in the data's unit
    scores: tuple[float, ...]  # the search's own at each step, which flatter the result
    accuracy: float | None = None  # on held-out windows
    untuned_accuracy: float | None = None
    outputs_right: float | None = None
    outputs_wrong: float | None = None
    outputs_still: float | None = None
    untuned_outputs_right: float | None = None

    @property
    def thresholds(self) -> dict[str, tuple[float, ...]]:
        """Each ratio times its channel's RMS."""
        return {n: tuple(np.multiply(own, self.rms).tolist()) for n, own in self.ratios.items()}


@dataclass(frozen=True)
class PaperScore:
    accuracy: float
    scored: float  # the share of the windows that lie after their trial's onset


@dataclass(frozen=True)
class PaperProtocol:
    """Scores by stage: ``fixed``, ``step_1`` and, when pooled, ``step_2``."""

    people: dict[str, dict[str, PaperScore]]
    pooled: dict[str, PaperScore]
    r_squared: dict[str, float | None]


@dataclass(frozen=True)
class Tuning:
    """A tuned model, and its scores on repetitions that the search never saw."""

    model: Model
    evaluation: Evaluation
    untuned: Evaluation
    searches: tuple[Search, ...]  # each person's when there are several, then the model's
    stopped: Literal["budget", "interrupt"] | None
    paper_protocol: PaperProtocol | None

    @property
    def ratios(self) -> Ratios:
        return self.searches[-1].ratios

    @property
    def own_searches(self) -> tuple[Search, ...]:
        """Each person's, or the only one."""
        return self.searches[:-1] or self.searches

    @property
    def r_squared(self) -> dict[str, float | None]:
        """Of each threshold against the RMS, over every person's channels."""
        rms = np.concatenate([search.rms for search in self.own_searches])
        return {
            name: r_squared(rms, np.concatenate([s.thresholds[name] for s in self.own_searches]))
            for name in self.ratios
        }

    def to_json(self) -> dict[str, Any]:
        return {
            **self.evaluation.to_json(),
            "untuned_accuracy": self.untuned.accuracy,
            "untuned": self.untuned.to_json(),
            "ratios": self.ratios,
            "r_squared": self.r_squared,
            "searches": [asdict(s) | {"thresholds": s.thresholds} for s in self.searches],
            "stopped": self.stopped,
            "paper_protocol": self.paper_protocol and asdict(self.paper_protocol),
        }


def r_squared(x: ArrayLike, y: ArrayLike) -> float | None:
    """None where it says nothing: a line fits any two points, and a constant has no variance."""
    if np.size(x) < 3 or not np.ptp(x) or not np.ptp(y):
        return None
    return float(np.corrcoef(np.array([x, y]))[0, 1] ** 2)
