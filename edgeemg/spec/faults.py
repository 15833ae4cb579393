"""Puts pydantic's complaints about a spec into one sentence."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from edgeemg.spec.pipeline import Spec

_MOST_FAULTS = 3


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
        close = get_close_matches(str(fault["loc"][-1]), sorted(set(_known_keys())), n=1)
        guess = close and close[0] != fault["loc"][-1]
        return f"unknown key {key} ({f'did you mean {close[0]}?' if guess else 'remove it'})"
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
    wanted = fault["msg"].replace("Input should", "it should").replace("valid tuple", "list")
    return f"{key} is {fault['input']!r:.60}, but {wanted[0].lower()}{wanted[1:]}"


def _known_keys() -> Iterator[str]:
    schema = Spec.model_json_schema()
    for section in (schema, *schema["$defs"].values()):
        yield from section.get("properties", ())
    yield "preset"
