"""A vote among the nearest training windows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.cdata import Function, Struct
from edgeemg.model.classifiers.vectors import check_vectors, lower_vectors
from edgeemg.model.tables.base import ClassifierTable, check_array, check_range
from edgeemg.spec.classifiers import MAX_NEIGHBOURS


@dataclass(frozen=True, eq=False)
class KnnTable(ClassifierTable):
    KIND = "knn"
    RUN = Function("emg_knn_classify", "knn")
    NEEDS = ("distance", "share")

    vectors: NDArray[np.int16]
    labels: NDArray[np.uint16]
    k: int
    by_distance: bool  # votes weigh 1 / distance

    def validate(self, inputs: int, classes: int) -> None:
        check_vectors(self.vectors, inputs)
        check_array("labels", self.labels, np.uint16, len(self.vectors))
        check_range("labels", self.labels, 0, classes - 1)
        check_range("k", self.k, 1, min(MAX_NEIGHBOURS, len(self.vectors)))

    def lower(self) -> Struct:
        return Struct(
            "emg_knn_t",
            {
                "vectors": lower_vectors(self.vectors),
                "labels": self.labels,
                "k": self.k,
                "by_distance": int(bool(self.by_distance)),
            },
        )

    def scratch_bytes(self) -> int:
        return 8 * self.k
