"""Columns of 0 and 1, such as one for each finger, that are a label only together."""

import numpy as np
from numpy.typing import NDArray

from edgeemg.loading.table import Column, Role
from edgeemg.text import natural_key

NONE_SET = "rest"

_WORDS = {"true": 1, "false": 0, "yes": 1, "no": 0}


def flag_values(column: Column) -> NDArray[np.bool_] | None:
    """Where the flag is set. None for a column that is no flag."""
    values = column.values
    if not column.numeric:
        if not all(str(cell).casefold() in _WORDS for cell in values):
            return None
        return np.array([_WORDS[str(cell).casefold()] for cell in values], bool)
    is_flag = all(np.all((part == 0) | (part == 1)) for part in (values[:16], values))
    return np.asarray(values == 1) if is_flag else None


def merged(flags: list[Column]) -> Column:
    """Each row's label names the flags that are set, as in index+thumb, whatever their order."""
    flags = sorted(flags, key=lambda flag: natural_key(flag.title))
    rows = min(len(flag.values) for flag in flags)
    states = np.stack([np.asarray(flag_values(flag))[:rows] for flag in flags], axis=1)
    starts = np.flatnonzero(np.append(True, (states[1:] != states[:-1]).any(axis=1)))
    texts = [
        "+".join(flag.title for flag, on in zip(flags, state, strict=True) if on) or NONE_SET
        for state in states[starts].tolist()
    ]
    labels = np.repeat(np.array(texts, object), np.diff(starts, append=rows))
    return Column("label", labels, role=Role.LABEL, title="+".join(flag.title for flag in flags))
