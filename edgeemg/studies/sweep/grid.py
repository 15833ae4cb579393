"""From axes to the cells of a grid."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from pydantic import ValidationError

from edgeemg import limits
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.spec.config import SHORT_KEYS, Config, as_config
from edgeemg.spec.pipeline import Normalize, Spec
from edgeemg.training.train import resolve

Axes = dict[str, tuple[Any, ...]]

CONFIG = "config"  # the axis whose values are presets or spec files

_DEFAULT_AXES: Axes = {"window_ms": (100, 200, 300), "normalize": ("none", "swn", "swn-shared")}


@dataclass(frozen=True)
class Pipeline:
    """One value of each axis."""

    settings: dict[str, Any]
    spec: Spec | None
    refusal: InputError | None = None


def show(value: Any) -> str:
    """An axis value as the command line would take it."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}={_quoted(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_quoted, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _quoted(value: Any) -> str:
    return f'"{value}"' if isinstance(value, str) else show(value)


def _spec_key(key: str) -> str:
    return SHORT_KEYS.get(key, key)


def make_axes(grid: Mapping[str, Iterable[Any]] | None, settings: Mapping[str, Any]) -> Axes:
    """With no grid, a small one over what ``settings`` leaves open."""
    taken = {_spec_key(key) for key, value in settings.items() if value is not None}
    if not grid:
        return {k: values for k, values in _DEFAULT_AXES.items() if _spec_key(k) not in taken}
    axes: Axes = {}
    for key, values in grid.items():
        if _spec_key(key) in taken:
            raise InputError(f"The sweep is given {key} twice. List all of its values once.")
        taken.add(_spec_key(key))
        axes[key] = _distinct(key, values)
    count = math.prod(map(len, axes.values()))
    if count > limits.MAX_SWEEP_CELLS:
        raise InputError(
            f"The grid has {count:,} cells, and the limit is {limits.MAX_SWEEP_CELLS:,}. "
            "Sweep fewer axes at a time."
        )
    return axes


def _distinct(key: str, values: Any) -> tuple[Any, ...]:
    listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    plain = [v.item() if hasattr(v, "item") else v for v in values] if listed else []
    if not plain or any(value is None or hasattr(value, "fit") for value in plain):
        raise InputError(
            f"The axis {key} is {values!r:.60}. Give a list of values as a spec file has them."
        )
    return tuple({show(value): value for value in plain}.values())


def make_pipelines(
    axes: Axes, config: Config, settings: Mapping[str, Any], data: Dataset
) -> list[Pipeline]:
    """Refuses a value that is wrong in every cell whatever the data, such as a misspelling."""
    configs = {show(value): as_config(value) for value in axes.get(CONFIG, ())}
    pipelines = []
    for values in product(*axes.values()):
        cell = dict(zip(axes, values, strict=True))
        base = configs[show(cell[CONFIG])] if configs else config
        asked = base.with_settings({**settings, **cell, CONFIG: None})
        try:
            pipelines.append(Pipeline(cell, _without_idle_settings(resolve(asked, data))))
        except InputError as refusal:
            pipelines.append(Pipeline(cell, None, refusal))
    for key, values in axes.items():
        for value in values:
            refusals = [p.refusal for p in pipelines if p.settings[key] is value]
            if all(r and isinstance(r.__cause__, ValidationError) for r in refusals):
                raise InputError(str(refusals[0]))
    return pipelines


def _without_idle_settings(spec: Spec) -> Spec:
    """So that cells which differ only in the length of no normalisation are trained once."""
    unused = spec.normalize.kind == "none"
    return spec.model_copy(update={"normalize": Normalize()}) if unused else spec
