"""The format of the scores that a confidence is drawn from."""

from edgeemg.model.tables.base import check_range

# Scores are natural logarithms of odds, with a number of fraction bits in this range.
MIN_FRACTION_BITS = 10
MAX_FRACTION_BITS = 40


def check_fraction_bits(fraction_bits: int) -> None:
    check_range("fraction_bits", fraction_bits, MIN_FRACTION_BITS, MAX_FRACTION_BITS)
