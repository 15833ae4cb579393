"""From training windows to the adaptive LDA's tables."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.array_types import Floats
from edgeemg.definitions.adaptive import gaussians
from edgeemg.definitions.adaptive.filters import leaky_average
from edgeemg.definitions.adaptive.gaussians import Covariances
from edgeemg.model.classifiers.adaptive.compact import CompactTable
from edgeemg.model.classifiers.adaptive.design import Design
from edgeemg.model.classifiers.adaptive.donning import MAX_BIAS
from edgeemg.model.classifiers.adaptive.table import (
    LEAST_PLACING_LEAK,
    MOST_PLACEMENT_COST,
    MOST_PLACING_LEAK,
    AdaptiveTable,
    Spread,
)
from edgeemg.model.tables.base import INPUT_FRACTION_BITS, UNITY
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.scaling import Scaler
from edgeemg.spec.base import SpecError
from edgeemg.spec.classifiers import FEWEST_ADAPTING_CHANNELS
from edgeemg.spec.features import REGISTRY
from edgeemg.training.classifiers.adaptive import tables
from edgeemg.training.classifiers.adaptive.smoothing import fit_smoothing, per_hop
from edgeemg.training.classifiers.base import Examples, Fitted
from edgeemg.training.classifiers.linear import linear

_FOLDS = 4
_BALANCE = 0.75  # 0 weighs every window the same, and 1 every class
_PLACING_LEAK = 0.005  # these two are for the usual step
_GATE_LEAK = 0.3
_GATE_PERCENTILE = 90
_GATE_SLACK = 2
_RELOCK_S = 1.5  # of gestures that fit only another placement, to move to it
_REST_SLACK = 4  # rest is safe to accept, so its limit is this much further out
_MISFIT = (5, 25)  # as unlikely as a chi-square of 25 over five features
_CHI_SQUARE_PERCENTILE = 99.5


def check_design(preprocessor: Preprocessor) -> None:
    design = Design.of(preprocessor)
    if design.inputs > limits.MAX_ADAPTIVE_INPUTS:
        raise SpecError(
            f"the features come to {design.inputs} values a window, and adaptive-lda takes up to "
            f"{limits.MAX_ADAPTIVE_INPUTS}. Use fewer features or channels, or --classifier lda"
        )
    for option in ("ring", "carry_on"):
        if getattr(design, option) and design.channels < FEWEST_ADAPTING_CHANNELS:
            raise SpecError(
                f"classifier.{option} needs {FEWEST_ADAPTING_CHANNELS} channels, and the data has "
                f"{design.channels}. Set it to false"
            )
    if design.carry_on and not design.per_channel:
        raise SpecError(
            "classifier.carry_on needs a feature of each channel. Add log-mav, or set it to false"
        )


def class_means(z: Floats, targets: NDArray[np.int64]) -> Floats:
    return np.array([z[targets == target].mean(axis=0) for target in range(targets.max() + 1)])


def _effort(preprocessor: Preprocessor, scaler: Scaler, design: Design) -> Floats:
    """How the z-scores move when the logarithm of every variance rises by 1."""
    kinds = [REGISTRY[column.kind] for column in preprocessor.columns]
    rises = [
        column.log * kind.degree * kind.factor / 2 * (not preprocessor.geometry.normalisation)
        for column, kind in zip(preprocessor.columns, kinds, strict=True)
    ]
    diagonal = design.owners[design.own.stop :, 1] == design.owners[design.own.stop :, 2]
    moves = np.append(np.resize(rises, len(design.own)), diagonal)
    return np.asarray(moves * scaler.slopes / preprocessor.feature_scale[0])


def _learn(
    design: Design, effort: Floats, z: Floats, targets: NDArray[np.int64]
) -> tuple[Floats, Covariances]:
    """The classes count nearly alike, so that a long rest does not drown the others."""
    means, weights = class_means(z, targets), np.bincount(targets)[targets] ** -_BALANCE
    root_weights = np.sqrt(weights / weights.sum())[:, None]
    deviations = (z - means[targets]) * root_weights
    own = z[:, : design.carry_on * len(design.own)] * root_weights
    parts = (deviations.T @ deviations, own.T @ own, effort)
    return means, Covariances(design, Spread(*(part.astype(np.float32) for part in parts)))


def _folds(examples: Examples) -> NDArray[np.int64]:
    """Each window's fold. A class with a single repetition is cut into stretches instead."""
    folds = np.zeros(len(examples.targets), np.int64)
    for target in range(examples.class_count):
        rows = np.flatnonzero(examples.targets == target)
        ranks = np.unique(examples.groups[rows], return_inverse=True)[1]
        folds[rows] = ranks % _FOLDS if ranks.any() else np.arange(len(rows)) * 2 // len(rows)
    return folds


@dataclass(frozen=True)
class _LeftOut:
    """Each window, as a model that was not trained on its repetition sees it."""

    scores: Floats
    distances: Floats  # the gate's, from the window's own class
    chi_squares: Floats  # the screen's, of the worst channel


def _leave_out(design: Design, effort: Floats, examples: Examples, gate_leak: float) -> _LeftOut:
    z, targets, folds = examples.z_scores, examples.targets, _folds(examples)
    seen = _LeftOut(np.zeros((len(z), examples.class_count)), np.zeros(len(z)), np.zeros(len(z)))
    fresh = np.diff(examples.groups, prepend=-1) != 0
    averages = leaky_average(z[:, design.pattern], gate_leak, fresh) if design.gate else None
    for fold in np.unique(folds):
        rows = folds == fold
        # A class with one window has none to spare.
        kept = ~rows | (np.bincount(targets, ~rows) == 0)[targets]
        means, covariances = _learn(design, effort, z[kept], targets[kept])
        weights, biases = gaussians.discriminants(means, gaussians.inverted(covariances.classes))
        seen.scores[rows] = z[rows] @ weights.T + biases
        if averages is not None:
            deviations = averages[rows] - means[:, design.pattern][targets[rows]]
            inverse = gaussians.inverted(covariances.gate)
            seen.distances[rows] = gaussians.squared_distances(deviations, inverse)
        if design.carry_on:
            own, inverse = z[rows][:, design.own], gaussians.inverted(covariances.screen)
            seen.chi_squares[rows] = gaussians.chi_squares(design, own, inverse).max(axis=1)
    return seen


def _gate_limits(seen: _LeftOut, targets: NDArray[np.int64], rest: int | None) -> Floats:
    """Over the windows that were recognised, which leaves out late starts."""
    right, found = seen.scores.argmax(axis=1) == targets, []
    for target in range(seen.scores.shape[1]):
        own = targets == target
        distances = seen.distances[own & right if np.any(own & right) else own]
        found.append(np.percentile(distances, _GATE_PERCENTILE) * _REST_SLACK ** (target == rest))
    return np.array(found)


def fit_adaptive(
    preprocessor: Preprocessor, scaler: Scaler, rest: int | None, examples: Examples, start: int = 0
) -> Fitted:
    """``start`` is the placement until there is evidence."""
    design, step_s = (
        Design.of(preprocessor),
        preprocessor.geometry.step / preprocessor.geometry.rate_hz,
    )
    effort, gate_leak = _effort(preprocessor, scaler, design), per_hop(_GATE_LEAK, step_s)
    means, covariances = _learn(design, effort, examples.z_scores, examples.targets)
    seen = _leave_out(design, effort, examples, gate_leak)
    smoothing = fit_smoothing(seen.scores, examples.targets, rest, step_s)
    gate = (means, _gate_limits(seen, examples.targets, rest)) if design.gate else None
    from scipy.special import chdtrc, chdtri  # slow to import, and only this classifier needs it

    chi_square = max(
        chdtri(max(design.per_channel, 1), chdtrc(*_MISFIT)),
        np.percentile(seen.chi_squares, _CHI_SQUARE_PERCENTILE),
    )
    placing_leak = round(per_hop(_PLACING_LEAK, step_s) * 2**32)
    on_ring = design.carry_on and design.ring
    table = CompactTable(
        design=design,
        spread=covariances.spread,
        donning=tables.donning_of(covariances, means, smoothing.temperature, gate, start),
        smoothing=smoothing,
        precision=tables.precision_of(covariances) if design.carry_on else None,
        placing_imputer=tables.placing_imputer(covariances) if on_ring else None,
        placing_leak=min(max(placing_leak, LEAST_PLACING_LEAK), MOST_PLACING_LEAK),
        screen=tables.screen_metric(covariances) if design.carry_on and not design.ring else None,
        ring_screen=tables.ring_screen(covariances) if on_ring else None,
        screen_limit=int(tables.distance_limits(np.array(chi_square))),
        gate=tables.gate_metric(covariances) if design.gate else None,
        cost_span=min(
            round(_RELOCK_S / step_s * MOST_PLACEMENT_COST) << INPUT_FRACTION_BITS, MAX_BIAS
        ),
        gate_slack=_GATE_SLACK,
        gate_leak=max(1, round(gate_leak * UNITY)),
    )
    return Fitted(table, partial(stateless_graph, table))


def stateless_graph(table: AdaptiveTable) -> bytes:
    """The LDA of one window on its own, at the first placement and with every channel."""
    design, donning = table.design, table.donning
    inverse = gaussians.inverted(Covariances(design, table.spread).classes)
    weights, biases = gaussians.discriminants(donning.means.astype(float), inverse)
    mirrored, turns, _ = design.pose(donning.start)
    moved = weights[:, np.argsort(design.undo(design.everything, turns, mirrored))]
    return linear(
        moved / table.smoothing.temperature, biases / table.smoothing.temperature
    ).to_onnx()
