"""The names, units and rates of columns, from the lines just above a table."""

import re
from dataclasses import dataclass, field

from edgeemg.data.units import unit_named
from edgeemg.errors import InputError
from edgeemg.loading.columns import names
from edgeemg.loading.formats.text import numbers
from edgeemg.loading.formats.text.cells import SEPARATORS, SPACES, split_line, trimmed
from edgeemg.loading.formats.text.layout import COMMENT, Layout
from edgeemg.loading.table import Role

UNNAMED_FIRST = "\0"  # stands for the name of a first column that the header leaves out

_MOST_ROWS = 6  # between the names and the data, and of group names above the names
_UNIT = re.compile(
    r"[(\[].{0,16}[)\]]|[-–=_ :]+|[mµμun]?(s|v|g|t)\.?|sec|seconds?|(milli|micro)?volts?|hz|n|nm|%|"
    r"a\.?u\.?|°.?|(°|deg|rad|m|mm)(/s.{0,2})?|counts?|adc|lsb|bits?|raw|units?|none|text|n/?a",
    re.IGNORECASE,
)
_QUANTITY = re.compile(r"([0-9][0-9.,eE+-]{0,24}) ?(Hz|s)")
_PANDAS_BLANK = re.compile(r"(?<=^Unnamed):")  # "Unnamed: 0" is a name, not a setting
_SPARSE = (Role.MARKER, Role.OTHER, Role.LABEL)  # columns that rows may simply leave off


@dataclass
class Heading:
    names: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    rates: dict[int, float] = field(default_factory=dict)
    line: str | None = None  # as it stands in the file

    @property
    def several_rates(self) -> bool:
        times = [name for name in self.names if names.role_named(name) is Role.TIME]
        paired = len(times) > 1 and (len(times) >= len(self.names) / 2 or times[0] == times[1])
        return paired or len(set(self.rates.values())) > 1


def find_heading(layout: Layout, source: str, keys: list[str]) -> Heading:
    if keys:
        return Heading(keys)
    lines = [line for line in layout.preamble if any(split_line(line, layout.separator))]
    heading = Heading()
    notes: list[list[str]] = []  # rows of units or rates, nearest to the data first
    for index in reversed(range(max(0, len(lines) - _MOST_ROWS), len(lines))):
        cells = _cells(lines[index], layout)
        if index > 0 and _is_annotation(cells, layout):
            notes.append(cells)
        elif _is_names(lines[index], cells, layout, source):
            heading = Heading(_aligned(cells, layout), line=lines[index])
            _add_group_names(heading, lines[max(0, index - 2) : index], layout)
            break
        elif not COMMENT.match(lines[index]):
            break
    for cells in notes:
        _annotate(heading, cells)
    return heading


def _cells(line: str, layout: Layout) -> list[str]:
    """Split a header, which may have spaces in its names or a separator of its own."""
    if (mark := COMMENT.match(line)) and not re.match(r"#[,;\t]", line):
        line = line[mark.end() :]
    usual = [_PANDAS_BLANK.sub("", cell) for cell in split_line(line, layout.separator)]
    if len(trimmed(usual)) > 1 and all(cell.endswith(":") for cell in trimmed(usual)):
        usual = [cell.removesuffix(":") for cell in usual]  # Cometa's way; no setting has a value
    has_value = layout.separator != SPACES and any(map(numbers.is_number, usual))
    if len(trimmed(usual)) == layout.filled or has_value:
        return usual
    ways = [split_line(line, separator) for separator in SEPARATORS]
    ways += [re.split(gap, line.strip()) for gap in (r"\s{2,}|\t", r"\s+(?![\s(\[]|\d+\b)")]
    fits = (cells for cells in ways if len(trimmed(cells)) == layout.filled)
    return next((cells for cells in fits if 2 * sum(map(_is_known, cells)) >= len(cells)), usual)


def _is_known(name: str) -> bool:
    return names.role_named(name) is not None or names.is_numbered_channel(name)


def _is_annotation(cells: list[str], layout: Layout) -> bool:
    filled = [cell for i, cell in enumerate(cells) if cell and i in layout.numeric]
    if cells[:1] == [""] and len(set(filled)) == 1 and filled[0].isdecimal() and len(filled) > 1:
        return True  # the number of samples in each channel
    units = [cell for cell in filled if _UNIT.fullmatch(cell) or _QUANTITY.fullmatch(cell)]
    return bool(filled) and len(units) > 0.6 * len(filled) and len(cells) >= min(layout.filled, 2)


def _is_setting(line: str, cells: list[str]) -> bool:
    """Whether the line is like "Gain: 6" or "Gain,6", rather than "time,0,1,2"."""
    if any(re.search(r"[:=]$|[a-z) ][:=] ?[0-9]+$", cell) for cell in cells):
        return True
    if len(trimmed(cells)) == 1:
        return bool(re.search("[:=]", line))
    values = [cell for cell in cells if numbers.is_number(cell)]
    counted = [[str(start + step) for step in range(len(values))] for start in (0, 1)]
    return values not in counted or (len(values) == 1 and bool(cells[0]) and cells[0] != values[0])


def _is_names(line: str, cells: list[str], layout: Layout, source: str) -> bool:
    """Whether the line names the columns. Refuses one that names too few or too many."""
    if _is_setting(line, cells):
        return False
    count, known = len(trimmed(cells)), sum(map(_is_known, cells))
    if layout.filled <= count <= layout.width:
        named = sum(bool(cells[i]) for i in layout.numeric if i < len(cells))
        prose = layout.separator == SPACES or count == 1 or COMMENT.match(line)
        sentence = len(line.split()) > count + 2 or any(
            re.match(r"\d+\W|.*[,.]$", c) for c in cells
        )
        wordy = prose and known < count / 2 and sentence
        return 2 * named >= len(layout.numeric) and not wordy
    if count == layout.filled - 1 and layout.separator == SPACES and line.count('"') == 2 * count:
        return True  # R's write.table
    if count < 2 or known < count / 2 or COMMENT.match(line):
        return False
    fewer = count < layout.filled
    if (fewer and (count == layout.filled - 1 or len(cells) == layout.width)) or (
        not fewer and all(names.role_named(name) in _SPARSE for name in cells[layout.width : count])
    ):
        return True
    if Heading(cells).several_rates or any("(mV)" in name for name in cells):
        return True  # Trigno Discover, whose rows end where their last running channel does
    raise InputError(
        f"{source} has {count} names in its header but {layout.filled} values in its rows. Make "
        "them agree; if the numbers have decimal commas, save it with semicolons or tabs."
    )


def _aligned(cells: list[str], layout: Layout) -> list[str]:
    """One name too few means an unnamed first column (R's row names, a monitor's time)..."""
    if len(cells) == layout.filled - 1:
        # ...unless it is the last that is not a number: labels added to each row.
        last_is_text = layout.filled - 1 not in layout.numeric and 0 in layout.numeric
        if not last_is_text or names.role_named(cells[-1]) is Role.LABEL:
            return [UNNAMED_FIRST, *cells]
    cells = trimmed(cells)
    if cells and re.fullmatch(r"\d\d:\d\d:\d\d[.:]\d+", cells[0]):
        cells[0] = "time"  # a serial monitor stamped the header too
    return ["" if cell.isdecimal() else " ".join(cell.split()) for cell in cells]


def _add_group_names(heading: Heading, above: list[str], layout: Layout) -> None:
    """Tell apart equal names, such as each sensor's "EMG 1", by a row of names above them."""
    signals = [i for i, name in enumerate(heading.names) if names.role_named(name) is Role.EMG]
    if len({heading.names[i] for i in signals}) == len(signals):
        return
    for line in above:
        cells, groups = split_line(line, layout.separator), [""]
        for column in range(len(heading.names)):
            groups.append(cells[column] if column < len(cells) and cells[column] else groups[-1])
        longer = {i: f"{groups[i + 1]} {heading.names[i]}" for i in signals}
        if len(set(longer.values())) == len(signals):
            heading.names = [longer.get(i, name) for i, name in enumerate(heading.names)]
            return


def _annotate(heading: Heading, cells: list[str]) -> None:
    for column, cell in enumerate(cells):
        if quantity := _QUANTITY.fullmatch(cell):
            value = numbers.parse(quantity[1], numbers.EITHER)
            if quantity[2] == "Hz" and value:
                heading.rates[column] = value
        elif (unit := cell.strip("()[]-–=_: ")) and (
            unit_named(unit) or column not in heading.units
        ):
            heading.units[column] = unit
