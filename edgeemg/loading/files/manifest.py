"""dataset.toml: a folder's reading options and, optionally, a list of its recordings."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from edgeemg.decoding import read_toml
from edgeemg.errors import InputError
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.relabel import parse_rules

NAME = "dataset.toml"
VERSION = 1


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


class Entry(_Table):
    file: str  # relative to the folder, with forward slashes
    label: str | None = None
    tags: dict[str, str] = {}
    gaps: list[int] = []  # samples were lost just before each of these frames, counted from 0


class Manifest(_Table):
    version: int = VERSION
    synthetic: bool = False
    note: str | None = None
    rate: float | None = None
    unit: str | None = None
    channels: str | list[str] | None = None
    label_column: str | None = None
    envelope: bool | None = None
    pattern: str | None = None
    where: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    rows: str | None = None
    ring: bool | None = None
    value_column: str | list[str] | None = None
    value_rate: float | None = None
    row_channels: int | None = None
    row_order: str | None = None
    binary: str | None = None
    labels: str | None = None
    label_shift_ms: float | None = None
    relabel: str | dict[str, str] | None = None
    recording: list[Entry] = []

    def options(self, path: Path) -> ReadOptions:
        given = self.model_dump(include=set(ReadOptions.__dataclass_fields__))
        try:
            parse_rules(self.relabel)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        return ReadOptions(**given).checked(str(path))

    def to_toml(self) -> str:
        settings = self.model_dump(exclude_defaults=True, exclude={"recording", "version"})
        tables = [_assignments({"version": self.version, **settings})]
        tables += [
            "[[recording]]\n" + _assignments(entry.model_dump(exclude_defaults=True))
            for entry in self.recording
        ]
        return "\n".join(tables)


def _assignments(table: dict[str, Any]) -> str:
    return "".join(f"{key} = {_literal(value)}\n" for key, value in table.items())


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_literal(k)} = {_literal(v)}" for k, v in value.items()) + " }"
    # JSON is TOML, apart from a bare DEL; a bare byte-order mark would be dropped on reading.
    text = json.dumps(value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f").replace("\ufeff", "\\ufeff")


def read_manifest(path: Path) -> Manifest:
    table = {key.lower().replace("-", "_"): value for key, value in read_toml(path).items()}
    if table.get("version", VERSION) != VERSION:
        raise InputError(
            f"{path} has version {table['version']!r}, and this edgeemg reads version {VERSION}. "
            "Update edgeemg."
        )
    try:
        return Manifest.model_validate(table)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            known = (Entry if len(problem["loc"]) > 1 else Manifest).model_fields
            raise InputError(
                f"{path} has the unknown key '{key}'. Use these: {', '.join(known)}."
            ) from error
        raise InputError(
            f"{path} has a wrong value for '{key}'. {problem['msg']}. Correct that line."
        ) from error
