"""What the user asked for: a preset, and their own values on top of it."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from edgeemg.decoding import read_toml
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.spec import regression
from edgeemg.spec.base import SpecError
from edgeemg.spec.classifiers import NETWORKS
from edgeemg.spec.features import SAMPLES
from edgeemg.spec.fitting import (
    Fields,
    Signal,
    fit_adaptation,
    fit_features,
    fit_filters,
    notch_for_hum,
)
from edgeemg.spec.geometry import geometry_of
from edgeemg.spec.pipeline import Spec
from edgeemg.spec.presets import PRESETS, read_preset
from edgeemg.spec.remarks import remark_on
from edgeemg.spec.validation_errors import explain

_BASE_PRESET = "hudgins"  # for a spec that names none; fixed, so that stored specs keep meaning

# Short names, as the command line's flags and train()'s keywords spell them.
SHORT_KEYS = {
    "classifier": "classifier.kind",
    "normalize": "normalize.kind",
    "normalize_ms": "normalize.length_ms",
    "window_ms": "window.length_ms",
    "step_ms": "window.step_ms",
    "overlap": "window.overlap",
    "weighting": "window.weighting",
    "division": "window.division",
    "reject": "decision.reject",
    "vote": "decision.vote",
    "mains": "mains_hz",
}


@dataclass(frozen=True)
class Config:
    """``own`` values are never altered; the preset's are fitted to the data."""

    preset: str | None
    own: Fields = field(default_factory=dict)
    source: str = "the spec"  # how messages name it

    def with_settings(self, settings: Mapping[str, Any]) -> "Config":
        """Keys are dotted (``window.length_ms``) or short (``window_ms``); None is skipped."""
        given = {key: value for key, value in settings.items() if value is not None}
        if not given:
            return self
        source = self.source.removesuffix(" with your options") + " with your options"
        return replace(self, own=_assign(self.own, given), source=source)

    def resolve(self, signal: Signal) -> Spec:
        """The complete spec for this data; logs how the preset was fitted to it."""
        notes: list[str] = []
        if signal.continuous and self.preset == "default":
            source = self.source.replace("preset default", f"preset {regression.PRESET}")
            return replace(self, preset=regression.PRESET, source=source).resolve(signal)
        own = dict(self.own)
        mains_hz = own.pop("mains_hz", None)
        preset = _preset_fields(self.preset) if self.preset else {}
        envelope_filters = preset.pop("envelope_filters", None)
        envelope_features = preset.pop("envelope_features", None)
        notches_hum = preset.pop("notch_for_hum", False) and mains_hz is None
        if signal.envelope and envelope_features and "features" not in own:
            preset["features"] = envelope_features
            notes.append("its features for an envelope")
        if "filters" not in own:
            filters = preset.get("filters", [])
            if signal.envelope and envelope_filters:
                filters = envelope_filters
                notes.append("its filters for an envelope")
            preset["filters"] = fit_filters(filters, signal, notes)
            preset["filters"] += notch_for_hum(signal, notes) if notches_hum else []
        fields = _merge(preset, own)
        classifier = fields.get("classifier")
        if isinstance(classifier, Mapping) and classifier.get("kind") in NETWORKS:
            fields["features"] = own.get("features", [SAMPLES])
        try:
            if signal.continuous or (signal.continuous is None and "regression" in fields):
                regression.fit_to_outputs(fields, own, notes)
            else:
                regression.refuse_without_outputs(fields)
            if mains_hz is not None and isinstance(fields["filters"], list | tuple):
                fields["filters"] = _with_notch(list(fields["filters"]), mains_hz)
            spec = Spec.model_validate(fields)
            if "features" not in own:
                spec = fit_features(spec, signal, notes)
            if self.preset:
                spec = fit_adaptation(spec, own.get("classifier", {}), signal, notes)
            geometry_of(spec, signal.rate_hz)
        except ValidationError as error:
            raise self.refusal(explain(error, fields)) from error
        except SpecError as error:
            raise self.refusal(str(error)) from error
        if notes:
            topic = {"topic": f"fitting {self.preset}"}  # a fold's data can differ in its hum
            log.info(
                "Preset %s fitted to the data: %s.", self.preset, "; ".join(notes), extra=topic
            )
        if self.preset:
            preset_kind = _preset_fields(self.preset).get("classifier", {}).get("kind")
            remark_on(spec, own, signal, meant_to_adapt=preset_kind == "adaptive-lda")
        return spec

    def refusal(self, cause: str) -> InputError:
        return InputError(f"In {self.source}: {cause}.")


ConfigLike = str | os.PathLike[str] | Mapping[str, Any] | Spec | Config


def as_config(config: ConfigLike) -> Config:
    """From a preset's name, a TOML file, a mapping shaped like one, or a complete Spec."""
    if isinstance(config, Config):
        return config
    if isinstance(config, Spec):
        return Config(None, config.model_dump(exclude_none=True))
    if isinstance(config, Mapping):
        return _from_fields(config, "the spec")
    if isinstance(config, str) and config in PRESETS:
        return Config(config, source=f"preset {config}")
    if not isinstance(config, str | os.PathLike) or not Path(config).is_file():
        raise InputError(
            f"{config} is neither a preset nor a spec file. The presets are {', '.join(PRESETS)}."
        )
    fields = read_toml(Path(config))
    if not fields:
        raise InputError(f'{config} is empty. Write a spec in it, such as: preset = "default"')
    return _from_fields(fields, str(config))


def _from_fields(fields: Mapping[str, Any], source: str) -> Config:
    own = copy.deepcopy(dict(fields))
    preset = own.pop("preset", _BASE_PRESET)
    if preset not in PRESETS:
        raise InputError(
            f"In {source}: there is no preset {preset!r}. Choose from {', '.join(PRESETS)}."
        )
    # A file may spell a key as the flags do.
    short = {k: own.pop(k) for k in list(own) if k in SHORT_KEYS or k == "features"}
    tables = {k: short.pop(k) for k in list(short) if isinstance(short[k], Mapping)}
    return Config(preset, _assign(_merge({}, own | tables), short), source)


def _assign(own: Fields, given: Mapping[str, Any]) -> Fields:
    if {"window.step_ms", "window.overlap"} <= set(map(_dotted, given)):
        raise InputError("The step and the overlap say the same thing. Give one of them.")
    # A new kind of classifier drops the old one's options, so kinds go first.
    for key in sorted(given, key=lambda key: not _dotted(key).endswith(".kind")):
        own = _merge(own, _nest(key, given[key]))
    return own


def _preset_fields(name: str) -> Fields:
    fields = read_preset(name)
    parent = fields.pop("preset", None)
    return _merge(_preset_fields(parent), fields) if parent else fields


def _dotted(key: str) -> str:
    return SHORT_KEYS.get(key, key)


def _nest(key: str, value: Any) -> Fields:
    if key == "features" and isinstance(value, str):
        value = [name for name in value.replace("+", ",").split(",") if name.strip()]
    if not isinstance(value, Mapping):
        key = _dotted(key)
    for part in reversed(key.split(".")):
        value = {part: value}
    return dict(value)


def _merge(base: Fields, over: Mapping[str, Any]) -> Fields:
    merged = dict(base)
    for key, value in over.items():
        if key in ("classifier", "normalize") and isinstance(value, str):
            value = {"kind": value}
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        old = merged.get(key)
        if isinstance(value, Mapping):
            base_table = _still_valid(key, dict(old), value) if isinstance(old, Mapping) else {}
            value = _merge(base_table, value)
        merged[key] = value
    return merged


def _still_valid(key: str, old: Fields, new: Mapping[str, Any]) -> Fields:
    """The part of a table that new values leave standing."""
    if key == "classifier" and "kind" in old and new.get("kind", old["kind"]) != old["kind"]:
        return {}
    if key == "window" and {"step_ms", "overlap"} & new.keys():
        return {name: value for name, value in old.items() if name not in ("step_ms", "overlap")}
    return old


def _with_notch(filters: list[Any], mains_hz: Any) -> list[Any]:
    """Retune the notches, or add one ahead of any rectifier or decimation."""
    if mains_hz not in (50, 60):
        raise SpecError(f"mains_hz is {mains_hz!r}; choose 50 or 60")
    kinds = [step.get("kind") if isinstance(step, Mapping) else None for step in filters]
    if "notch" in kinds:
        return [
            {**step, "hz": mains_hz} if kind == "notch" else step
            for step, kind in zip(filters, kinds, strict=True)
        ]
    place = next((i for i, kind in enumerate(kinds) if kind in ("rectify", "decimate")), len(kinds))
    return [*filters[:place], {"kind": "notch", "hz": mains_hz}, *filters[place:]]
