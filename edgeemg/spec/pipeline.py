"""The description of a pipeline. It is stored whole in every model."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from edgeemg.spec.base import Positive, Section
from edgeemg.spec.classifiers import NETWORKS, ClassifierSpec, LdaSpec
from edgeemg.spec.features import (
    CORRELATION,
    COUNTS,
    MATRICES,
    SAMPLES,
    canonical,
    expand_sets,
    kind_of,
)
from edgeemg.spec.filters import FilterSpec
from edgeemg.spec.regression import Regression, check_parts
from edgeemg.spec.weighting import WEIGHTINGS

MAX_VOTE = 255
MAX_RMS_MULTIPLE = 100

Level = Annotated[float, Field(ge=0, le=1e15, strict=True)]


class Window(Section):
    length_ms: Positive = 200
    step_ms: Positive | None = None  # 50 when neither this nor the overlap is given
    overlap: Annotated[float, Field(ge=0, lt=1, strict=True)] | None = None
    weighting: str = "flat"
    division: Literal["none", "ed2", "ed3", "ed4", "od2", "od3", "od4"] = "none"

    @field_validator("weighting")
    @classmethod
    def _known_weighting(cls, name: str) -> str:
        if name not in WEIGHTINGS:
            raise ValueError(f"{name!r} is not one of {', '.join(WEIGHTINGS)}")
        return name

    @model_validator(mode="after")
    def _one_kind_of_step(self) -> Self:
        if self.step_ms is not None and self.overlap is not None:
            raise ValueError("give step_ms or overlap, not both")
        return self

    @property
    def hop_ms(self) -> float:
        if self.overlap is not None:
            return self.length_ms * (1 - self.overlap)
        return self.step_ms or 50


class Normalize(Section):
    kind: Literal["none", "swn", "swn-shared"] = "none"
    length_ms: Positive | None = None  # the feature window's when not given


class Threshold(Section):
    """One value for all channels, or one a channel. "data" is the recordings' own unit."""

    value: Level | tuple[Level, ...]
    unit: Literal["V", "mV", "uV", "counts", "data", "training-rms", "trailing-rms"]

    @model_validator(mode="after")
    def _sane_multiple(self) -> Self:
        if self.unit.endswith("rms") and max(self.values, default=0) > MAX_RMS_MULTIPLE:
            raise ValueError(f"a multiple of the RMS is at most {MAX_RMS_MULTIPLE}")
        return self

    @property
    def values(self) -> tuple[float, ...]:
        return self.value if isinstance(self.value, tuple) else (self.value,)


class Thresholds(Section):
    """They apply to the filtered signal, before any normalisation."""

    zc: Threshold = Threshold(value=0, unit="data")
    ssc: Threshold = Threshold(value=0, unit="data")
    wamp: Threshold = Threshold(value=0.25, unit="training-rms")
    onset: Threshold | None = None  # turns onset detection on
    trailing_s: Annotated[float, Field(gt=0, le=60, strict=True)] = 3


class Onset(Section):
    window_ms: Positive = 40
    hold_ms: Annotated[float, Field(ge=0, le=3.6e6, strict=True)] = 300


class Stft(Section):
    bands_hz: tuple[tuple[Level, Level], ...] = Field(
        default=((1, 70), (60, 100), (100, 250)), min_length=1, max_length=32
    )


class DecisionRules(Section):
    reject: float = Field(default=0, ge=0, le=1, strict=True)  # the least confidence accepted
    vote: int = Field(default=1, ge=1, le=MAX_VOTE, strict=True)  # hops in the majority vote
    guard: bool = True  # training fits one; a model of format version 1 has none
    gate: bool = False  # no gesture from a hop that is unlike anything taught


class Spec(Section):
    """Defaults here are part of the stored format: a change would alter users' spec files."""

    version: Literal[1] = 1
    filters: tuple[FilterSpec, ...] = Field(default=(), max_length=16)
    window: Window = Window()
    normalize: Normalize = Normalize()
    features: tuple[Annotated[str, AfterValidator(canonical)], ...] = Field(min_length=1)
    thresholds: Thresholds = Thresholds()
    onset: Onset = Onset()
    stft: Stft = Stft()
    classifier: ClassifierSpec = LdaSpec()
    decision: DecisionRules = DecisionRules()
    regression: Regression | None = None  # continuous outputs in place of classes
    rest: str | Literal[False] | None = None  # the rest label; found in the data when not given
    balance_rest: bool = False  # thin rest to the size of the next largest class
    seed: int = Field(default=0, ge=0, lt=1 << 32, strict=True)

    @field_validator("features", mode="before")
    @classmethod
    def _sets_stand_for_members(cls, names: Any) -> Any:
        return expand_sets(names) if isinstance(names, list | tuple) else names

    @field_validator("rest", mode="before")
    @classmethod
    def _label_is_text(cls, label: Any) -> Any:
        return str(label) if type(label) is int else label

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if len(set(self.features)) < len(self.features):
            raise ValueError("features lists a name twice; remove the repeat")
        if SAMPLES in self.features and not (len(self.features) == 1 and self.whole_flat_window):
            raise ValueError(
                "the feature samples goes alone, with no weighting or division; remove the others"
            )
        if self.classifier.kind in NETWORKS and not self.takes_samples:
            raise ValueError(
                f"the {self.classifier.kind} classifier reads the window itself; set features to "
                "samples"
            )
        if self.streams and (self.normalize.kind != "none" or self.thresholds.onset):
            raise ValueError(
                "cnn-stream keeps no window of samples, which normalisation and onset detection "
                "need; turn them off, or use the classifier cnn"
            )
        if self.matrices and self.uses(CORRELATION):
            raise ValueError(f"{self.matrices[0]} takes the place of corr; remove one of them")
        if self.adaptive and self.takes_samples:
            raise ValueError("adaptive-lda takes features, not samples; try log-mav and logcov")
        check_parts(self)
        if self.decision.gate and not self.adaptive:
            raise ValueError(
                "decision.gate needs the classifier adaptive-lda; use --config everyday, or add "
                "--classifier adaptive-lda"
            )
        return self

    @property
    def whole_flat_window(self) -> bool:
        return self.window.weighting == "flat" and self.window.division == "none"

    @property
    def takes_samples(self) -> bool:
        return self.features == (SAMPLES,)

    @property
    def streams(self) -> bool:
        return self.classifier.kind == "cnn-stream"

    @property
    def adaptive(self) -> bool:
        return self.classifier.kind == "adaptive-lda"

    @property
    def matrices(self) -> tuple[str, ...]:
        return tuple(name for name in MATRICES if name in self.features)

    def uses(self, *kinds: str) -> bool:
        """Whether any of these features is computed, plainly or as its logarithm or root."""
        return any(kind_of(name) in kinds for name in self.features)

    def active_thresholds(self) -> dict[str, Threshold]:
        names = [*filter(self.uses, COUNTS), *(["onset"] if self.thresholds.onset else [])]
        return {name: getattr(self.thresholds, name) for name in names}

    def trailing_thresholds(self) -> tuple[str, ...]:
        active = self.active_thresholds()
        return tuple(name for name in active if active[name].unit == "trailing-rms")
