"""Finds the gestures that a wearer makes most distinctly, after Delao."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.people import PERSON_TAG, warn_of_pooling
from edgeemg.data.quality import warn_of_envelope
from edgeemg.data.selection import SelectionLike
from edgeemg.errors import InputError
from edgeemg.evaluation.checks import warn_of_poor_score, warn_of_poor_shares
from edgeemg.evaluation.playing import tally
from edgeemg.evaluation.run import evaluate_held_out
from edgeemg.evaluation.scores import Evaluation
from edgeemg.evaluation.splits import Split, ends_advice, is_optimistic, study_split
from edgeemg.feedback import log, progress
from edgeemg.model.model import Model
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.spec.base import SpecError
from edgeemg.spec.config import ConfigLike, as_config
from edgeemg.spec.pipeline import Spec
from edgeemg.studies.selection.order import RULES, Gaussian, orders
from edgeemg.studies.trials import checked_spec, fit_thinned
from edgeemg.text import listing
from edgeemg.training.preprocessor import fit_preprocessor
from edgeemg.training.scaling import find_rest
from edgeemg.training.train import class_labels, scaled_windows

SEQUENTIAL = "sequential"

_EVERY_SIZE_UP_TO = 13
_LARGER_SIZES = 5

Labels = tuple[str, ...]


@dataclass(frozen=True)
class Point:
    """A model of an order's first classes, in integers on their held-out windows."""

    classes: int
    accuracy: float | None = None  # all are None when nothing of those classes is held out
    balanced_accuracy: float | None = None
    outputs_right: float | None = None
    outputs_wrong: float | None = None
    outputs_still: float | None = None
    balanced_outputs_right: float | None = None


@dataclass(frozen=True)
class Ranking:
    """Orders and curves are by ``max-min``, ``pool`` and ``sequential``."""

    rule: str
    orders: dict[str, Labels]
    curves: dict[str, tuple[Point, ...]]
    model: Model | None  # of the first ``keep`` classes
    evaluation: Evaluation | None
    optimistic: bool = False  # training and test share takes

    @property
    def order(self) -> Labels:
        return self.orders[self.rule]

    @property
    def kept(self) -> Labels | None:
        return self.order[: len(self.model.labels)] if self.model else None

    def to_json(self) -> dict[str, Any]:
        return {
            "order": self.order,
            "rule": self.rule,
            "orders": self.orders,
            "curves": {name: list(map(asdict, curve)) for name, curve in self.curves.items()},
            "kept": self.kept,
            "optimistic": self.optimistic,
            **(self.evaluation.to_json() if self.evaluation else {}),
        }


def select(
    data: Dataset,
    config: ConfigLike = "delao",
    *,
    test: SelectionLike | None = None,
    rule: str = "max-min",
    keep: int | None = None,
    **settings: Any,
) -> Ranking:
    """Order the classes from the most distinct down, and measure accuracy against their number.

    The order and the scored models never see the selection ``test``, or else the last fifth of
    the repetitions. ``keep`` also trains a model of that many classes, rest included; without
    ``test``, on all of their repetitions. ``config`` and ``settings`` are those of ``train``,
    with the classifier given by name.
    """
    if rule not in RULES:
        raise InputError(f"There is no rule {rule!r}. Choose from {listing(RULES)}.")
    asked = as_config(config).with_settings(settings)
    try:
        return _select(checked_spec(asked, data), data, test, rule, keep)
    except SpecError as error:
        raise asked.refusal(str(error)) from error


def _select(
    spec: Spec, data: Dataset, test: SelectionLike | None, rule: str, keep: int | None
) -> Ranking:
    warn_of_envelope(data)
    split = study_split(data, test, spec)
    training = split.training if split else data
    optimistic = is_optimistic([split] if split else [], spec)
    count = len(class_labels(training))
    if keep is not None and not (isinstance(keep, Integral) and 2 <= keep <= count):
        raise InputError(
            f"--keep is {keep!r}, but the training data has {count} classes. Keep 2 to {count}."
        )
    if len(training.tags.get(PERSON_TAG, ())) > 1:
        log.info("One order for all subjects. --where subject=NAME gives a person's own.")
    spec, found = rank(spec, training)
    curves = _curves(spec, split, found, _sizes(count, keep)) if split else {}
    if not split:
        log.warning(
            "Accuracy was not measured: a class has only one repetition. Record more.%s",
            ends_advice(data),
        )
    if keep is None:
        if curves and (everything := curves[rule][-1]).balanced_accuracy is not None:
            warn_of_poor_shares(everything, everything.classes)
        return Ranking(rule, found, curves, None, None, optimistic)
    warn_of_pooling(training, split.held_out if split else None)
    kept = found[rule][:keep]
    model = fit_thinned(training.select({"label": kept}), spec)
    tested = _only(split.held_out, kept) if split else None
    evaluation = evaluate_held_out(model, tested, optimistic) if tested else None
    if evaluation:
        warn_of_poor_score(evaluation)
    if split and test is None:
        model = fit_thinned(data.select({"label": kept}), spec)
    return Ranking(rule, found, curves, model, evaluation, optimistic)


def rank(spec: Spec, training: Dataset) -> tuple[Spec, dict[str, Labels]]:
    """The spec with its rest class settled, so that all subsets agree on it, and each order."""
    if spec.takes_samples:
        raise SpecError("gestures are compared by their features, and a network has none")
    labels = training.labels
    _, windows = scaled_windows(fit_preprocessor(spec, training), training, labels)
    rest = find_rest(spec, labels, windows)
    z_scores = windows.values / (1 << INPUT_FRACTION_BITS)
    classes = [Gaussian.fit(z_scores[windows.targets == index]) for index in range(len(labels))]
    found = orders(classes, rest) | {
        SEQUENTIAL: sorted(range(len(labels)), key=lambda i: i != rest)
    }
    settled = spec.model_copy(update={"rest": False if rest is None else labels[rest]})
    return settled, {name: tuple(labels[i] for i in order) for name, order in found.items()}


def _sizes(count: int, keep: int | None) -> list[int]:
    small = min(count, _EVERY_SIZE_UP_TO)
    larger = np.rint(np.geomspace(small, count, _LARGER_SIZES + 1)).astype(int).tolist()
    return sorted({*range(2, small + 1), *larger, keep or count})


def _curves(
    spec: Spec, split: Split, found: Mapping[str, Labels], sizes: list[int]
) -> dict[str, tuple[Point, ...]]:
    subsets = {name: [tuple(sorted(order[:n])) for n in sizes] for name, order in found.items()}
    distinct = sorted({subset for own in subsets.values() for subset in own})
    points = {}
    with progress("Training on each set of gestures", sum(map(len, distinct))) as advance:
        for subset in distinct:
            points[subset] = measure(spec, split, subset)
            advance(len(subset))
    return {name: tuple(points[subset] for subset in own) for name, own in subsets.items()}


def _only(data: Dataset, labels: Sequence[str]) -> Dataset | None:
    present = [label for label in data.labels if label in labels]
    return data.select({"label": present}) if present else None


def measure(spec: Spec, split: Split, labels: Sequence[str]) -> Point:
    """Of a model of these classes alone."""
    model = fit_thinned(split.training.select({"label": labels}), spec, trial=True)
    tested = _only(split.held_out, labels)
    counts = tally(model, tested) if tested else None
    if counts is None or not counts.windows:
        return Point(len(labels))
    shares = counts.shares()._asdict()
    return Point(len(labels), **{field.name: shares[field.name] for field in fields(Point)[1:]})
