"""Sets the forward filter's temperature and thresholds from left-out repetitions."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import softmax

from edgeemg.array_types import Floats
from edgeemg.definitions.adaptive.filters import filter_step, tempered
from edgeemg.model.classifiers.adaptive.table import TEMPERING_BITS, Smoothing
from edgeemg.model.tables.base import UNITY

USUAL_STEP_S = 0.05

_CHANGE = 0.21  # the chance of another class, in the usual step
_TEMPERATURES = np.geomspace(1, 12, 18)
_TEMPERINGS = np.linspace(1, 0.25, 16)
_LEAST_PROBABILITY = 1e-4  # so that a few wrong labels do not decide a fit
_LEAD = 0.88  # of the threshold: ruling out rest matters more than ruling out other gestures
_RELEASE_S = 1.0
_THRESHOLDS = (0.995, 0.99, 0.98, 0.97, 0.95, 0.93, 0.9, 0.85, 0.8, 0.75, 0.7)
_PLAIN_REJECT, _PLAIN_VOTE = 0.9, 5  # the threshold holds gestures at least as well as these
_LEAST_HOLD = 0.95  # and this share of the windows that are recognised
_SETTLE_S = 1.0
_STRETCH_HOPS = 250  # stretches are filtered side by side


def per_hop(chance: float, step_s: float) -> float:
    """A chance in the usual step, as one in this step."""
    return float(1 - (1 - chance) ** (step_s / USUAL_STEP_S))


def fit_smoothing(
    scores: Floats, targets: NDArray[np.int64], rest: int | None, step_s: float
) -> Smoothing:
    """``scores`` are of windows in recorded order, each from an LDA that did not see it."""
    classes = scores.shape[1]
    least_prior = int(np.clip(UNITY * per_hop(_CHANGE, step_s) / (classes - 1), 1, UNITY / classes))
    persistence = UNITY - classes * least_prior
    own = np.arange(len(targets)), targets

    def loss(probabilities: Floats) -> float:
        return float(-np.log(probabilities[own] + _LEAST_PROBABILITY).sum())

    # A shorter step brings no more evidence in the same time.
    temperature = min(_TEMPERATURES, key=lambda one: loss(softmax(scores / one, axis=1)))
    temperature *= max(1, USUAL_STEP_S / step_s)
    posteriors = _filtered(scores / temperature, persistence)
    tempering = min(_TEMPERINGS, key=lambda power: loss(tempered(posteriors, power)))

    held = _holding(targets, rest, round(_SETTLE_S / step_s))
    wanted = max(
        np.sum(held & _plainly_right(scores, targets)),
        _LEAST_HOLD * np.sum(held & (scores.argmax(axis=1) == targets)),
    )
    for threshold in _THRESHOLDS:
        lead = threshold if rest is None else threshold * _LEAD
        starts = posteriors[own] >= lead
        starts &= rest is None or posteriors[:, rest] <= 1 - threshold
        if np.sum(held & (_latest(starts) > _latest(posteriors[own] < 0.5))) >= wanted:
            break
    return Smoothing(
        temperature=float(temperature),
        persistence=persistence,
        least_prior=least_prior,
        tempering=round(tempering * (1 << TEMPERING_BITS)),
        least_lead=round(UNITY * lead),
        most_rest=round(UNITY * (1 - threshold)),
        release_hops=min(round(_RELEASE_S / step_s), UNITY),
    )


def _filtered(evidence: Floats, persistence: int) -> Floats:
    hops, classes = evidence.shape
    stretches = np.pad(evidence, ((0, -hops % _STRETCH_HOPS), (0, 0)))
    stretches = stretches.reshape(-1, _STRETCH_HOPS, classes)
    filtered = np.zeros((len(stretches), classes))
    for hop in range(_STRETCH_HOPS):
        filtered = stretches[:, hop] = filter_step(filtered, stretches[:, hop], persistence / UNITY)
    return stretches.reshape(-1, classes)[:hops]


def _latest(events: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The last hop so far with an event, or −1."""
    return np.maximum.accumulate(np.where(events, np.arange(len(events)), -1))


def _holding(targets: NDArray[np.int64], rest: int | None, settle: int) -> NDArray[np.bool_]:
    """The hops of gestures that have settled, or all of their hops if they are too brief."""
    age = np.arange(len(targets)) - _latest(np.diff(targets, prepend=-1) != 0)
    settled = (targets != rest) & (age >= settle)
    return np.asarray(settled if settled.any() else targets != rest)


def _plainly_right(scores: Floats, targets: NDArray[np.int64]) -> NDArray[np.bool_]:
    confidence = 1 / np.exp(scores - scores.max(axis=1, keepdims=True)).sum(axis=1)
    right = (scores.argmax(axis=1) == targets) & (confidence >= _PLAIN_REJECT)
    ballots = sliding_window_view(np.pad(right, (_PLAIN_VOTE - 1, 0), "edge"), _PLAIN_VOTE)
    return np.asarray(ballots.mean(axis=1) > 0.5)
