"""Counts of crossings, turns and large steps."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View


def zero_crossings(view: View) -> Floats:
    x = view.x
    crosses = x[..., :-1] * x[..., 1:] < 0
    return np.sum(crosses & (np.abs(np.diff(x)) > view.thresholds["zc"]), axis=-1)


def slope_sign_changes(view: View) -> Floats:
    slope = np.diff(view.x)
    before, after = slope[..., :-1], slope[..., 1:]
    large = np.maximum(np.abs(before), np.abs(after)) > view.thresholds["ssc"]
    return np.sum((before * after < 0) & large, axis=-1)


FEATURES: dict[str, Compute] = {
    "zc": lambda view, _: zero_crossings(view),
    "ssc": lambda view, _: slope_sign_changes(view),
    "wamp": lambda view, _: np.sum(np.abs(np.diff(view.x)) > view.thresholds["wamp"], axis=-1),
}
