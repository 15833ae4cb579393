"""Puts pydantic's complaints about a spec into one sentence."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from edgeemg.spec.pipeline import Spec

_MOST_FAULTS = 3
_EXAMPLES = {
    "filters": '[{ kind = "bandpass", low_hz = 20, high_hz = 450 }]',
    "features": '["mav", "wl"]',
}


def explain(error: ValidationError, fields: Mapping[str, Any]) -> str:
    faults: dict[str, str] = {}
    # A misspelt key also makes the right one go missing; the misspelling is the news.
    for fault in sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden"):
        key = _key(fault["loc"], fields, keep_last=fault["type"] == "missing")
        if not any(key.startswith(f"{known}[") or known.startswith(f"{key}[") for known in faults):
            faults.setdefault(key, _sentence(key, fault))
    return "; ".join(list(faults.values())[:_MOST_FAULTS])


def _key(location: tuple[int | str, ...], fields: Any, keep_last: bool) -> str:
    """The dotted key as the user wrote it, without pydantic's names for union members."""
    key = ""
    for position, part in enumerate(location):
        if isinstance(fields, list | tuple) and isinstance(part, int) and part < len(fields):
            key, fields = f"{key}[{part + 1}]", fields[part]
        elif isinstance(fields, Mapping) and part in fields:
            key, fields = f"{key}.{part}", fields[part]
        elif keep_last and position == len(location) - 1:
            key = f"{key}.{part}"
    return key.lstrip(".")


def _sentence(key: str, fault: Any) -> str:
    kind, context = fault["type"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        known = [name for name in _keys_beside(fault["loc"]) if name != fault["loc"][-1]]
        close = get_close_matches(str(fault["loc"][-1]).lower(), known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
        return f"unknown key {key} ({hint})"
    if kind == "missing":
        return f"{key} is missing; add it"
    if kind == "union_tag_invalid":
        return f"{key} has no kind {context['tag']!r}; choose from {context['expected_tags']}"
    if kind == "union_tag_not_found":
        return f"{key} needs a kind"
    if kind == "value_error":
        return f"{key}: {context['error']}" if key else str(context["error"])
    if kind in ("model_type", "model_attributes_type"):
        hint = ' such as { value = 10, unit = "uV" }' if key.startswith("thresholds.") else ""
        return f"{key} should be a table{hint}"
    if kind == "too_short" and not fault["input"]:
        return f"{key} is empty; give at least one"
    if kind == "tuple_type" and key in _EXAMPLES:
        return f"{key} should be a list such as {_EXAMPLES[key]}"
    wanted = fault["msg"].replace("Input should", "it should").replace("valid tuple", "list")
    return f"{key} is {fault['input']!r:.60}, but {wanted[0].lower()}{wanted[1:]}"


def _keys_beside(location: tuple[int | str, ...]) -> list[str]:
    """The keys of the table that holds the last part of ``location``."""
    table: type[BaseModel] = Spec
    choices: list[type[BaseModel]] = []
    for part in location[:-1]:
        if choices and isinstance(part, str):  # pydantic names a union's member by its kind
            table, choices = next(c for c in choices if c.model_fields["kind"].default == part), []
        elif isinstance(part, str):
            table, *others = _tables_in(table.model_fields[part].annotation)
            choices = [table, *others] if others else []
    return [*table.model_fields, *(["preset", "mains_hz"] if table is Spec else [])]


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _tables_in(argument)
    if get_origin(annotation) is None and isinstance(annotation, type(BaseModel)):
        yield annotation
