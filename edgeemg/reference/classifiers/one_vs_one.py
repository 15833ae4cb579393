"""One-vs-one voting."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.classifiers.one_vs_one import OneVsOne
from edgeemg.model.trace import Verdicts
from edgeemg.reference.classifiers.softmax import softmax


def vote(one_vs_one: OneVsOne, margins: NDArray[np.int64], classes: int) -> Verdicts:
    first, second = np.triu_indices(classes, 1)
    leads = np.zeros((len(margins), classes, classes), np.int64)
    leads[:, first, second], leads[:, second, first] = margins, -margins
    later = np.tri(classes, k=-1, dtype=bool)  # A margin of 0 goes to the later class.
    votes = ((leads > 0) | ((leads == 0) & later)).sum(axis=2)
    merit = leads.sum(axis=2) if one_vs_one.break_ties else np.zeros_like(votes)
    tied = votes == votes.max(axis=1, keepdims=True)
    winners = np.where(tied, merit, np.iinfo(np.int64).min).argmax(axis=1)
    odds = np.minimum(-leads[np.arange(len(margins)), winners], 0)
    return replace(
        softmax(odds, one_vs_one.fraction_bits), scores=votes.astype(np.int32), labels=winners
    )
