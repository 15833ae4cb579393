"""Scores the classes at the band's placement, gates them, and smooths them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.acceptance import Acceptance, may_place
from edgeemg.model.classifiers.adaptive.compact import CompactTable
from edgeemg.model.classifiers.adaptive.fault_counter import Screened
from edgeemg.model.classifiers.adaptive.table import MOST_GAP, NOVEL_GAP, AdaptiveTable, Metric
from edgeemg.model.classifiers.adaptive.tabulated import TabulatedTable
from edgeemg.model.model import Model
from edgeemg.model.trace import FLAG_NOVEL, FLAG_REJECTED, TURN_STEPS, Verdicts
from edgeemg.reference.adaptive.compact import imputed_inputs
from edgeemg.reference.adaptive.placement import placements
from edgeemg.reference.adaptive.smoothing import filter_step
from edgeemg.reference.adaptive.spans import between, imputed, nats, squared_distances, weigh
from edgeemg.reference.arithmetic import Integers, saturate
from edgeemg.reference.classifiers.decay import DECAY_BITS
from edgeemg.reference.classifiers.dense import dense
from edgeemg.reference.classifiers.softmax import softmax


def classify(
    model: Model, table: AdaptiveTable, inputs: NDArray[Any], levels: Integers, screened: Screened
) -> Verdicts:
    design, donning, rest = table.design, table.donning, model.rest
    inputs = inputs.astype(np.int64)
    telling = may_place(screened, model.strength, levels)
    placed, restlike = placements(table, rest, inputs, screened.left_out, telling)
    averages = _averages(table, inputs, screened.sound) if table.gate else inputs
    scores = np.zeros((len(inputs), len(donning.means)), np.int64)
    distances, limits = np.zeros((2, len(inputs)), np.int64)
    for placement, left_out in set(zip(placed.tolist(), screened.left_out.tolist(), strict=True)):
        rows = (placed == placement) & (screened.left_out == left_out)
        scores[rows] = _scores(table, inputs[rows], placement, left_out)
        if table.gate:
            winners = scores[rows].argmax(axis=1)
            distances[rows] = _distances(
                table, table.gate, averages[rows], winners, placement, left_out
            )
            limits[rows] = donning.gate_limits[winners]
    gaps = nats(scores.max(axis=1, keepdims=True) - scores, donning.score_unit)
    odds, (novel, accepted) = np.zeros_like(scores), np.zeros((2, len(inputs)), bool)
    acceptance = Acceptance(table.smoothing, rest, model.strength)
    filtered = np.zeros(len(donning.means), np.int64)
    for hop, winner in enumerate(scores.argmax(axis=1)):
        filtered *= acceptance.begin(screened, hop)
        slack = table.gate_slack if winner == acceptance.held else 1
        novel[hop] = not screened.sound[hop] or distances[hop] > slack * limits[hop]
        most = screened.sound[hop] * round((NOVEL_GAP if novel[hop] else MOST_GAP) * 2**DECAY_BITS)
        filtered, odds[hop] = filter_step(table.smoothing, filtered, np.minimum(gaps[hop], most))
        best = int(odds[hop].argmax())
        accepted[hop] = acceptance.step(
            best, filtered.tolist(), novel[hop], int(levels[hop]), restlike[hop]
        )
    mirrored, turn = np.divmod(placed, TURN_STEPS * design.channels)
    reported = {
        "flags": ~accepted * FLAG_REJECTED + novel * FLAG_NOVEL,
        "left_out": screened.left_out,
        "mirrored": mirrored,
        "turn": (turn + donning.origin) % (TURN_STEPS * design.channels),
    }
    verdicts = softmax(odds, table.odds_bits())
    return replace(verdicts, scores=scores.astype(np.int32), reported=reported)


def _scores(table: AdaptiveTable, inputs: Integers, placement: int, left_out: int) -> Integers:
    design, donning, span = table.design, table.donning, table.design.everything
    pose = design.pose(placement)
    case = design.case(left_out, pose.turns, pose.mirrored)
    x = inputs[:, design.undo(span, pose.turns, pose.mirrored)]
    if isinstance(table, TabulatedTable):
        x = imputed(design, span, table.imputers, x, np.full(len(x), case))
    elif isinstance(table, CompactTable) and table.precision and case:
        x = imputed_inputs(design, table.precision, x, case)
    own, side = weigh(donning.weights[0], x), weigh(donning.weights[pose.side], x)
    biases = donning.biases[case, design.quarters.index(pose.quarters)]
    return np.asarray(between(own, side, abs(pose.quarters)) + biases)


def _averages(table: AdaptiveTable, inputs: Integers, sound: NDArray[np.bool_]) -> Integers:
    """They begin again after a hop that is not sound."""
    averages = inputs[:, table.design.pattern]
    for hop in range(1, len(averages)):
        if sound[hop - 1]:
            before = averages[hop - 1]
            averages[hop] = before + ((averages[hop] - before) * table.gate_leak >> 15)
    return averages


def _distances(
    table: AdaptiveTable,
    gate: Metric,
    averages: Integers,
    winners: Integers,
    placement: int,
    left_out: int,
) -> Integers:
    design, span = table.design, table.design.pattern
    pose, sides = design.pose(placement), table.donning.gate_means.astype(np.int64)
    means = between(sides[0], sides[pose.side], abs(pose.quarters))
    x = saturate(averages[:, design.undo(span, pose.turns, pose.mirrored)] - means[winners], 16)
    cases = np.full(len(x), design.case(left_out, pose.turns, pose.mirrored))
    return squared_distances(dense(gate.whitener, imputed(design, span, gate.imputers, x, cases)))
