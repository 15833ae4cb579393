"""The weighting windows, as functions of position t: 0 is the oldest end, 1 the newest."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Shape = Callable[[NDArray[np.float64]], NDArray[np.float64]]

_RISING: dict[str, Shape] = {
    "linear": lambda t: t,
    "linear-cut": lambda t: np.maximum(0, 2 * t - 1),
    "linear-step": lambda t: np.ceil(4 * t) / 4,
}
_DIRECTIONS = {"up": (1,), "down": (-1,), "up-down": (1, -1)}

WEIGHTINGS: dict[str, tuple[Shape, tuple[int, ...]]] = {"flat": (np.ones_like, (1,))} | {
    f"{direction}-{name}": (shape, steps)
    for name, shape in _RISING.items()
    for direction, steps in _DIRECTIONS.items()
}


def weights(name: str, length: int) -> NDArray[np.float64]:
    """One row of weights from 0 to 1, or two for an up-down pair."""
    shape, directions = WEIGHTINGS[name]
    rising = shape((np.arange(length) + 0.5) / length)
    return np.array([rising[::direction] for direction in directions])
