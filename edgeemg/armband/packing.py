"""The lossless packing of a block of readings, which docs/reference/protocol.md describes."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

_VALUE_BITS = 24
_WIDTH_BITS = 5
_HEADER_BITS = 1 + _WIDTH_BITS + _VALUE_BITS
_SIGN = 1 << (_VALUE_BITS - 1)


def unpack_readings(data: bytes, frames: int, channels: int) -> NDArray[np.int32]:
    """Frames × channels. Raises ValueError unless ``data`` is exactly such a block."""
    if not frames or not channels:
        raise ValueError("an empty block")
    bits, left = int.from_bytes(data, "little"), 8 * len(data)
    columns = []
    for _ in range(channels):
        steps, width = bits & 1, bits >> 1 & (1 << _WIDTH_BITS) - 1
        base = ((bits >> 1 + _WIDTH_BITS & 2 * _SIGN - 1) ^ _SIGN) - _SIGN
        size = _HEADER_BITS + width * (frames - steps)
        if width > _VALUE_BITS or size > left:
            raise ValueError("cut short")
        own, mask = (bits & (1 << size) - 1) >> _HEADER_BITS, (1 << width) - 1
        codes = [own >> width * index & mask for index in range(frames - steps)]
        if steps:
            column = list(accumulate((code >> 1 ^ -(code & 1) for code in codes), initial=base))
        else:
            column = [base + code for code in codes]
        if min(column) < -_SIGN or max(column) >= _SIGN:
            raise ValueError("past 24 bits")
        columns.append(column)
        bits, left = bits >> size, left - size
    if bits or left >= 8:
        raise ValueError("too long")
    return np.array(columns, np.int32).T
