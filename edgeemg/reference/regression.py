"""From inputs to continuous outputs: leaky memory, the estimate, backlash and the dead band."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.regressors import PerceptronTable, ValueForestTable
from edgeemg.model.model import Model
from edgeemg.model.tables.regression import leaks_of, settings_of
from edgeemg.model.trace import FLAG_IDLE
from edgeemg.reference.arithmetic import Integers
from edgeemg.reference.classifiers import forest, mlp

Flags = NDArray[np.bool_]


def regress(
    model: Model, inputs: NDArray[np.int16], decisions: NDArray[np.void]
) -> tuple[Integers, Integers]:
    """Each hop's estimates and outputs. A hop with a fault, or an idle one, has outputs of 0."""
    sound, idle = decisions["fault"] == 0, decisions["flags"] & FLAG_IDLE != 0
    assert model.regression is not None
    estimates = estimate(model, remember(inputs, leaks_of(model.preprocessor), sound))
    shaping = model.regression.shaping(settings_of(model.preprocessor))
    return estimates, shape(estimates, sound & ~idle, shaping)


def remember(inputs: NDArray[np.int16], leaks: NDArray[np.uint16], sound: Flags) -> Integers:
    """The inputs, then their average under each leak. Averages start again after a fault."""
    rows = []
    shares = leaks.astype(np.int64)[:, None]
    for hop, now in enumerate(inputs.astype(np.int64)):
        if hop == 0 or not sound[hop - 1]:
            averages = np.tile(now << 15, (len(leaks), 1))
        else:
            averages = averages + (now - (averages >> 15)) * shares
        rows.append(np.append(now, averages >> 15))
    return np.array(rows)


def estimate(model: Model, inputs: Integers) -> Integers:
    table = model.classifier
    if isinstance(table, PerceptronTable):
        return mlp.sums(table, inputs)
    assert isinstance(table, ValueForestTable)
    leaves = forest.leaves_reached(table, inputs)
    totals = sum(table.values[tree].astype(np.int64) for tree in leaves.T)
    return np.asarray(np.sign(totals) * (np.abs(totals) // leaves.shape[1]))


def shape(estimates: Integers, active: Flags, shaping: dict[str, Integers]) -> Integers:
    play = shaping["backlash"]
    wanted = np.clip(estimates, shaping["least"] - play, shaping["most"] + play)
    held, last = np.zeros_like(wanted), np.zeros_like(play)
    for hop, now in enumerate(wanted):
        last = held[hop] = np.clip(last, now - play, now + play) * active[hop]
    past = np.maximum(np.abs(held) - shaping["dead_band"], 0)
    gains = np.where(held < 0, shaping["gain_down"], shaping["gain_up"])
    return np.asarray(np.sign(held) * (past * gains >> 15))
