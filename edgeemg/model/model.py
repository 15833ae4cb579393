"""A trained model."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.files import PathLike
from edgeemg.model.classifiers.adaptive.donning import Donning
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.classifiers.cnn_stream import StreamingCnnTable
from edgeemg.model.classifiers.regressors import REGRESSOR_TABLES
from edgeemg.model.file.reading import read_archive
from edgeemg.model.file.writing import write_archive
from edgeemg.model.intake import check_data, check_unit
from edgeemg.model.memory import WORD, layout
from edgeemg.model.tables.base import UNITY, ClassifierTable, check, check_range
from edgeemg.model.tables.encoding import canonical_bytes
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.regression import OutputTable, regressor_inputs
from edgeemg.model.tables.scaling import Calibration, Scaler, StoredFeatures, Strength
from edgeemg.spec.pipeline import Spec

DIGEST_BYTES = 16


def _optional_table(digested: bool = True) -> Any:
    """A field of Model that holds a Table with ``validate(preprocessor, classes)``, or None.

    The table is stored and checked with no further code. None leaves no mark on file or digest.
    """
    return field(default=None, kw_only=True, metadata={"digested": digested})


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Made by ``train`` or ``load_model``.

    Public: ``labels``, ``channels``, ``channel_names``, ``rate_hz``, ``unit``, ``window_frames``,
    ``step_frames``, ``input_names``, ``to_counts``, ``summary`` and ``save``. A regression model
    has ``outputs`` and ``output_ranges`` in place of labels.
    """

    preprocessor: Preprocessor
    labels: tuple[str, ...]
    rest: int | None  # class index
    scaler: Scaler
    classifier: ClassifierTable
    strength: Strength
    float_model: bytes  # ONNX, from z-scores to a class index
    calibration: Calibration | None = None
    training_features: StoredFeatures | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict)  # JSON: versions, data digests
    # Each optional table is one line here: `name: ItsTable | None = _optional_table()`.
    regression: OutputTable | None = _optional_table()  # noqa: RUF009
    quick: Donning | None = _optional_table(digested=False)  # noqa: RUF009

    def __post_init__(self) -> None:
        """Raises TableError unless the core is safe with this model."""
        self.preprocessor.validate()
        classes, inputs = self.score_count, self.input_count
        parts = (
            self.regression,
            self.spec.regression,
            isinstance(self.classifier, REGRESSOR_TABLES),
        )
        check(all(parts) or not any(parts), "it is part classifier and part regression")
        if self.regression:
            check(not self.labels and self.rest is None, "it has both classes and outputs")
        else:
            check_range("the number of classes", classes, 2, limits.MAX_CLASSES)
            check(len(set(self.labels)) == classes, "a label is repeated")
        check_range("the rest class", self.rest or 0, 0, classes - 1)
        samples = self.spec.takes_samples
        self.scaler.validate(self.channels if samples else inputs, samples)
        self.classifier.validate(
            regressor_inputs(self.preprocessor) if self.regression else inputs, classes
        )
        adaptive = isinstance(self.classifier, AdaptiveTable)
        streams = isinstance(self.classifier, StreamingCnnTable)
        matches = (adaptive, streams) == (self.spec.adaptive, self.spec.streams)
        check(matches, "the classifier does not match the spec")
        if isinstance(self.classifier, AdaptiveTable | StreamingCnnTable):
            self.classifier.check_preprocessor(self.preprocessor)
            check(self.calibration is None, "its classifier takes no map of the inputs")
        self.strength.validate(len(self.labels))
        if self.calibration:
            self.calibration.validate(inputs)
        if self.training_features:
            self.training_features.validate(inputs, classes)
        for table in self.optional_tables().values():
            table.validate(self.preprocessor, classes)
        scratch, history = self.classifier.scratch_bytes(), self.classifier.history_bytes()
        words = layout(self.preprocessor, classes, scratch, classifier_history=history)[1]
        check(words * WORD <= limits.MAX_STATE_BYTES, "the model needs too much memory")

    def __repr__(self) -> str:
        return (
            f"<Model: {self.spec.classifier.kind}, {self._purpose}, "
            f"{self.channels} channels at {self.rate_hz:g} Hz>"
        )

    @property
    def spec(self) -> Spec:
        return self.preprocessor.spec

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of a regression model's outputs; none for a classifier."""
        return self.regression.names if self.regression else ()

    @property
    def output_ranges(self) -> dict[str, tuple[float, float]]:
        """The least and the most that each output gives, in its own unit."""
        described = self.regression.describe() if self.regression else []
        return {output["name"]: (output["least"], output["most"]) for output in described}

    @property
    def score_count(self) -> int:
        return len(self.outputs or self.labels)

    @property
    def _purpose(self) -> str:
        count = self.score_count
        return f"{count} output{'s' * (count > 1)}" if self.regression else f"{count} classes"

    @property
    def channels(self) -> int:
        return self.preprocessor.channels

    @property
    def channel_names(self) -> tuple[str, ...]:
        return self.preprocessor.channel_names

    @property
    def rate_hz(self) -> float:
        return self.preprocessor.rate_hz

    @property
    def unit(self) -> str | None:
        return self.preprocessor.unit

    @property
    def counts_per_unit(self) -> float:
        return self.preprocessor.counts_per_unit

    @property
    def window_frames(self) -> int:
        """Frames up to the first decision."""
        return self.preprocessor.geometry.span * self.preprocessor.geometry.decimation

    @property
    def step_frames(self) -> int:
        return self.preprocessor.geometry.step * self.preprocessor.geometry.decimation

    @property
    def input_count(self) -> int:
        return self.preprocessor.input_count

    @property
    def input_names(self) -> tuple[str, ...]:
        return self.preprocessor.input_names

    @property
    def least_confidence(self) -> int:
        return math.ceil(self.spec.decision.reject * UNITY)

    def optional_tables(self) -> dict[str, Any]:
        """Those that this model has, by name."""
        return {n: getattr(self, n) for n in OPTIONAL_FIELDS if getattr(self, n) is not None}

    @cached_property
    def digest(self) -> bytes:
        """Names all that decides, except the calibration: an armband can take that on its own."""
        preprocessor = self.preprocessor
        spec = self.spec.model_dump(mode="json", exclude_defaults=True)
        signal = (
            spec,
            preprocessor.rate_hz,
            preprocessor.conditioning,
            preprocessor.thresholds,
            preprocessor.level_shifts,
        )
        classes = (self.labels, self.rest, self.scaler, self.classifier, self.strength)
        optional = sorted(
            pair for pair in self.optional_tables().items() if OPTIONAL_FIELDS[pair[0]]
        )
        optional += self.preprocessor.optional_tables().items()
        content = canonical_bytes((*signal, *classes, *optional))
        return hashlib.sha256(content).digest()[:DIGEST_BYTES]

    def to_counts(self, samples: NDArray[Any], unit: str | None = None) -> NDArray[np.int32]:
        """Samples in ``unit`` (by default the training data's) as the counts the core takes."""
        if not np.isfinite(samples).all():
            raise InputError("The samples hold NaN or infinity. Cut the recording there.")
        return self.preprocessor.to_counts(samples, check_unit(unit))

    def check_data(self, dataset: Dataset) -> None:
        """Refuse data of another rate or channel count, or a recording shorter than a window."""
        check_data(self.preprocessor, dataset)

    def describe(self) -> str:
        spec, geometry = self.spec, self.preprocessor.geometry
        stages = [*map(str, spec.filters), *[spec.normalize.kind] * bool(geometry.normalisation)]
        memory = spec.regression.memory_ms if spec.regression else ()
        stages += [" ".join(spec.features)]
        stages += [f"memory of {' '.join(f'{ms:g}' for ms in memory)} ms"] * bool(memory)
        stages += [spec.classifier.kind]
        stages += ["placement"] * getattr(spec.classifier, "ring", 0) + [
            "gate"
        ] * spec.decision.gate
        window, step = (1000 * n / geometry.rate_hz for n in (geometry.window, geometry.step))
        return (
            f"{self._purpose}, {self.channels} channels at {self.rate_hz:g} Hz, "
            f"{window:.4g} ms windows every {step:.4g} ms: {', '.join(stages)}"
        )

    def summary(self) -> dict[str, Any]:
        """Plain values that describe the model, as ``edgeemg inspect`` prints them."""
        return {
            "labels": list(self.labels),
            "rest": None if self.rest is None else self.labels[self.rest],
            **({"outputs": list(self.outputs)} if self.regression else {}),
            **({"output_ranges": self.output_ranges} if self.regression else {}),
            "channels": self.channels,
            "channel_names": list(self.channel_names),
            "rate_hz": self.rate_hz,
            "unit": self.unit,
            "counts_per_unit": self.counts_per_unit,
            "window_frames": self.window_frames,
            "step_frames": self.step_frames,
            "filters": [str(step) for step in self.spec.filters],
            "normalize": self.spec.normalize.kind,
            "features": list(self.spec.features),
            "inputs": self.input_count,
            "classifier": self.spec.classifier.kind,
            "guard": self.preprocessor.guard is not None,
            "calibrated": self.calibration is not None or self.quick is not None,
            "synthetic": self.provenance.get("synthetic") is True,
            "digest": self.digest.hex(),
            "spec": self.spec.model_dump(mode="json", exclude_none=True),
        }

    def save(self, path: PathLike) -> None:
        """Write the .emg file. The same model always gives the same bytes."""
        write_archive(
            path, vars(self), self.preprocessor.optional_tables() | self.optional_tables()
        )


# Each optional table's name, and whether it enters the digest.
OPTIONAL_FIELDS: dict[str, bool] = {
    one.name: one.metadata["digested"] for one in fields(Model) if one.metadata
}


def load_model(path: PathLike) -> Model:
    """Read a .emg file. Every size and index is checked before the core sees it."""
    return read_archive(path, Model, OPTIONAL_FIELDS)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        raise InputError("Give a Model first, from edgeemg.train or edgeemg.load_model.")


def require_classifier(model: Model, task: str) -> None:
    """``task`` says why it needs classes, as in "Calibration aligns gestures"."""
    if model.regression:
        raise InputError(
            f"{task}, and this is a regression model, with outputs in place of classes. Give a "
            "classifier, or train this model again on new recordings."
        )
