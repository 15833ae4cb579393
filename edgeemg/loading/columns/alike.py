"""Reading a folder's files alike, where one file alone cannot show what a column is."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from edgeemg.loading.table import Column, ColumnReading, Role

AS_ELSEWHERE = "as in the other files"

Header = tuple[str, ...]
Agreed = dict[Header, dict[int, Role]]  # by column, counted from 0


def is_steady(column: Column) -> bool:
    values = column.values
    return bool(len(values) and values[0] == values[-1] and (values == values[0]).all())


def agreed_roles(readings: Iterable[ColumnReading]) -> Agreed:
    """For the columns that files with one header read differently: what most of them show."""
    groups = defaultdict(list)
    for reading in readings:
        groups[reading.header].append(reading)
    agreed: Agreed = defaultdict(dict)
    for header, group in groups.items():
        if len({reading.roles for reading in group}) == 1:
            continue
        for index in range(len(header)):
            votes = Counter(r.roles[index] for r in group if not r.steady[index]).most_common(2)
            if not votes or votes[0][0] is None or len({count for _, count in votes}) < len(votes):
                continue
            others = [r for r in group if r.roles[index] is not votes[0][0]]
            if others and all(_may_yield(r, index, votes[0][0]) for r in others):
                agreed[header][index] = votes[0][0]
    return dict(agreed)


def _may_yield(reading: ColumnReading, index: int, role: Role) -> bool:
    """A lively column is never made into labels: that file has another layout."""
    own = reading.roles[index]
    quiet = own is Role.DIGITAL and role in (Role.EMG, Role.LABEL)
    doubtful = {own, role} == {Role.LABEL, Role.OTHER} or (
        {own, role} == {Role.EMG, Role.OTHER} and bool(reading.header[index])
    )
    return reading.steady[index] or quiet or doubtful


def differs(reading: ColumnReading, agreed: Agreed) -> bool:
    wanted = agreed.get(reading.header, {})
    return any(reading.roles[index] is not role for index, role in wanted.items())
