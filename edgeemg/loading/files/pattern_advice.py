"""Patterns to advise. Each is tried on the names of the files at hand before it is given."""

import re
import shlex
from collections.abc import Mapping, Sequence

from edgeemg.errors import InputError
from edgeemg.loading.columns import names
from edgeemg.loading.files.pattern import Pattern

Field = tuple[str, ...]  # one word, number or mark, as each path has it

_TOKEN = r"[0-9]+|[^\W\d_]+|."


def fields_of(paths: Sequence[str], whole: Sequence[str] = ()) -> list[Field]:
    """None unless the paths are built alike. Texts in ``whole``, such as wrist_up, stay one."""
    several = [text for text in set(whole) if len(re.findall(_TOKEN, text)) > 1]
    known = [rf"{re.escape(text)}(?![^\W_])|" for text in sorted(several, key=len, reverse=True)]
    token = re.compile("".join(known) + _TOKEN, re.DOTALL)
    rows = [token.findall(path) for path in paths]
    return list(zip(*rows, strict=True)) if len(set(map(len, rows))) == 1 else []


def tried_option(fields: Sequence[Field], tags: Mapping[int, str]) -> str | None:
    """``--pattern`` with these fields as tags, if it reads just them from every path."""
    pieces = [
        f"{{{tags[at]}}}" if at in tags else "*" if _is_open(field) else field[0]
        for at, field in enumerate(fields)
    ]
    text = re.sub(r"\*+", "*", "".join(pieces))
    try:
        pattern = Pattern(text)
    except InputError:
        return None
    for row in zip(*fields, strict=True):
        if pattern.match("".join(row)) != {tag: row[at] for at, tag in tags.items()}:
            return None
    return f"--pattern {shlex.quote(text)}"


def _is_open(field: Field) -> bool:
    return field[0].isdecimal() or len(set(field)) > 1 or field[0] in "{}"


def label_option(paths: Sequence[str]) -> str | None:
    """Where one part of the files' names is a word that varies, or a number named as a class."""
    fields = fields_of(paths)
    first = max((at + 1 for at, field in enumerate(fields) if "/" in field), default=0)
    found, word = [], ""
    for at, field in list(enumerate(fields))[first:-1]:
        if len(set(field)) == 1:
            word = field[0] if field[0].isalnum() else word
            continue
        numbers = all(map(str.isdecimal, field))
        if names.counts_classes(word) if numbers else names.could_be_labels(set(field)):
            found.append(at)
        word = ""
    return tried_option(fields, {found[0]: "label"}) if len(found) == 1 else None
