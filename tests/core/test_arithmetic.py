"""The core's square root, mean and fraction are exact."""

import math
import random

import pytest
from cffi import FFI
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeemg.core.library import library_path


@pytest.fixture(scope="module")
def fixed():
    ffi = FFI()
    ffi.cdef("uint32_t emg_root(uint64_t); int32_t emg_mean(int64_t, uint32_t);")
    ffi.cdef("uint32_t emg_fraction(uint64_t, uint64_t, uint32_t);")
    return ffi.dlopen(str(library_path()))


def test_roots_around_squares_and_word_boundaries(fixed):
    squares = [(top << shift) ** 2 for top in range(1, 1 << 16, 7) for shift in (0, 9, 16)]
    edges = [top**2 << 32 for top in range(1 << 15, 1 << 16)]
    for value in [*squares, *edges, *(1 << bits for bits in range(65))]:
        for near in (value - 1, value, value + 1):
            if near < 1 << 64:
                assert fixed.emg_root(near) == math.isqrt(near), near


@settings(max_examples=300)
@given(st.integers(0, (1 << 64) - 1))
def test_any_root(fixed, value):
    assert fixed.emg_root(value) == math.isqrt(value)


@given(st.integers(-(1 << 27), 1 << 27), st.integers(1, 1 << 15), st.integers(0, 1 << 15))
def test_means_round_to_nearest(fixed, mean, count, extra):
    total = mean * count + extra % count
    assert fixed.emg_mean(total, count) == (2 * total + count) // (2 * count)


def test_fractions_round_down_at_every_size_and_beside_exact_quotients(fixed):
    rng = random.Random(0)
    assert fixed.emg_fraction(0, 0, 30) == 0
    for length in range(1, 64):
        least = 1 << length - 1
        for whole in (least, 2 * least - 1, *(least + rng.randrange(least) for _ in range(6))):
            for bits in (1, 15, 16, 21, 24, 30, 31):
                edge = whole * rng.randrange(1 << bits) >> bits
                for part in (0, edge, edge + 1, whole - 1, whole):
                    assert fixed.emg_fraction(part, whole, bits) == (part << bits) // whole
