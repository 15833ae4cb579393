"""What recorders write above their tables, or are known to put in them."""

import re
from itertools import pairwise

import numpy as np

from edgeemg.data.units import unit_named
from edgeemg.limits import MIN_RATE_HZ
from edgeemg.loading.columns import names
from edgeemg.loading.formats import opensignals
from edgeemg.loading.formats.text import numbers
from edgeemg.loading.formats.text.cells import split_line
from edgeemg.loading.table import Role, Table

_VALUE = r"([0-9](?:[0-9]|[.,'](?=[0-9])){0,20}(?:e[+-]?[0-9]{1,3})?)"
_BETWEEN = r"[\s\"':=,;]{1,12}"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|sampled at|sampling(?= ?[:=] ?[0-9.,]+ ?k?hz)|"
    r"abtastrate|\bs?rate|\bfs|\bsfreq|"
    r"(?:^|(?<=[#%\"]))\s?frequency)(?:[ _]?[(\[]?(k?hz)[)\]]?)?"
    rf"{_BETWEEN}(?:of |is )?{_VALUE} ?(k?hz)?",
    re.IGNORECASE,
)
_BARE_RATE = re.compile(rf"(?<![\w.,–-])(?:at|@) ?{_VALUE} ?(k?hz)\b", re.IGNORECASE)
_PER_SECOND = re.compile(rf"(?<![\w.,–-]){_VALUE} ?(?:samples(?:/| per )s|sps\b)", re.IGNORECASE)
_INTERVAL = re.compile(
    rf"^\W*(?:sampl(?:e|ing) (?:interval|period)|interval){_BETWEEN}{_VALUE} ?(m?)s\b",
    re.IGNORECASE,
)
_OTHER_RATE = re.compile(
    r"baud|bit|heart|frame|video|imu|acc|gyro|notch|mains|line|cut|pass|filter", re.IGNORECASE
)
_UNIT = re.compile(rf"(?<!domain )\bunits?{_BETWEEN}(\w+)", re.IGNORECASE)
_TRIGNO = re.compile(
    rf"Label: (.{{1,200}}?) Sampling frequency: {_VALUE} .{{0,200}}?Unit: (\S+) Domain"
)
_BIOMETRICS = re.compile(r"Channel \d+: '(.{0,80}?)', \d+ values, engineering units: ?([^,]{0,16})")
# BrainFlow by number of columns: Ganglion, Cyton, and Cyton with Daisy.
_BRAINFLOW = {15: (4, 200.0), 24: (8, 250.0), 32: (16, 125.0)}  # channels, rate


def describe(table: Table, preamble: list[str]) -> None:
    lines = [line[:2000] for line in preamble if not line.lstrip('"').startswith("Label: ")]
    table.rate_hz = _stated_rate(lines) or _rate_under_key(lines)
    units = {unit_named(unit) for line in lines for unit in _UNIT.findall(line)} - {None}
    table.unit = units.pop() if len(units) == 1 else None
    for recorder in (
        opensignals.describe_text,
        _trigno,
        _biometrics,
        _openbci,
        _brainflow,
        _rate_column,
    ):
        recorder(table, preamble)


def _hertz(value: str, *units: str | None) -> float | None:
    kilo = any(unit and unit.lower() == "khz" for unit in units)
    # "2,000 Hz" and "2.000 Hz" are both thousands: nobody records EMG at 2 Hz.
    grouped = not kilo and re.fullmatch(r"[1-9][.,][0-9]{3}", value)
    rate = numbers.parse(re.sub("[.,]", "", value) if grouped else value, numbers.EITHER)
    return rate and rate * (1000 if kilo else 1)


def _stated_rate(lines: list[str]) -> float | None:
    """The one rate that the lines state for the signal; None when there are several."""
    rates, bare = set(), set()
    for line in lines:
        for found in _RATE.finditer(line):
            before = line[max(0, found.start() - 14) : found.start() + 1]
            if not _OTHER_RATE.search(re.split("[,;]", before)[-1]):
                rates.add(_hertz(found[2], found[1], found[3]))
        if not _OTHER_RATE.search(line):
            bare |= {_hertz(*found) for found in _BARE_RATE.findall(line)}
            bare |= {_hertz(value) for value in _PER_SECOND.findall(line)}
        for value, milli in _INTERVAL.findall(line):
            step = (numbers.parse(value, numbers.EITHER) or 0) / (1000 if milli else 1)
            bare |= {1 / step} if 0 < step <= 1 / MIN_RATE_HZ else set()
    rates = rates or bare
    return rates.pop() if len(rates) == 1 else None


def _rate_under_key(lines: list[str]) -> float | None:
    """Noraxon has a row of keys over a row of values; Vicon has the rate under "Devices"."""
    for above, below in pairwise(lines):
        separator = next((mark for mark in "\t;" if mark in above), ",")
        keys, values = split_line(above, separator), split_line(below, separator)
        for key, value in zip(keys, values, strict=False):
            if (names.is_rate(key) or key == "Devices") and re.fullmatch(_VALUE, value):
                return _hertz(value) or None
    return None


def _trigno(table: Table, preamble: list[str]) -> None:
    """EMGworks states each channel's rate and unit on a line of its own."""
    described = {
        found[1].lower(): found for line in preamble if (found := _TRIGNO.search(line[:600]))
    }
    for column in table.columns:
        if found := described.get(column.name.lower()):
            column.rate_hz, column.unit = numbers.parse(found[2], numbers.EITHER), found[3]
            table.several_rates = True


def _biometrics(table: Table, preamble: list[str]) -> None:
    """DataLOG names each channel on a line of its own. A column of digital lines may follow."""
    described = [found for line in preamble if (found := _BIOMETRICS.search(line[:600]))]
    if described and len(table.columns) - len(described) in (0, 1):
        for column, found in zip(table.columns, described, strict=False):
            column.name, column.unit = found[1], found[2]
        for column in table.columns[len(described) :]:
            column.assign(Role.DIGITAL, "after the channels that the header lists")
        # It states a rate only for slower channels, as the one that they were brought up to.
        rates = {_hertz(rate) for line in preamble for rate in _PER_SECOND.findall(line[:600])}
        table.rate_hz = table.rate_hz or (rates.pop() if len(rates) == 1 else None)


def _openbci(table: Table, preamble: list[str]) -> None:
    """The GUI writes microvolts. Before version 5 it named no columns."""
    if not any("%OpenBCI" in line[:16] for line in preamble):
        return
    table.unit = "uV"
    counts = re.findall(r"Number of channels = ([0-9]{1,2})\b", "\n".join(preamble))
    # The first versions did not say how many; up to five more columns follow them.
    counts += [count for count in (16, 8, 4) if count < len(table.columns) <= count + 6]
    if counts and not any(names.role_named(column.name) is Role.EMG for column in table.columns):
        _assign_openbci(table, int(counts[0]), "the OpenBCI GUI")


def _brainflow(table: Table, preamble: list[str]) -> None:
    """No header: a packet counter, microvolts, and near the end a Unix time."""
    columns = table.columns
    if preamble or len(columns) not in _BRAINFLOW or not all(c.numeric for c in columns):
        return
    packets, times = (columns[i].values.astype(np.float64) for i in (0, -2))
    counts = packets.min() >= 0 and packets.max() <= 255 and np.all(packets == np.rint(packets))
    if counts and 1e9 < times.min() <= times.max() < 4e9:
        channels, table.rate_hz = _BRAINFLOW[len(columns)]
        table.unit = "uV"
        _assign_openbci(table, channels, "BrainFlow")


def _assign_openbci(table: Table, channels: int, program: str) -> None:
    for index, column in enumerate(table.columns):
        if index == 0:
            role = Role.COUNTER
        elif index <= channels:
            role = Role.EMG
        elif not column.numeric or np.nan_to_num(column.values[0]) > 1e9:
            role = Role.TIME
        else:
            role = Role.IMU if index <= channels + 3 else Role.OTHER
        column.name = ""
        column.assign(role, f"its place in files from {program}")


def _rate_column(table: Table, preamble: list[str]) -> None:
    for column in table.columns:
        steady = column.numeric and column.values.min() == column.values.max()
        if names.is_rate(column.name) and steady:
            table.rate_hz = table.rate_hz or float(column.values[0])
            column.assign(Role.OTHER, "the sampling rate")
