"""Chooses how much leaky memory a regressor gets. It helps joint angles, and hurts force."""

from dataclasses import replace

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.definitions.regression import remembered
from edgeemg.feedback import log
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.regression import Integers, settings_of

_MEMORIES_MS = (200.0, 800.0, 3200.0)  # none, the first, the first two or all are tried
_LEAST_GAIN = 0.01  # in R², for each further average
_FOLDS = 5
_BLOCK_S = 5.0
_PENALTY = 30.0


def settle_memory(
    preprocessor: Preprocessor, z_scores: list[Floats], targets: Floats
) -> Preprocessor:
    """Replace "auto" by what serves a ridge regression best on blocks that it was not fitted to."""
    if settings_of(preprocessor).memory_ms != "auto":
        return preprocessor
    longest = _with_memory(preprocessor, _MEMORIES_MS)
    inputs = np.concatenate([remembered(longest, own) for own in z_scores])
    block = min(
        _BLOCK_S * preprocessor.geometry.rate_hz / preprocessor.geometry.step, len(inputs) / _FOLDS
    )
    folds = (np.arange(len(inputs)) // block % _FOLDS).astype(np.int64)
    scaled = (targets - targets.mean(axis=0)) / targets.std(axis=0)
    merits = [
        _left_out_r2(inputs[:, : (1 + count) * preprocessor.input_count], scaled, folds)
        - _LEAST_GAIN * count
        for count in range(len(_MEMORIES_MS) + 1)
    ]
    chosen = _MEMORIES_MS[: int(np.argmax(merits))]
    log.debug("Leaky memory, chosen on the training data: %s ms.", chosen)
    return _with_memory(preprocessor, chosen)


def _with_memory(preprocessor: Preprocessor, memory_ms: tuple[float, ...]) -> Preprocessor:
    settings = settings_of(preprocessor).model_copy(update={"memory_ms": memory_ms})
    return replace(preprocessor, spec=preprocessor.spec.model_copy(update={"regression": settings}))


def _left_out_r2(inputs: Floats, targets: Floats, folds: Integers) -> float:
    from sklearn.linear_model import Ridge
    from sklearn.model_selection import PredefinedSplit, cross_val_predict

    found = cross_val_predict(Ridge(_PENALTY), inputs, targets, cv=PredefinedSplit(folds))
    found = np.clip(found.reshape(targets.shape), targets.min(axis=0), targets.max(axis=0))
    return float(1 - np.mean((found - targets) ** 2))
