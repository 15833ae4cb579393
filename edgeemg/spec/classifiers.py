"""The classifiers and their options."""

from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

MAX_TREES = 4096
MAX_TREE_DEPTH = 500
MAX_NEIGHBOURS = 1024
MAX_HIDDEN_LAYERS = 8
MAX_HIDDEN_UNITS = 4096

Positive = Annotated[float, Field(ge=1e-9, le=1e9, strict=True)]
Depth = Annotated[int, Field(ge=1, le=MAX_TREE_DEPTH, strict=True)]
Multiclass = Literal["ovo", "ova"]


class BaseClassifierSpec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class LdaSpec(BaseClassifierSpec):
    kind: Literal["lda"] = "lda"
    shrinkage: Literal["none", "auto"] | Annotated[float, Field(ge=0, le=1, strict=True)] = "none"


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


class KnnSpec(BaseClassifierSpec):
    kind: Literal["knn"] = "knn"
    k: int = Field(default=10, ge=1, le=MAX_NEIGHBOURS, strict=True)
    weights: Literal["uniform", "distance"] = "uniform"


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


ClassifierSpec = Annotated[
    LdaSpec | LogisticSpec | LinearSvmSpec | RbfSvmSpec | KnnSpec | TreeSpec | ForestSpec | MlpSpec,
    Field(discriminator="kind"),
]

CLASSIFIER_SPECS: dict[str, type[BaseClassifierSpec]] = {
    spec.model_fields["kind"].default: spec for spec in get_args(get_args(ClassifierSpec)[0])
}
