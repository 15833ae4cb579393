"""Standardised moments."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View, deviations, ratio


def standard_moment(view: View, order: int) -> Floats:
    centred = deviations(view.x)
    return ratio(np.mean(centred**order, axis=-1), np.mean(centred**2, axis=-1) ** (order / 2))


FEATURES: dict[str, Compute] = {
    "skewness": lambda view, _: standard_moment(view, 3),
    "kurtosis": lambda view, _: standard_moment(view, 4),
}
