"""Class means and covariances as the core's integers."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions.adaptive.gaussians import (
    Covariances,
    discriminants,
    inverted,
    squared_distances,
    turned,
)
from edgeemg.model.classifiers.adaptive.design import Design, sum_shift
from edgeemg.model.classifiers.adaptive.donning import (
    DISTANCE_BITS,
    MAX_BIAS,
    MAX_UNIT,
    UNIT_BITS,
    Donning,
)
from edgeemg.model.classifiers.adaptive.precision import PULL_SHIFT, Precision
from edgeemg.model.classifiers.adaptive.ring import SHARE_BITS, RingScreen
from edgeemg.model.classifiers.adaptive.table import WHITENED_BITS, Metric
from edgeemg.model.classifiers.dense import MAX_WEIGHT, Dense
from edgeemg.model.tables.base import INPUT_FRACTION_BITS
from edgeemg.model.trace import TURN_STEPS
from edgeemg.training.classifiers.quantise import bits_that_fit, quantise_dense

_ONE = 1 << INPUT_FRACTION_BITS  # a z-score of 1, and also a nat


def _dense(weights: Floats, bits: int) -> Dense:
    """The least variance bounds the weights, so the outputs always have room for these bits."""
    return quantise_dense(weights, np.zeros(len(weights)), max_bits=bits)[0]


def _imputer(design: Design, span: range, inverse: Floats, case: int) -> Dense:
    members = design.members(span, case)
    weights = -inverted(inverse[np.ix_(members, members)]) @ inverse[members]
    weights[:, members] = 0
    return _dense(weights, INPUT_FRACTION_BITS)


def _imputers(design: Design, span: range, inverse: Floats) -> tuple[Dense, ...]:
    return tuple(_imputer(design, span, inverse, case) for case in range(1, design.cases))


def placing_imputer(covariances: Covariances) -> Dense:
    design = covariances.design
    return _imputer(design, design.pattern, inverted(covariances.placing), 1)


def _symmetric(matrices: Floats) -> NDArray[np.int16]:
    halves = (matrices + matrices.swapaxes(-1, -2)) / 2
    return np.asarray(np.rint(halves).clip(-MAX_WEIGHT, MAX_WEIGHT), np.int16)


def precision_of(covariances: Covariances) -> Precision:
    design, matrix = covariances.design, inverted(covariances.classes)
    matrix *= MAX_WEIGHT / np.abs(matrix).max()
    blocks = (design.members(design.everything, case) for case in range(1, design.cases))
    inverses = np.array([-inverted(matrix[np.ix_(b, b)]) for b in blocks]) * 2**PULL_SHIFT
    shift = max(1, bits_that_fit(np.abs(inverses).max(), MAX_WEIGHT))
    return Precision(_symmetric(matrix), _symmetric(inverses * 2.0**shift), shift)


def _screen_rows(design: Design, inverse: Floats) -> Floats:
    blocks = (design.members(design.own, case) for case in range(1, design.cases))
    rows = [np.linalg.solve(np.linalg.cholesky(inverse[np.ix_(b, b)]), inverse[b]) for b in blocks]
    return np.vstack(rows)


def screen_metric(covariances: Covariances) -> Metric:
    design, inverse = covariances.design, inverted(covariances.screen)
    whitener = _dense(_screen_rows(design, inverse), WHITENED_BITS)
    return Metric(whitener, _imputers(design, design.own, inverse))


def ring_screen(covariances: Covariances) -> RingScreen:
    """The shares are the correlations of the whitened values."""
    design, each = covariances.design, covariances.design.per_channel
    rows = _screen_rows(design, inverted(covariances.screen))
    shares = rows[each:] @ covariances.screen @ rows[:each].T
    whitener = _dense(rows[:each], WHITENED_BITS)
    return RingScreen(whitener, np.rint(shares * 2**SHARE_BITS).astype(np.int32))


def gate_metric(covariances: Covariances) -> Metric:
    design, whitener = covariances.design, inverted(np.linalg.cholesky(covariances.gate))
    imputers = _imputers(design, design.pattern, inverted(covariances.gate))
    return Metric(_dense(whitener, WHITENED_BITS), imputers)


def distance_limits(limits: Floats) -> NDArray[np.int32]:
    return np.minimum(np.ceil(limits * (1 << DISTANCE_BITS)), MAX_BIAS).astype(np.int32)


def _biases(
    design: Design, span: range, means: Floats, inverse: Floats, quarters: range | tuple[int, ...]
) -> Floats:
    """Cases × quarters × classes. Leaving inputs out takes their share off each distance."""
    biases = np.zeros((design.cases, len(quarters), len(means)))
    for index, quarter in enumerate(quarters):
        pulls, biases[:, index] = discriminants(turned(design, span, means, quarter), inverse)
        for case in range(1, design.cases):
            members = design.members(span, case)
            block = inverted(inverse[np.ix_(members, members)])
            biases[case, index] += squared_distances(pulls[:, members], block) / 2
    return biases


def _quantised(
    span: range, weights: Floats, biases: Floats, temperature: float
) -> tuple[NDArray[np.int16], NDArray[np.int32], int]:
    """With the unit that takes their scores to nats."""
    per_weight = _ONE / (1 << sum_shift(span))  # steps of a score, for a z-score of 1
    scale = 1 / max(
        np.abs(weights).max() / MAX_WEIGHT, np.abs(biases).max() * per_weight / MAX_BIAS, 2.0**-16
    )
    unit = (_ONE << UNIT_BITS) / (scale * per_weight * temperature)
    return (
        np.rint(weights * scale).astype(np.int16),
        np.rint(biases * scale * per_weight).astype(np.int32),
        min(round(unit), MAX_UNIT),
    )


def _sides(design: Design, span: range, means: Floats) -> Floats:
    return np.array([turned(design, span, means, TURN_STEPS * side) for side in design.sides])


def donning_of(
    covariances: Covariances,
    means: Floats,
    temperature: float,
    gate: tuple[Floats, Floats] | None,
    placement: int = 0,
) -> Donning:
    """``gate`` is its class means and limits. All are as seen at a placement, less whole turns."""
    design = covariances.design
    span, pattern, classes = design.everything, design.pattern, len(means)
    inverse = inverted(covariances.classes)
    sides = _sides(design, span, means) @ inverse
    offsets = _biases(design, span, means, inverse, design.quarters)
    sides, offsets = sides - sides.mean(axis=1)[:, None], offsets - offsets.mean(axis=2)[..., None]
    weights, biases, score_unit = _quantised(span, sides, offsets, temperature)

    placing = np.zeros((0, len(pattern)), np.int16), np.zeros((0, classes, TURN_STEPS), np.int32), 0
    if design.ring:
        inverse = inverted(covariances.placing)
        offsets = _biases(design, pattern, means[:, pattern], inverse, range(TURN_STEPS))
        placing = _quantised(pattern, means[:, pattern] @ inverse, offsets.swapaxes(1, 2), 1)

    centres, limits = np.zeros((0, classes, len(pattern))), np.zeros(0)
    if gate:
        centres, limits = _sides(design, pattern, gate[0][:, pattern]), gate[1]
    mirrored, turns, quarters = design.pose(placement)
    return Donning(
        means=means.astype(np.float32),
        start=TURN_STEPS * (mirrored * design.channels + turns),
        origin=quarters % (TURN_STEPS * design.channels),
        score_unit=score_unit,
        placing_unit=placing[2],
        weights=weights,
        biases=biases,
        placing_weights=placing[0],
        placing_biases=placing[1],
        gate_means=np.rint(centres * _ONE).clip(-MAX_WEIGHT, MAX_WEIGHT).astype(np.int16),
        gate_limits=distance_limits(limits),
    )
