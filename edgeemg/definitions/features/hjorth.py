"""Hjorth's mobility and complexity. His activity is the variance."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View, deviations, ratio


def mobility(x: Floats) -> Floats:
    return ratio(np.diff(x).std(axis=-1), deviations(x).std(axis=-1))


def complexity(view: View) -> Floats:
    return ratio(mobility(np.diff(view.x)), mobility(view.x))


FEATURES: dict[str, Compute] = {
    "mob": lambda view, _: mobility(view.x) * view.live,
    "comp": lambda view, _: complexity(view) * view.live,
}
