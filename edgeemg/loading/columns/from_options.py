"""Choosing the label column and the channels among a table's columns."""

import re

from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.columns.flags import flag_values, merged
from edgeemg.loading.columns.from_values import changes
from edgeemg.loading.options import Channels, channel_items
from edgeemg.loading.table import Column, Role, Table
from edgeemg.text import listing, natural_key

_RANGE = re.compile(r"([0-9]{1,9})(?: *[-–] *([0-9]{1,9}))?")
_CORRECTED_LABELS = ("restimulus", "relabel")  # NinaPro's and UniBo's
_PLAIN_LABELS = ("label", "labels", "gesture", "class")


def _find(table: Table, name: str) -> list[Column]:
    """The columns that a user's name stands for: one, or all those of a variable."""
    for spell in (str.strip, names.words):
        for naming in (lambda c: c.title, lambda c: c.name, lambda c: c.group):
            found = [c for c in table.columns if naming(c) and spell(naming(c)) == spell(name)]
            if found and spell(name):
                return found
    return []


def choose_labels(table: Table, wanted: str | None, source: str) -> None:
    """Leave at most one column with the role LABEL."""
    candidates = table.having(Role.LABEL)
    if wanted is not None:
        chosen: Column | None = _label_column_named(table, str(wanted), source)
    else:
        chosen = _likeliest_labels(candidates)
    for column in candidates:
        if column is not chosen:
            column.assign(Role.OTHER, f"{column.why}; --label-column would use it")
    if chosen is not None and wanted is not None:
        chosen.assign(Role.LABEL, "chosen with --label-column")


def columns_named(table: Table, wanted: str) -> list[Column]:
    """By name, or else by number: from 1, or from -1 for the last."""
    found, count = _find(table, wanted), len(table.columns)
    if not found and re.fullmatch(r"-?[0-9]{1,9}", wanted) and 1 <= abs(int(wanted)) <= count:
        return [table.columns[int(wanted) - (int(wanted) > 0)]]
    return found


def flags_named(table: Table, wanted: str, source: str) -> list[Column]:
    """The columns of a list such as thumb,index. None if the table lacks one of them."""
    found = [columns_named(table, item.strip()) for item in wanted.split(",")]
    flags = [column for own in found for column in own] if all(found) else []
    if other := next((flag for flag in flags if flag_values(flag) is None), None):
        raise InputError(
            f"The column '{other.title}' of {source} holds more than 0 and 1, so it cannot be part "
            "of a pattern of flags. Name one column of labels, or only columns of flags."
        )
    return flags


def _label_column_named(table: Table, wanted: str, source: str) -> Column:
    if found := columns_named(table, wanted):
        return found[0]
    if flags := flags_named(table, wanted, source):
        for flag in flags:
            flag.assign(Role.DIGITAL, "a flag chosen with --label-column")
        table.columns.append(merged(flags))
        return table.columns[-1]
    count = len(table.columns)
    raise InputError(
        f"{source} has no column '{wanted}'. Give --label-column a number from 1 to {count}, or "
        f"one of: {listing((column.title for column in table.columns), 30)}."
    )


def _likeliest_labels(candidates: list[Column]) -> Column | None:
    settled = [column for column in candidates if column.settled]
    if len(settled) == 1:
        return settled[0]
    named = [column for column in candidates if names.role_named(column.name) is Role.LABEL]
    if named:
        return _best_named(named)
    # A column that has another name and one value all through is a remark, not a label.
    guesses = [c for c in candidates if not c.name or changes(c.values) > 0]
    if len(guesses) == 1:
        log.info(
            f"Took the labels from '{guesses[0].title}': {guesses[0].why}. --label-column "
            "chooses another."
        )
        return guesses[0]
    if guesses:
        log.warning(
            f"Any of {listing(column.title for column in guesses)} could hold the labels, so none "
            "was used. Choose one with --label-column."
        )
    return None


def _best_named(named: list[Column]) -> Column:
    by_name = {names.words(column.name): column for column in reversed(named)}
    if corrected := [by_name[name] for name in _CORRECTED_LABELS if name in by_name]:
        return corrected[0]
    if plain := [by_name[name] for name in _PLAIN_LABELS if name in by_name]:
        # Beside "class", a "label" that changes less often tells the person or the session.
        best = max(plain, key=lambda column: changes(column.values))
    else:
        best = min(named, key=lambda column: column.numeric)  # a gesture's name before its number
    if others := [column.title for column in named if column is not best]:
        log.info(
            f"Took the labels from '{best.title}', not from {listing(others)}. --label-column "
            "chooses another."
        )
    return best


def in_number_order(channels: list[Column]) -> list[Column]:
    """ch1, ch2, ..., ch10, however the file has them."""
    stems = {re.sub(r"[0-9]+", "#", column.title.casefold()) for column in channels}
    if len(stems) == 1 and next(iter(stems)).count("#") == 1:
        return sorted(channels, key=lambda column: natural_key(column.title.casefold()))
    return channels


def choose_channels(
    table: Table, found: list[Column], wanted: Channels, source: str
) -> list[Column]:
    chosen: list[Column] = []
    for item in channel_items(wanted):
        if numbers := _RANGE.fullmatch(item):
            first, last = int(numbers[1]), int(numbers[2] or numbers[1])
            low, high = sorted((first, last))
            if low < 1 or high > len(found):
                raise InputError(
                    f"--channels asks for {item}, but {source} has {len(found)} EMG channels "
                    f"({listing(column.title for column in found)}). They count from 1, without "
                    "the time, label and other columns; a name picks any column."
                )
            chosen += found[low - 1 : high][:: 1 if first <= last else -1]
        elif named := _find(table, item):
            chosen += named
        else:
            raise InputError(
                f"{source} has no column '{item}'. Give --channels numbers such as "
                f"1-{max(1, len(found))}, or names from: "
                f"{listing((column.title for column in table.columns), 30)}."
            )
    identities = set(map(id, chosen))
    if len(identities) < len(chosen):
        raise InputError(f"--channels names a channel twice in '{wanted}'. Name each once.")
    for column in found:
        column.assign(Role.OTHER, "left out by --channels")
    for column in chosen:
        column.assign(Role.EMG, "chosen with --channels")
    return chosen
