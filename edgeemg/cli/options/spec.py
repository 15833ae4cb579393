"""The options of every command that builds a pipeline."""

import tomllib
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any

from edgeemg.cli.options.common import named_option
from edgeemg.errors import InputError

if TYPE_CHECKING:
    from edgeemg.spec.config import Config

_PRESETS = (
    "default, everyday, hudgins, robust, reference, reference-swn, tanaka, gupta, delao, donati, "
    "kulwa, cnn-small, cnn-stream, proportional"
)
_CLASSIFIERS = (
    "lda, adaptive-lda, logistic, linear-svm, rbf-svm, knn, tree, forest, mlp, cnn or cnn-stream. "
    "For continuous outputs: "
    "ridge, mlp, forest or tree."
)


@dataclass(frozen=True, kw_only=True)
class SpecOptions:
    config: Annotated[
        str | None, named_option("--config", "PRESET|FILE", f"A TOML spec, or one of: {_PRESETS}.")
    ] = None
    classifier: Annotated[str | None, named_option("--classifier", "KIND", _CLASSIFIERS)] = None
    features: Annotated[
        str | None, named_option("--features", "A,B", "Such as mav,wl,zc,ssc or log-rms,corr.")
    ] = None
    normalize: Annotated[
        str | None,
        named_option("--normalize", "none|swn|swn-shared", "Sliding-window normalisation."),
    ] = None
    window_ms: Annotated[float | None, named_option("--window-ms", "N", "Window length.")] = None
    step_ms: Annotated[float | None, named_option("--step-ms", "N", "Time between decisions.")] = (
        None
    )
    mains_hz: Annotated[int | None, named_option("--mains", "50|60", "Notch out this mains.")] = (
        None
    )
    reject: Annotated[
        float | None, named_option("--reject", "0..1", "No decision under this confidence.")
    ] = None
    vote: Annotated[int | None, named_option("--vote", "HOPS", "Majority vote over this many.")] = (
        None
    )
    rest: Annotated[str | None, named_option("--rest", "LABEL", "The label of rest, or none.")] = (
        None
    )
    seed: Annotated[int | None, named_option("--seed", "N", "For all that is random.")] = None
    assignments: Annotated[
        list[str] | None,
        named_option("--set", "KEY=VALUE", "Any key of the spec, such as window.division=ed3."),
    ] = None

    def to_config(self, preset: str = "default") -> "Config":
        """``preset`` stands in when --config is not given."""
        from edgeemg.spec.config import as_config

        flags = asdict(self)
        config = as_config(flags.pop("config") or preset)
        assigned = dict(map(parse_assignment, flags.pop("assignments") or ()))
        return config.with_settings({k: v for k, v in flags.items() if v is not None} | assigned)


def parse_assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text} is not KEY=VALUE. Write, say, --set window.overlap=0.5.")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()
