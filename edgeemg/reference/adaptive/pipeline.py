"""Takes a failed channel out of the features, and classifies what is left."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.model import Model
from edgeemg.model.trace import Trace, Verdicts
from edgeemg.model.windows import hop_batches, hop_ends, windows_ending_at
from edgeemg.reference import scaling, windows
from edgeemg.reference.adaptive.classify import classify
from edgeemg.reference.adaptive.screen import screen_channels
from edgeemg.reference.arithmetic import Integers


def adapt(
    model: Model, table: AdaptiveTable, signal: Integers, stages: Trace, faults: NDArray[Any]
) -> Verdicts:
    """Amends ``stages`` at the hops that leave a channel out."""
    preprocessor = model.preprocessor
    screened = screen_channels(table, stages["inputs"], faults)
    hops, ends = np.flatnonzero(screened.left_out), hop_ends(preprocessor.geometry, len(signal))
    for rows in (hops[batch] for batch in hop_batches(preprocessor, len(hops))):
        recent = windows_ending_at(signal, ends[rows], preprocessor.geometry.window)
        left_out = screened.left_out[rows]
        if preprocessor.spec.matrices:
            stages["features"][rows, -preprocessor.pairs :] = windows.matrices(
                preprocessor, recent, left_out
            )
            stages["inputs"][rows] = scaling.scale_features(model.scaler, stages["features"][rows])
        in_use = np.arange(1, preprocessor.channels + 1) != left_out[:, None]
        stages["levels"][rows] = windows.levels(preprocessor, recent * in_use[..., None])
    return classify(model, table, stages["inputs"], stages["levels"], screened)
