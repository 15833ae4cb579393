"""Deciding what each column is: by the options, else its name, else its values."""

import re
import shlex
from collections import Counter

import numpy as np

from edgeemg.data.units import unit_named
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.columns.alike import AS_ELSEWHERE, is_steady
from edgeemg.loading.columns.flags import flag_values
from edgeemg.loading.columns.from_options import choose_channels, choose_labels, in_number_order
from edgeemg.loading.columns.from_values import (
    FAR_SLOWER,
    PLAIN_NUMBERS,
    changes,
    is_empty,
    is_like_emg,
    is_signal,
    role_of_values,
)
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Column, ColumnReading, NoSignalError, Role, Table
from edgeemg.loading.values.choice import choose_values
from edgeemg.text import listing

_OTHER_UNIT = re.compile(r"deg(rees?)?|°|rad|k?N|N ?[.·*]?m+|kgf?|[mc]?m|k?Pa|bpm|°C")
_LEAST_STACKED = 16  # samples of each channel
_UNLIKE = "unlike the EMG columns in name and in values"
_LIKE = "values like those of the EMG columns"
_FLAG = "one of several flags"
_NAMED = {
    Role.EMG: "named as EMG",
    Role.TIME: "named as time",
    Role.COUNTER: "named as a counter",
    Role.LABEL: "named as labels",
    Role.TAG: "named as a tag",
    Role.MARKER: "named as event markers; --label-column would use it",
    Role.DIGITAL: "named as a digital line",
    Role.IMU: "named as a motion sensor",
    Role.OTHER: "named as something other than EMG",
}


def assign_roles(table: Table, options: ReadOptions, source: str) -> list[Column]:
    """Give every column a role and a reason. Returns the EMG channels in order."""
    header = tuple(column.name for column in table.columns)
    give_titles(table.columns)
    choose_values(table, options, source)
    for index, role in table.agreed.items():
        table.columns[index].assign(role, PLAIN_NUMBERS if role is Role.EMG else AS_ELSEWHERE)
        table.columns[index].settled = True
    for column in table.columns:
        if column.role is None:
            _by_name(column)
    _by_flags(table)
    _by_decorated_names(table)
    _by_letters(table)
    _by_units(table.columns)
    _by_company(table)
    _by_values([column for column in table.columns if column.role is None])
    _by_place(table.columns)
    choose_labels(table, None if table.labels_chosen else options.label_column, source)
    roles = tuple(column.role for column in table.columns)
    table.reading = ColumnReading(header, roles, tuple(map(is_steady, table.columns)))
    channels = in_number_order(table.having(Role.EMG))
    if options.channels is not None:
        channels = choose_channels(table, channels, options.channels, source)
    else:
        _note_guesses(table.columns)
    if not channels:
        raise NoSignalError(
            f"{source} has no column that looks like EMG. Its columns are: "
            f"{listing(f'{c.title} ({c.why})' for c in table.columns)}. Name the right ones with "
            "--channels."
        )
    flags = [column for column in table.columns if column.why == _FLAG]
    unlabelled = not (table.having(Role.LABEL) or table.spans or table.outputs or options.labels)
    if unlabelled and len(flags) > 1 and not all(map(is_steady, flags)):
        together = shlex.quote(",".join(column.title for column in flags))
        log.warning(
            f"{source} has several columns of flags, and none of them alone was taken as the "
            f"labels. --label-column {together} makes a class of each pattern of flags."
        )
    if len(channels) == 1:
        _check_not_stacked(table, channels[0], source)
    return channels


def _note_guesses(columns: list[Column]) -> None:
    for column in columns:
        if column.why in (_UNLIKE, FAR_SLOWER):
            log.info(
                f"Left out the column '{column.title}': it is {column.why}. --channels can name it."
            )
    if alike := [column.title for column in columns if column.why == _LIKE]:
        log.info(f"Took {listing(alike)} as EMG, for {_LIKE}. --channels chooses others.")


def _check_not_stacked(table: Table, values: Column, source: str) -> None:
    """In a "long" table, all channels share one column and another says which is which."""
    for column in table.columns:
        if (
            column is not values
            and "with --label-column" not in column.why
            and _tells_channel(column)
        ):
            raise InputError(
                f"{source} has all its channels in the column '{values.title}', told apart by "
                f"'{column.title}'. Save it with one column for each channel (a pivot table)."
            )


def _tells_channel(column: Column) -> bool:
    """Whether the column is so named, or is text that takes turns, and has each value as often."""
    takes_turns = not column.numeric and changes(column.values) == len(column.values) - 1
    if not names.tells_channel(column.name) and (column.name or not takes_turns):
        return False
    counts = Counter(column.values.tolist()).values()
    return len(counts) > 1 and _LEAST_STACKED <= min(counts) >= 0.9 * max(counts)


def _by_place(columns: list[Column]) -> None:
    first, *others = columns
    if first.why == PLAIN_NUMBERS and not first.name and others and all(c.name for c in others):
        values = first.values
        if values.dtype.kind == "i" and values.min() >= 0 and len(np.unique(values)) == len(values):
            first.assign(Role.OTHER, "row numbers out of order")  # pandas' index, after sorting


def give_titles(columns: list[Column]) -> None:
    seen: Counter[str] = Counter()
    for number, column in enumerate(columns, 1):
        title = names.split_unit(column.name)[0] or column.title or f"column {number}"
        seen[title] += 1
        column.title = title if seen[title] == 1 else f"{title} #{seen[title]}"
        column.unit = column.unit or names.split_unit(column.name)[1]


def _by_name(column: Column) -> None:
    role = names.role_named(column.name)
    vouched = names.words(column.name) == "nseq" or names.counts_losses(column.name)
    if role is Role.COUNTER and not vouched and is_signal(column):
        role = None  # "sample", "count" and "index" (the finger) can all name a signal
    if role is Role.MARKER and not column.numeric and (column.values == column.values).all():
        role = None  # a "state" in words on every row may well be the label
    if role is not None:
        column.assign(role, _NAMED[role])
    elif names.is_numbered_channel(column.name):
        column.assign(Role.EMG, "named as a channel")
    elif names.words(column.unit or "") in ("g", "mg", "deg s", "rad s", "dps", "m s 2"):
        column.assign(Role.IMU, f"in {column.unit}, a unit of motion")


def _by_flags(table: Table) -> None:
    """A column for each finger. One that is never set counts, or each file would choose its own."""
    flags = [
        column
        for column in table.columns
        if column.name
        and (column.role is None or names.words(column.name) == "index")
        and not (names.is_muscle(column.name) or names.is_decorated_channel(column.name))
        and len(column.values) >= _LEAST_STACKED
        and flag_values(column) is not None
    ]
    if not table.having(Role.EMG):
        flags = _without_dead_channels(flags, table.columns)
    for group in (flags, _one_hot(table.having(Role.LABEL))):
        for column in group if len(group) > 1 else ():
            column.assign(Role.DIGITAL, _FLAG)


def _without_dead_channels(flags: list[Column], columns: list[Column]) -> list[Column]:
    """Zeros are flags only beside one that is set, and never between two signals."""
    unset = {id(flag) for flag in flags if flag.numeric and not flag.values.any()}
    if not unset or len(unset) == len(flags):
        return [] if unset else flags
    signals = [at for at, column in enumerate(columns) if column.role is None and is_signal(column)]
    dead = unset.intersection(map(id, columns[signals[0] : signals[-1]] if signals else ()))
    return [flag for flag in flags if id(flag) not in dead]


def _one_hot(labels: list[Column]) -> list[Column]:
    """Columns such as gesture_fist and gesture_open, which no row sets together."""
    spelt = [names.words(column.name).split() for column in labels]
    if len(labels) < 2 or min(map(len, spelt)) < 2 or len({own[0] for own in spelt}) > 1:
        return []
    states = [state for column in labels if (state := flag_values(column)) is not None]
    if len(states) < len(labels) or len(set(map(len, states))) > 1:
        return []
    return labels if len(labels) > 2 or not np.all(states, axis=0).any() else []


def _by_decorated_names(table: Table) -> None:
    """ch1_raw is a channel, unless it stands beside ch1."""
    if not table.having(Role.EMG):
        for column in table.columns:
            if column.role is None and names.is_decorated_channel(column.name):
                column.assign(Role.EMG, "named as a channel")


def _by_units(columns: list[Column]) -> None:
    """Beside volts, degrees and newtons are not EMG."""
    if any(unit_named(column.unit or "") for column in columns):
        for column in columns:
            if column.role is None and _OTHER_UNIT.fullmatch(column.unit or ""):
                column.assign(Role.OTHER, f"in {column.unit}, beside columns in volts")


def _by_letters(table: Table) -> None:
    """Names that differ only in x, y and z are a motion sensor's axes; y alone is the label."""
    unknown = {names.words(c.title): c for c in table.columns if c.role is None}
    triples = [
        [name[:at] + axis + name[at + 1 :] for axis in "xyz"]
        for name in unknown
        for at in range(len(name))
        if name[at] == "x"
    ]
    axes = {name for triple in triples if unknown.keys() >= set(triple) for name in triple}
    if axes:
        for name in axes if table.having(Role.EMG) or len(unknown) > len(axes) else ():
            unknown[name].assign(Role.IMU, _NAMED[Role.IMU])
    elif "y" in unknown and len(table.columns) > 2 and not is_signal(unknown["y"]):
        unknown["y"].name = "label"
        unknown["y"].assign(Role.LABEL, _NAMED[Role.LABEL])


def _by_company(table: Table) -> None:
    """Beside columns that are plainly EMG, a column of another name must look like them."""
    channels = table.having(Role.EMG)
    explicit = any(column.why == _NAMED[Role.EMG] for column in channels)
    for column in table.columns:
        if (
            explicit
            and column.role in (None, Role.EMG)
            and names.words(column.name).startswith("analog")
        ):
            column.assign(Role.OTHER, "an analogue input beside the EMG columns")
        elif column.role is None and column.name and (explicit or len(channels) > 1):
            _by_values([column], last_resort=False)
            if column.role is Role.EMG and names.is_muscle(column.name):
                column.why = "named as a muscle"
            elif column.role is Role.EMG:
                ruled_out = names.is_no_muscle(column.name) or names.tells_channel(column.name)
                like = not ruled_out and is_like_emg(column, channels)
                column.assign(*((Role.EMG, _LIKE) if like else (Role.OTHER, _UNLIKE)))


def _by_values(columns: list[Column], last_resort: bool = True) -> None:
    for column in columns:
        column.assign(*role_of_values(column))
    numeric = [column for column in columns if column.numeric and not is_empty(column.values)]
    plain = all(not column.name for column in columns) or len(numeric) == len(columns) > 1
    if last_resort and plain and not any(column.role is Role.EMG for column in columns):
        alike = {column.role for column in numeric}
        for column in numeric if len(alike) == 1 and len(numeric) > 1 else ():
            column.assign(Role.EMG, "numbers like those of every other column")
