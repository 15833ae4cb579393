"""From samples to the adaptive LDA's probabilities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions import pipeline
from edgeemg.definitions.adaptive.follower import Follower
from edgeemg.definitions.inputs import standardised
from edgeemg.model.model import Model
from edgeemg.model.tables.front import FrontEnd
from edgeemg.model.windows import hop_batches, hop_ends, windows_ending_at


def probabilities(
    model: Model, follower: Follower, samples: NDArray[Any], unit: str | None, faults: NDArray[Any]
) -> Floats:
    """Hops × classes. ``faults`` is the guard's, hops × channels."""
    front = model.front
    own = np.multiply(samples, front.in_own_unit(unit), dtype=float)
    features = pipeline.features(front, own)
    screened = follower.screen(standardised(model, features), faults)
    left_out, levels = screened.left_out, np.zeros(len(features))
    if left_out.any() or faults.any():  # nothing else reads the levels
        signal = pipeline.filtered(front, own)
        ends = hop_ends(front.geometry, len(signal))
        for batch in hop_batches(front, len(ends)):
            windows = windows_ending_at(signal, ends[batch], front.geometry.window)
            out = left_out[batch]
            levels[batch] = levels_in_use(front, windows, out)
            if front.spec.matrices and out.any():
                matrices = pipeline.matrices(front, windows[out > 0], out[out > 0])
                features[batch][out > 0, -front.pairs :] = matrices
    return follower.probabilities(standardised(model, features), screened, model.strength, levels)


def levels_in_use(front: FrontEnd, windows: Floats, left_out: NDArray[Any]) -> Floats:
    """The root of the energy of the channels in use, on the scale of the model's strength."""
    in_use = np.arange(1, front.channels + 1) != left_out[:, None]
    weights = in_use * 0.5 ** (front.level_shifts.astype(int) + front.channel_bits)
    return np.asarray(
        np.sqrt((weights * (windows**2).sum(axis=-1)).sum(axis=1)) / front.signal_unit
    )
