"""A forward filter over the classes."""

from edgeemg.model.classifiers.adaptive.table import Smoothing
from edgeemg.model.tables.base import UNITY
from edgeemg.model.tables.columns import LOG_BITS
from edgeemg.reference.arithmetic import Integers, log2
from edgeemg.reference.classifiers.decay import DECAY_BITS, decay

_LN_2 = 22713  # Q15


def filter_step(rules: Smoothing, before: Integers, gaps: Integers) -> tuple[Integers, Integers]:
    """The filter's probabilities and the odds that it reports, from each gap to the best score."""
    priors = (before * rules.persistence >> 15) + rules.least_prior
    logarithms = (log2(priors) >> (LOG_BITS - DECAY_BITS)) * _LN_2 >> 15
    logarithms -= gaps
    weights = decay(logarithms.max() - logarithms)
    return weights * UNITY // weights.sum(), logarithms * rules.tempering
