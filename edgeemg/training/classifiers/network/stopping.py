"""Chooses the repetitions that decide when training stops."""

import numpy as np
from numpy.typing import NDArray

_ONE_IN = 5
_KEPT = 2  # repetitions of each class that training always has


def hold_out(targets: NDArray[np.int64], groups: NDArray[np.int64], seed: int) -> NDArray[np.bool_]:
    """Marks the windows of about a fifth of each class's repetitions, and whole ones only.

    Marks none when some class cannot spare one: its absence would mislead the stopping rule.
    """
    _, group_of = np.unique(groups, return_inverse=True)
    members = np.zeros((group_of.max() + 1, targets.max() + 1), bool)  # repetitions × classes
    members[group_of, targets] = True
    counts = members.sum(axis=0)
    wanted, taken = np.maximum(counts // _ONE_IN, 1), np.zeros_like(counts)
    held = np.zeros(len(members), bool)
    for group in np.random.default_rng(seed).permutation(len(members)):
        classes = members[group]
        if (taken < wanted)[classes].any() and (counts - taken > _KEPT)[classes].all():
            held[group] = True
            taken += classes
    return held[group_of] & taken.all()
