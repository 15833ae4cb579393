"""Training windows kept for their distance to the inputs."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Struct
from edgeemg.model.classifiers.dense import MAX_WEIGHT, padded
from edgeemg.model.tables.base import check, check_array, check_range


def check_vectors(vectors: NDArray[np.int16], inputs: int) -> None:
    check_array("vectors", vectors, np.int16, None, inputs)
    check(vectors.size, "vectors is empty")
    check_range("vectors", vectors, -MAX_WEIGHT, MAX_WEIGHT)


def lower_vectors(vectors: NDArray[np.int16]) -> Struct:
    values = padded(vectors)
    return Struct(
        "emg_vectors_t",
        {
            "values": values,
            "norms": np.square(values, dtype=np.int64).sum(axis=1),
            "count": len(values),
            "columns": values.shape[1],
        },
    )
