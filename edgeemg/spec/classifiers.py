"""The classifiers and their options."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

MAX_TREES = 4096
MAX_TREE_DEPTH = 500
MAX_NEIGHBOURS = 1024
MAX_HIDDEN_LAYERS = 8
MAX_HIDDEN_UNITS = 4096
USUAL_WINDOWS = 10_000  # that a classifier whose cost grows with its data learns from
FEWEST_ADAPTING_CHANNELS = 3  # to go round a limb, or to tell which one has failed

Positive = Annotated[float, Field(ge=1e-9, le=1e9, strict=True)]
Depth = Annotated[int, Field(ge=1, le=MAX_TREE_DEPTH, strict=True)]
Width = Annotated[int, Field(ge=1, le=1024, strict=True)]
Size = Annotated[int, Field(ge=1, le=255, strict=True)]
Windows = Literal["unlimited"] | Annotated[int, Field(ge=1, le=1 << 30, strict=True)]
Multiclass = Literal["ovo", "ova"]


class BaseClassifierSpec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class LdaSpec(BaseClassifierSpec):
    kind: Literal["lda"] = "lda"
    shrinkage: Literal["none", "auto"] | Annotated[float, Field(ge=0, le=1, strict=True)] = "none"


class AdaptiveLdaSpec(BaseClassifierSpec):
    """An LDA that expects nuisances, with steady decisions. Its options are fitted to the data."""

    kind: Literal["adaptive-lda"] = "adaptive-lda"
    ring: bool = False  # follow a band that is turned or mirrored
    carry_on: bool = True  # without one failed channel


class LogisticSpec(BaseClassifierSpec):
    kind: Literal["logistic"] = "logistic"
    c: Literal["unpenalised"] | Positive = 1.0
    balanced: bool = False


class LinearSvmSpec(BaseClassifierSpec):
    kind: Literal["linear-svm"] = "linear-svm"
    c: Positive = 1.0
    multiclass: Multiclass = "ovo"


class RbfSvmSpec(BaseClassifierSpec):
    kind: Literal["rbf-svm"] = "rbf-svm"
    c: Positive = 1.0
    gamma: Literal["scale"] | Positive = "scale"
    multiclass: Multiclass = "ovo"
    max_windows: Windows = USUAL_WINDOWS


class KnnSpec(BaseClassifierSpec):
    kind: Literal["knn"] = "knn"
    k: int = Field(default=10, ge=1, le=MAX_NEIGHBOURS, strict=True)
    weights: Literal["uniform", "distance"] = "uniform"
    max_windows: Windows = USUAL_WINDOWS


class TreeSpec(BaseClassifierSpec):
    kind: Literal["tree"] = "tree"
    max_splits: Literal["unlimited"] | Annotated[int, Field(ge=1, le=1 << 20, strict=True)] = 150
    max_depth: Literal["unlimited"] | Depth = "unlimited"


class ForestSpec(BaseClassifierSpec):
    kind: Literal["forest"] = "forest"
    trees: int = Field(default=50, ge=1, le=MAX_TREES, strict=True)
    max_depth: Literal["unlimited"] | Depth = 10


class MlpSpec(BaseClassifierSpec):
    kind: Literal["mlp"] = "mlp"
    hidden: tuple[Annotated[int, Field(ge=1, le=MAX_HIDDEN_UNITS, strict=True)], ...] = Field(
        default=(32,), min_length=1, max_length=MAX_HIDDEN_LAYERS
    )
    activation: Literal["relu", "tanh", "logistic", "identity"] = "relu"
    alpha: float = Field(default=0.01, ge=0, le=1e6, strict=True)
    epochs: int = Field(default=200, ge=1, le=100_000, strict=True)


class RidgeSpec(BaseClassifierSpec):
    """For continuous outputs only."""

    kind: Literal["ridge"] = "ridge"
    alpha: float = Field(default=30.0, ge=0, le=1e9, strict=True)


class NetworkSpec(BaseClassifierSpec):
    """What the convolutional networks share, which is mostly how they are trained."""

    kind: str
    pooling: Literal["average", "max"] = "average"
    batch_norm: bool = True
    dropout: float = Field(default=0, ge=0, le=0.9, strict=True)
    # σ of the logarithm of a random gain on each training window, and on each of its channels.
    gain_jitter: float = Field(default=0.4, ge=0, le=2, strict=True)
    channel_jitter: float = Field(default=0.1, ge=0, le=2, strict=True)
    label_smoothing: float = Field(default=0.05, ge=0, le=0.9, strict=True)
    learning_rate: float = Field(default=0.005, gt=0, le=1, strict=True)
    batch: int = Field(default=64, ge=2, le=4096, strict=True)
    epochs: int = Field(default=30, ge=1, le=10_000, strict=True)
    patience: int = Field(default=5, ge=0, le=10_000, strict=True)  # 0: no early stopping
    anneal: float = Field(default=0.4, ge=0, le=1, strict=True)  # share of the epochs
    threads: int = Field(default=1, ge=1, le=256, strict=True)  # it changes the rounding


class CnnSpec(NetworkSpec):
    """A convolutional network on the feature samples. The defaults are those of `cnn-small`."""

    kind: Literal["cnn"] = "cnn"
    # 1: filters slide along time and see every channel. 2: they slide across the channels too.
    dimensions: int = Field(default=1, ge=1, le=2, strict=True)
    filters: tuple[Width, ...] = Field(default=(32, 32, 32), min_length=1, max_length=16)
    kernel: Size = 3
    # Of the first convolution, along time; its kernel grows by 2 × (stride − 1) to match.
    # "auto" leaves about 100 steps, so that the cost hardly depends on the rate.
    stride: Literal["auto"] | Size = "auto"
    pools: tuple[Size, ...] = (4, 2, 1)  # after each convolution; global pooling follows the last
    dense: tuple[Width, ...] = Field(default=(), max_length=MAX_HIDDEN_LAYERS)

    @model_validator(mode="after")
    def _layers_agree(self) -> Self:
        if self.kernel % 2 == 0:
            raise ValueError(f"kernel is {self.kernel}, but must be odd, such as 3, 5 or 7")
        if len(self.pools) != len(self.filters):
            raise ValueError(
                f"filters has {len(self.filters)} values and pools has {len(self.pools)}; "
                "give one of each for every convolution (a pool of 1 is none)"
            )
        return self


class StreamingCnnSpec(NetworkSpec):
    """A 1-D network that computes only each step's new columns. The defaults are `cnn-stream`."""

    kind: Literal["cnn-stream"] = "cnn-stream"
    filters: tuple[Width, ...] = Field(default=(40, 32, 32), min_length=2, max_length=16)
    kernel: Size = 2  # of the convolutions after the first
    # Of the first convolution, whose kernel is twice as long and at least 3. "auto" is as `cnn`'s.
    stride: Literal["auto"] | Size = "auto"
    columns: Size = 16  # about this many a window are left by the pool after the first convolution


ClassifierSpec = Annotated[
    LdaSpec
    | AdaptiveLdaSpec
    | LogisticSpec
    | LinearSvmSpec
    | RbfSvmSpec
    | KnnSpec
    | TreeSpec
    | ForestSpec
    | MlpSpec
    | CnnSpec
    | StreamingCnnSpec
    | RidgeSpec,
    Field(discriminator="kind"),
]

CLASSIFIER_SPECS: dict[str, type[BaseClassifierSpec]] = {
    spec.model_fields["kind"].default: spec for spec in get_args(get_args(ClassifierSpec)[0])
}
NETWORKS = tuple(kind for kind, spec in CLASSIFIER_SPECS.items() if issubclass(spec, NetworkSpec))
