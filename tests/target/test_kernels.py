"""Kernels that have a form of their own on some core give the reference's bits there."""

import pytest

import edgeemg
from edgeemg.core.library import library
from edgeemg.model.cdata import Function, walk
from edgeemg.model.lowering.model import lower
from tests import models

RATES = (1000, 4000)


def test_these_models_and_the_benchmark_use_every_filter_kernel():
    lowered = [lower(models.filtered_model(rate)) for rate in RATES]
    lowered.append(lower(models.benchmark_model()))
    used = {part.name for model in lowered for part in walk(model) if isinstance(part, Function)}
    assert {name for name in dir(library()[1]) if name.startswith("emg_biquad")} <= used


@pytest.mark.parametrize("target", ["cortex-m4", "cortex-m0plus"])
@pytest.mark.parametrize("rate", RATES)
def test_on_the_cores(rate, target):
    assert edgeemg.verify(models.filtered_model(rate), target=target).failure is None
