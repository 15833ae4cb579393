"""Amplitudes that weigh large samples less than the mean magnitude does."""

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View


def l_scale(view: View) -> Floats:
    """The second L-moment: half the mean distance between two samples."""
    count = view.x.shape[-1]
    return np.sort(view.x) @ np.arange(1 - count, count, 2) / (count * (count - 1))


FEATURES: dict[str, Compute] = {
    "ls": lambda view, _: np.maximum(l_scale(view), 0),
    # Squared, since the registry takes its root. A negative sample's root is imaginary.
    "msr": lambda view, _: np.abs(np.sqrt(view.x + 0j).mean(axis=-1)) ** 2,
    "ld": lambda view, _: np.exp(view.log_sizes.mean(axis=-1)) * view.live,
}
