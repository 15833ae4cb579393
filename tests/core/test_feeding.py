"""Analyses that take the samples as they arrive, against the reference and the rescans."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import edgeemg
from edgeemg.core import pipeline as core
from edgeemg.model.cdata import Function, walk
from edgeemg.model.lowering.model import lower
from edgeemg.reference import pipeline as reference
from edgeemg.reference.filters import worst_case_input
from edgeemg.spec.features import REGISTRY
from tests import sanitized, strategies
from tests.models import assert_same_trace

FED = tuple(name for name, feature in REGISTRY.items() if feature.feeder)
DECIMATE = [{"kind": "decimate", "factor": 3}]
BAND = [{"kind": "bandpass", "low_hz": 20, "high_hz": 450}]
ONSET = {"thresholds": {"onset": {"value": 0.1, "unit": "training-rms"}}}
CASES = {  # features, window, step, other settings
    "whole steps": (FED, 60, 20, {"filters": BAND}),
    "ragged": (FED, 47, 9, {"filters": []}),
    "the shortest": (FED, 11, 11, {"filters": []}),
    "several runs a step": (FED, 170, 130, {"filters": BAND}),
    "gaps": (FED, 20, 33, {"filters": []}),
    "decimated": (FED, 93, 30, {"filters": DECIMATE}),
    "a short lead": (("mob", "comp", "irf", "ls", "log-ls"), 3, 2, {"filters": []}),
    "every tag": (("ls", "msr"), 32, 1, {"filters": []}),
    "too many tags": (("ls", "msr", "ar"), 33, 1, {"filters": []}),
    "beside others": ((*FED, "mnf", "kurtosis", "corr"), 40, 15, {"filters": BAND}),
    "beside matrices": (("mob", "ar", "msr", "logcov"), 40, 15, {"filters": BAND}),
    "onset": (FED, 20, 10, ONSET),
}


@cache
def model_of(case):
    features, window, step, others = CASES[case]
    config = {"features": list(features), "window": {"length_ms": window, "step_ms": step}}
    return strategies.trained_on_noise(config | others, 4)


def kernels(model):
    return {part.name for part in walk(lower(model)) if isinstance(part, Function)}


def released(model):
    return replace(model, preprocessor=replace(model.preprocessor, running=None))


@pytest.mark.parametrize("case", CASES)
def test_the_core_equals_the_reference(case):
    model = model_of(case)
    frames = model.window_frames + 12 * max(model.step_frames, 10)
    counts = np.vstack([strategies.mixed_signal(2, frames, 4), worst_case_input(model, frames)])
    expected = reference.trace(model, counts)
    for block, vectors in ((1, False), (7, True), (None, True), (None, False)):
        assert_same_trace(core.trace(model, counts, block, vectors), expected)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_sanitizers_find_nothing(case):
    model = model_of(case)
    counts = strategies.mixed_signal(4, model.window_frames + 300, 4)
    expected = reference.trace(model, counts)["decisions"]
    assert sanitized.decisions(model, counts, 13) == expected.tobytes()


def test_a_long_loud_window_whose_second_differences_pass_64_bits():
    window = {"length_ms": 600, "step_ms": 150}
    config = {"filters": [], "features": ["hjorth", "tdpsd", "ar"], "window": window}
    model = strategies.trained_on_noise(config, 1)
    counts = np.resize([[8388607], [-8388608]], (900, 1)).astype(np.int32)
    expected = reference.trace(model, counts)
    assert_same_trace(core.trace(model, counts), expected)
    mobility = model.preprocessor.physical(expected["features"])[:, 1]
    np.testing.assert_allclose(mobility, 2, rtol=1e-3)


def test_a_new_model_rescans_nothing_and_an_older_one_only_what_would_round_differently():
    model = model_of("whole steps")
    assert not {name for name in kernels(model) if "feature_" in name} - {"emg_feature_noted"}
    assert "emg_feed_history" not in kernels(model)
    older = kernels(released(model))
    assert {"emg_feature_hjorth", "emg_feature_four_poles", "emg_fed_l_scale"} <= older
    assert released(model).digest != model.digest


def test_a_model_with_no_such_feature_is_not_marked():
    assert model_of("every tag").preprocessor.running is None


def test_feeding_changes_only_the_last_bits_of_the_poles_until_a_window_is_loud():
    model = model_of("whole steps")
    counts = np.random.default_rng(0).normal(0, 3000, (600, 4)).astype(np.int32)
    new, old = (core.trace(one, counts)["features"] for one in (model, released(model)))
    poles = np.array([":ar" in name for name in model.input_names])
    np.testing.assert_array_equal(new[:, ~poles], old[:, ~poles])
    assert np.abs(new - old).max() < 1e-4 * 2**22


@pytest.mark.parametrize("target", ["cortex-m4", "cortex-m0plus"])
@pytest.mark.slow
def test_on_the_cores(target):
    assert edgeemg.verify(model_of("ragged"), target=target).failure is None
