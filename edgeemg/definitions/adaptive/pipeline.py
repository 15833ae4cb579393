"""From samples to the adaptive LDA's probabilities."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions import pipeline
from edgeemg.definitions.adaptive.follower import Follower
from edgeemg.definitions.inputs import standardised
from edgeemg.model.model import Model
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.windows import hop_batches, hop_ends, windows_ending_at


def probabilities(
    model: Model, follower: Follower, samples: NDArray[Any], unit: str | None, faults: NDArray[Any]
) -> Floats:
    """Hops × classes. ``faults`` is the guard's, hops × channels."""
    preprocessor = model.preprocessor
    own = np.multiply(samples, preprocessor.in_own_unit(unit), dtype=float)
    features = pipeline.features(preprocessor, own)
    screened = follower.screen(standardised(model, features), faults)
    left_out, levels = screened.left_out, np.zeros(len(features))
    if left_out.any() or faults.any():  # nothing else reads the levels
        signal = pipeline.filtered(preprocessor, own)
        ends = hop_ends(preprocessor.geometry, len(signal))
        for batch in hop_batches(preprocessor, len(ends)):
            windows = windows_ending_at(signal, ends[batch], preprocessor.geometry.window)
            out = left_out[batch]
            levels[batch] = levels_in_use(preprocessor, windows, out)
            if preprocessor.spec.matrices and out.any():
                matrices = pipeline.matrices(preprocessor, windows[out > 0], out[out > 0])
                features[batch][out > 0, -preprocessor.pairs :] = matrices
    return follower.probabilities(standardised(model, features), screened, model.strength, levels)


def levels_in_use(preprocessor: Preprocessor, windows: Floats, left_out: NDArray[Any]) -> Floats:
    """The root of the energy of the channels in use, on the scale of the model's strength."""
    in_use = np.arange(1, preprocessor.channels + 1) != left_out[:, None]
    weights = in_use * 0.5 ** (preprocessor.level_shifts.astype(int) + preprocessor.channel_bits)
    return np.asarray(
        np.sqrt((weights * (windows**2).sum(axis=-1)).sum(axis=1)) / preprocessor.signal_unit
    )
