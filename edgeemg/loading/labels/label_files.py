"""Reading a file that holds only labels: by time, by sample, by trial or by file name."""

import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.errors import InputError
from edgeemg.limits import MAX_CLASSES
from edgeemg.loading.columns import names
from edgeemg.loading.columns.flags import NONE_SET, flag_values, merged
from edgeemg.loading.columns.from_options import columns_named, flags_named
from edgeemg.loading.columns.from_values import changes, is_signal
from edgeemg.loading.columns.roles import give_titles
from edgeemg.loading.labels.from_column import texts_of
from edgeemg.loading.labels.label_columns import label_columns, part_named
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, Role, Table
from edgeemg.loading.time.clock_columns import looks_like_clock
from edgeemg.text import listing


@dataclass
class LabelFile:
    path: Path
    labels: NDArray[Any]
    starts: Column | None = None
    stops: Column | None = None
    durations: Column | None = None
    files: Column | None = None
    tags: dict[str, NDArray[Any]] = field(default_factory=dict)  # whose each row is
    remark: str = ""  # on how the labels were made, to follow the file's name
    doubt: str = ""  # why they cannot be used


def read_label_file(path: Path, options: ReadOptions, column: str | None = None) -> LabelFile:
    """Refuses a file with anything like a signal in it."""
    table = Table([c for c in label_columns(path, options) if len(c.values)])
    give_titles(table.columns)
    parts: dict[str, Column] = {}
    flags = _flags(table.columns) if column is None else []
    if column is not None:
        found = columns_named(table, str(column))
        flags = [] if found else flags_named(table, str(column), str(path))
        if not found and not flags:
            raise InputError(
                f"{path} has no column '{column}'. With --labels, --label-column names a column "
                f"of that file: {listing(own.title for own in table.columns)}."
            )
        parts["labels"] = found[0] if found else merged(flags)
    elif flags:
        parts["labels"] = merged(flags)
    used = set(map(id, [*parts.values(), *flags]))
    left = [own for own in table.columns if id(own) not in used]
    # A gesture's name comes before its number, and a time before a count of rows.
    left.sort(key=lambda own: (own.numeric, names.role_named(own.name) is Role.COUNTER))
    left = [own for own in left if not _take(parts, part_named(own), own)]
    guessed = "labels" not in parts
    left = [own for own in left if not _take(parts, _part_of_values(own, parts, left), own)]
    emg = any(_is_emg(own) for own in left) and column is None
    if emg or "labels" not in parts or not _are_labels(parts["labels"]):
        raise InputError(
            f"{path} is not a file of labels. Save one label for each sample, or a table with the "
            "columns start, label and, if you like, end."
        )
    labels = parts.pop("labels")
    if "durations" in parts and parts["durations"].numeric and not {"starts", "files"} & set(parts):
        lengths = parts["durations"]  # a protocol, in which each step follows the one before
        parts["starts"] = replace(lengths, values=np.cumsum(lengths.values) - lengths.values)
    tags = {
        tag: texts_of(own, len(own.values))
        for own in left
        if names.role_named(own.name) is Role.TAG
        if (tag := names.tag_named(own.name)) in ("subject", "session") and changes(own.values)
    }
    read = LabelFile(path, texts_of(labels, len(labels.values)), tags=tags, **parts)  # type: ignore[arg-type]
    if flags:
        read.remark = (
            f", with a class for each pattern of {listing(flag.title for flag in flags)} "
            f"('{NONE_SET}' where none is set)"
        )
    if guessed and (rivals := [own.title for own in left if _is_rival(own, labels)]):
        read.doubt = (
            f"Any of {listing([labels.title, *rivals])} in {path} could hold the labels. Choose "
            f"one, as in --labels {shlex.quote(str(path))} "
            f"--label-column {shlex.quote(labels.title)}."
        )
    return read


def _flags(columns: list[Column]) -> list[Column]:
    """Several columns of 0 and 1, in a file with no other column that could be the labels."""
    flags, others = [], []
    for column in columns:
        role, part = names.role_named(column.name), part_named(column)
        fits = part in (None, "labels") or names.words(column.name) == "index"
        fits &= (
            role in (None, Role.COUNTER, Role.LABEL, Role.MARKER) or "flag" in column.name.lower()
        )
        fits &= not names.is_numbered_channel(column.name) and len(column.values) > 2
        if fits and flag_values(column) is not None and (column.name or changes(column.values)):
            flags.append(column)
        elif part == "labels" or not (
            part or role or column.numeric or looks_like_clock(column.values)
        ):
            others.append(column)
    one_is_named = sum(part_named(flag) == "labels" for flag in flags) == 1
    return flags if len(flags) > 1 and not others and not one_is_named else []


def _is_rival(column: Column, labels: Column) -> bool:
    """Whether it could as well be the labels, and tells apart rows that they do not."""
    unknown = names.role_named(column.name) is None or names.words(column.name) == "index"
    if not unknown or part_named(column) == "durations" or column.numeric != labels.numeric:
        return False
    own, chosen = (texts_of(c, len(c.values)).astype(str).tolist() for c in (column, labels))
    remarks = "" in own and "" not in chosen
    counts = len(set(own)) == len(own) > 2
    finer = len(set(zip(own, chosen, strict=True))) > len(set(chosen))
    return finer and _are_labels(column) and not remarks and not counts


def _take(parts: dict[str, Column], part: str | None, column: Column) -> bool:
    return part is not None and parts.setdefault(part, column) is column


def _part_of_values(column: Column, parts: dict[str, Column], left: list[Column]) -> str | None:
    if names.role_named(column.name) or names.is_numbered_channel(column.name):
        return None
    if not column.numeric:
        return "starts" if looks_like_clock(column.values) else "labels"
    rising = bool(np.all(np.diff(column.values.astype(np.float64)) > 0))
    if rising and ("labels" in parts or column is not left[-1]):
        return "stops" if "starts" in parts else "starts"
    return "labels"


def _is_emg(column: Column) -> bool:
    role = names.role_named(column.name)
    if role is Role.EMG or names.is_numbered_channel(column.name):
        return True
    return role is None and is_signal(column)


def _are_labels(column: Column) -> bool:
    if not column.numeric:
        return True
    values = np.unique(column.values[column.values == column.values])
    if not 0 < len(values) <= MAX_CLASSES or np.any(values != np.rint(values)):
        return False
    named = names.role_named(column.name) in (Role.LABEL, Role.MARKER)
    codes = -1 <= values[0] <= 1 and values[-1] < 64
    runs = np.mean(column.values[1:] == column.values[:-1]) > 0.9 if len(values) > 1 else True
    return bool(named or codes or runs or not is_signal(column))
