"""Fits the rational logarithm for a number of channels. No data enters it."""

import math

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.model.tables.columns import LOG_BITS
from edgeemg.model.tables.rational_log import ELEMENT_BITS, UNIT_TRACE_BITS, RationalLog
from edgeemg.spec.features import RIDGE_DIVISOR

# The poles that fit best are near these powers of the ridge, for 1 to 64 channels.
_POWERS = np.array([0.87, 0.565, 0.237])
_POINTS = 200


def rational_terms(channels: int) -> tuple[Floats, Floats]:
    """The poles; and the constant, the slope and each pole's weight.

    They are fitted by least squares, over eigenvalues that are evenly spread in their logarithm.
    """
    ridge = 1 / (RIDGE_DIVISOR * channels)
    poles = ridge**_POWERS
    x = np.geomspace(ridge, 1 + ridge, _POINTS) - ridge
    terms = np.column_stack([np.ones_like(x), x, *(-1 / (x + pole) for pole in poles)])
    return poles, np.asarray(np.linalg.lstsq(terms, np.log2(x + ridge), rcond=None)[0], float)


def fit_rational_log(channels: int) -> RationalLog:
    poles, (constant, slope, *weights) = rational_terms(channels)
    gain_bits = np.array([round(-math.log2(pole) / 2) for pole in poles])
    gains, product_bits = 2.0**gain_bits, 32 + LOG_BITS
    return RationalLog(
        constant=round(constant * 2**LOG_BITS),
        slope=round(slope * 2 ** (product_bits - UNIT_TRACE_BITS)),
        shifts=(UNIT_TRACE_BITS - ELEMENT_BITS - gain_bits).astype(np.int32),
        poles=np.rint(poles * gains * 2**ELEMENT_BITS).astype(np.int32),
        weights=np.rint(gains * weights * 2 ** (product_bits - ELEMENT_BITS)).astype(np.int32),
    )
