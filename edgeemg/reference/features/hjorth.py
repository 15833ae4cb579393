"""Hjorth's mobility in Q28 and complexity in Q16."""

import numpy as np

from edgeemg.reference.arithmetic import Integers, divide, root, saturate
from edgeemg.reference.features.analysis import energy_down, fitted_view, fraction
from edgeemg.reference.features.view import Compute, View, about_mean, noted


def _hjorth(view: View) -> Integers:
    x, _, down = fitted_view(view)
    values, steps, bends = (
        root(energy_down(about_mean(np.diff(x, order)), down)) for order in range(3)
    )
    first, second = fraction(steps, values, 28), fraction(bends, steps, 28)
    return np.stack([first, saturate(divide(second, first), 32)], axis=-1)


FEATURES: dict[str, Compute] = dict.fromkeys(("mob", "comp"), noted(_hjorth))
