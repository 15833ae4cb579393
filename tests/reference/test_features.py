"""The integer features against their float definitions, within the bounds that the docs state."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.definitions import pipeline as definitions
from edgeemg.reference import arithmetic
from edgeemg.reference.decisions import majority_vote
from edgeemg.reference.pipeline import trace
from edgeemg.spec.features import COUNTS, DESCRIPTORS, MATRICES, NAMES, SAMPLES, WAVELET_MEASURES
from tests.strategies import trained_on_noise

EVERYTHING = [name for name in NAMES if name not in (SAMPLES, *MATRICES)]
ABSOLUTE = {"skewness": 0.003, "kurtosis": 0.01, "corr": 0.001, "mfl": 0.003, "mdf": 8}
ABSOLUTE |= dict.fromkeys(DESCRIPTORS, 0.02) | dict.fromkeys(WAVELET_MEASURES, 0.1)
ABSOLUTE |= {"ar": 0.005, "ar9": 0.02}


def both_forms(counts, **config):
    model = trained_on_noise({"features": EVERYTHING, **config}, counts.shape[1])
    integers = model.preprocessor.physical(trace(model, counts)["features"])
    names = {c.name: c.name if c.log or c.root else c.kind for c in model.preprocessor.columns}
    kinds = np.array([names.get(n.split(":")[1].split("/")[0], "corr") for n in model.input_names])
    return kinds, integers, definitions.features(model.preprocessor, counts)


def assert_within_bounds(kinds, integers, floats):
    for kind in set(kinds):
        found, exact = integers[:, kinds == kind], floats[:, kinds == kind]
        if kind in COUNTS:
            assert np.abs(found - exact).max() <= 2, kind
            assert np.mean(found != exact) < 0.15, kind
        elif kind in ABSOLUTE or kind.startswith("log-"):
            np.testing.assert_allclose(found, exact, atol=ABSOLUTE.get(kind, 0.003), err_msg=kind)
        else:
            np.testing.assert_allclose(found, exact, rtol=0.002, err_msg=kind)


@pytest.mark.parametrize("level", [2100, 2_000_000])  # 100 µV, and a quarter of full scale
@pytest.mark.parametrize(
    "config",
    [
        {},
        {"normalize": {"kind": "swn", "length_ms": 330}},
        {"normalize": "swn-shared", "window": {"length_ms": 250, "division": "od2"}},
        {"window": {"weighting": "up-down-linear", "division": "ed2"}},
        {"thresholds": {"wamp": {"value": 0.7, "unit": "trailing-rms"}, "trailing_s": 0.3}},
    ],
)
def test_every_feature_on_noise(level, config):
    noise = np.random.default_rng(2).normal(0, level, (900, 3)) * [1, 0.8, 0.6]
    counts = np.rint(noise).clip(COUNT_MIN, COUNT_MAX).astype(np.int32)
    assert_within_bounds(*both_forms(counts, **config))


@pytest.mark.parametrize("normalize", ["none", "swn"])
def test_full_scale_input_overflows_nothing(normalize):
    rails = np.random.default_rng(3).choice([COUNT_MIN, COUNT_MAX], (900, 3)).astype(np.int32)
    assert_within_bounds(*both_forms(rails, normalize=normalize))


@pytest.mark.parametrize("normalize", ["none", "swn", "swn-shared"])
@pytest.mark.parametrize("value", [0, 12345, COUNT_MAX])
def test_flat_channels_give_zeros_and_the_logarithms_floor(normalize, value):
    kinds, integers, floats = both_forms(np.full((400, 2), value, np.int32), normalize=normalize)
    logarithms = np.char.startswith(kinds, "log-") | np.isin(kinds, ["mfl", "weng", "wv", "wwl"])
    assert not integers[:, ~logarithms].any()
    assert np.isfinite(integers).all()
    np.testing.assert_allclose(integers, floats, atol=0.001)


@given(st.integers(1, (1 << 63) - 1))
def test_the_logarithm_is_within_its_bound(value):
    assert abs(arithmetic.log2(np.array(value)) / 65536 - math.log2(value)) < 0.00025


@given(st.integers(1, (1 << 31) - 1), st.integers(1, 1000))
def test_division_keeps_15_bits(divisor, times):
    quotient = arithmetic.divide(np.array(divisor * times), np.array(divisor))
    assert quotient / 65536 == pytest.approx(times, rel=2**-14)


def test_the_vote_takes_the_commonest_and_then_the_latest():
    assert majority_vote([0, 1, 1, 2, 2, -1, 0, 0], 3) == [0, 1, 1, 1, 2, 2, 0, 0]
