"""Where a model's windows lie in a signal."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edgeemg.model.model import Model
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.spec.geometry import Geometry

_BATCH_VALUES = 1 << 19


def hop_ends(geometry: Geometry, samples: int) -> NDArray[np.int64]:
    """The sample after each hop's window, counted after decimation."""
    return np.arange(geometry.span, samples + 1, geometry.step)


def windows_ending_at(signal: NDArray[Any], ends: NDArray[np.int64], length: int) -> NDArray[Any]:
    """Hops × channels × length, from samples × channels."""
    return sliding_window_view(signal, length, axis=0)[ends - length]


def hop_batches(
    preprocessor: Preprocessor, hops: int, values: int = _BATCH_VALUES
) -> Iterator[slice]:
    """Runs of hops whose windows fit in a few megabytes."""
    size = max(1, values // (preprocessor.channels * preprocessor.geometry.span))
    return (slice(start, start + size) for start in range(0, hops, size))


def stage_widths(model: Model) -> dict[str, int]:
    """Values a hop in each stage that the model has, besides the signal and the decision.

    A streaming network's inputs are the last of the window's: those of its newest step.
    """
    newest = model.preprocessor.geometry.step * model.channels
    widths = {
        "normalisation": 2 * model.channels if model.preprocessor.geometry.normalisation else 0,
        "features": 0 if model.spec.takes_samples else model.input_count,
        "inputs": newest if model.spec.streams else model.input_count,
        "calibrated": model.input_count if model.calibration else 0,
        "layers": model.classifier.layer_values(),
        "scores": model.score_count,
        "outputs": len(model.outputs),
    }
    return {name: width for name, width in widths.items() if width}
