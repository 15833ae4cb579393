"""Scales an SVM's margins into log-odds, so that their softmax is a usable confidence."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar
from scipy.special import logsumexp

from edgeemg.array_types import Floats
from edgeemg.training.classifiers.base import Examples
from edgeemg.training.classifiers.machines import Machines

_MAX_WINDOWS = 3000  # on each side of the split, which bounds the extra time


def _thinned(rows: NDArray[np.int64], targets: NDArray[np.int64]) -> NDArray[np.int64]:
    stride = math.ceil(len(rows) / _MAX_WINDOWS)
    return np.concatenate([rows[targets[rows] == label][::stride] for label in set(targets[rows])])


def _held_out(examples: Examples) -> NDArray[np.bool_]:
    """The last third of each class's repetitions; none of a class that has only one."""
    held = np.zeros(len(examples.targets), bool)
    for label in range(examples.class_count):
        own = examples.targets == label
        groups = np.unique(examples.groups[own])
        held |= own & np.isin(examples.groups, groups[len(groups) - (len(groups) + 1) // 3 :])
    return held


def _leads(machines: Machines, examples: Examples, rows: NDArray[np.int64]) -> Floats:
    """How far each window's true class is ahead of every class."""
    margins, truth = machines.margins(examples.z_scores[rows]), examples.targets[rows]
    if not machines.pairwise:
        return np.take_along_axis(margins, truth[:, None], axis=1) - margins
    pairs = np.zeros((examples.class_count,) * 2, np.int64)
    pairs[np.triu_indices(examples.class_count, 1)] = np.arange(margins.shape[1])
    signs = np.sign(np.arange(examples.class_count) - truth[:, None])
    return signs * np.take_along_axis(margins, (pairs + pairs.T)[truth], axis=1)


def sharpness(machines: Machines, fit_on: Callable[[Any], Machines], examples: Examples) -> float:
    """The factor that best predicts repetitions left out of a second fit.

    Margins on a model's own training windows would make it overconfident.
    """
    held = _held_out(examples)
    rows = _thinned(np.flatnonzero(held if held.any() else ~held), examples.targets)
    if held.any():
        with suppress(ValueError):  # Too few windows are left, so the first fit stands in.
            machines = fit_on(_thinned(np.flatnonzero(~held), examples.targets))
    leads = _leads(machines, examples, rows)
    typical = float(np.abs(leads).mean())
    if typical < 1e-12:
        return 1.0
    doubt = 1 / (len(rows) + 2)  # Platt's prior: separable classes must not give certainty.

    def loss(log_factor: float) -> float:
        scaled = leads * (math.exp(log_factor) / typical)
        return float(logsumexp(-scaled, axis=1).mean() + doubt * scaled.mean())

    return math.exp(minimize_scalar(loss, bounds=(-3, 6), method="bounded").x) / typical
