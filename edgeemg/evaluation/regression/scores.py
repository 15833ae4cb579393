"""Scores of continuous outputs against their targets."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.evaluation.regression.error_sums import error_sums, r_squared
from edgeemg.evaluation.tally import withdrawn_share
from edgeemg.model.model import Model
from edgeemg.model.tables.regression import OutputTable

_LONGEST_LAG_S = 1.0
_NEAR_REST = 0.05  # of the ranges, as an RMS over the outputs
_SETTLING_MS = 500  # near rest, before the outputs are expected to be there too
_LEAST_REST_HOPS = 10


@dataclass(frozen=True)
class Track:
    """One recording, one row a hop, in the targets' units. A withdrawn output is at rest."""

    truth: Floats
    outputs: Floats
    float_outputs: Floats
    decisions: NDArray[Any]  # DECISION records


@dataclass(frozen=True)
class RegressionEvaluation:
    """Of the outputs as a controller gets them; None where the data cannot tell."""

    r2: float  # 1 − squared error / squared deviation, each summed over all outputs
    float_r2: float  # of the float definitions and the float model
    windows: int
    outputs: tuple[str, ...]
    r2_by_output: dict[str, float | None]
    rmse: dict[str, float]  # by output, in its own unit
    lag_ms: float | None  # the delay of the truth that the outputs match best
    jitter_at_rest: float | None  # RMS change from hop to hop, as a share of the range
    output_at_rest: float | None  # mean distance from rest, as a share of the range
    withdrawn_rate: float  # hops with a fault, which are scored as outputs at rest
    clipped_samples: int
    optimistic: bool = False  # training and test share takes, or signal

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def score_outputs(model: Model, tracks: Sequence[Track]) -> RegressionEvaluation:
    """The truth must vary."""
    assert model.regression is not None
    truth, outputs, floats, decisions = (
        np.concatenate([getattr(track, name) for track in tracks])
        for name in ("truth", "outputs", "float_outputs", "decisions")
    )
    sums = error_sums(truth, outputs, truth[0])
    r2, float_r2 = r_squared(sums), r_squared(error_sums(truth, floats, truth[0]))
    assert r2 is not None and float_r2 is not None
    step_ms = 1000 * model.step_frames / model.rate_hz
    jitter, offset = _at_rest(model.regression, tracks, math.ceil(_SETTLING_MS / step_ms))
    return RegressionEvaluation(
        r2=r2,
        float_r2=float_r2,
        windows=len(truth),
        outputs=model.outputs,
        r2_by_output={name: r_squared(sums[:, [i]]) for i, name in enumerate(model.outputs)},
        rmse=dict(zip(model.outputs, np.sqrt(sums[3] / sums[0]).tolist(), strict=True)),
        lag_ms=lag_ms(tracks, step_ms),
        jitter_at_rest=jitter,
        output_at_rest=offset,
        withdrawn_rate=withdrawn_share(decisions),
        clipped_samples=int(decisions["clipped"].sum()),
    )


def lag_ms(tracks: Sequence[Track], step_ms: float) -> float | None:
    """Where the correlation peaks, between hops by a parabola. Negative when the outputs lead."""
    reach = max(2, round(1000 * _LONGEST_LAG_S / step_ms))
    usable = [track for track in tracks if len(track.truth) > 2 * reach + 1]
    if not usable:
        return None
    outputs = np.concatenate([track.outputs[reach:-reach] for track in usable])
    outputs = outputs - outputs.mean(axis=0)
    likeness = []
    for lag in range(-reach, reach + 1):
        truth = np.concatenate([t.truth[reach - lag : len(t.truth) - reach - lag] for t in usable])
        truth = truth - truth.mean(axis=0)
        likeness.append(np.sum(outputs * truth) / (np.linalg.norm(truth) or 1))
    best = int(np.argmax(likeness))
    if best in (0, 2 * reach) or likeness[best] <= 0:
        return None
    before, peak, after = likeness[best - 1 : best + 2]
    return float(step_ms * (best - reach + (after - before) / (4 * peak - 2 * (before + after))))


def _at_rest(
    table: OutputTable, tracks: Sequence[Track], settling: int
) -> tuple[float | None, float | None]:
    """Over hops that have been sound, with the truth near rest, for ``settling`` hops."""
    span = table.most - table.least
    changes, distances = [], []
    for track in tracks:
        near = np.mean(((track.truth - table.rest) / span) ** 2, axis=1) < _NEAR_REST**2
        near &= track.decisions["fault"] == 0
        hops = np.arange(len(near))
        resting = (hops - np.maximum.accumulate(np.where(near, -1, hops)) > settling)[1:]
        shares = (track.outputs - table.rest) / span
        changes.append(np.diff(shares, axis=0)[resting])
        distances.append(np.abs(shares[1:][resting]))
    if sum(map(len, changes)) < _LEAST_REST_HOPS:
        return None, None
    jitter = np.sqrt(np.mean(np.concatenate(changes) ** 2))
    return float(jitter), float(np.mean(np.concatenate(distances)))
