"""The a in x[n] = a1 x[n−1] + a2 x[n−2] + ... + noise, by Burg's method."""

from functools import partial

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.features.view import Compute, View, noted, ratio


def burg(view: View, order: int) -> Floats:
    forward = backward = view.x
    a = forward[..., :0]
    for _ in range(order):
        f, b = forward[..., 1:], backward[..., :-1]
        k = ratio(2 * (f * b).sum(axis=-1), (f**2 + b**2).sum(axis=-1))[..., None]
        forward, backward = f - k * b, b - k * f
        a = np.concatenate([a - k * a[..., ::-1], k], axis=-1)
    return a * view.live[..., None]


FEATURES: dict[str, Compute] = {
    "ar": noted(partial(burg, order=4)),
    "ar9": noted(partial(burg, order=9)),
}
