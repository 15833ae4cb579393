"""At the stated limits, full-scale input overflows nothing."""

import numpy as np
import pytest

import edgeemg
from edgeemg import limits
from edgeemg.core.pipeline import trace as core_trace
from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.definitions.pipeline import features
from edgeemg.reference.pipeline import trace
from tests import models

SUMS = "mav,rms,var,wl,drms,zc,ssc,wamp,corr,log-var"
LONGEST = {"window_ms": limits.MAX_WINDOW_SAMPLES, "step_ms": 2000}
RESCANNED = {"features": SUMS + ",kurtosis,stft,swt", "weighting": "up-linear-step"}
WIDEST = {"features": "mav,zc", "window_ms": 40, "step_ms": 20, "normalize": "swn-shared"}


@pytest.mark.parametrize(
    ("channels", "frames", "settings"),
    [
        (2, 35_000, {**LONGEST, "features": SUMS}),
        (2, 35_000, {**LONGEST, **RESCANNED, "normalize": "swn", "normalize_ms": 10}),
        (limits.MAX_CHANNELS, 80, WIDEST),
    ],
)
def test_the_core_equals_the_reference_and_follows_the_definition(channels, frames, settings):
    rng = np.random.default_rng(0)
    arrays = [rng.normal(0, level, (frames, channels)).round() for level in (3000, 30_000)]
    data = edgeemg.Dataset.from_arrays(arrays, 1000, ["a", "b"], unit="counts")
    model = edgeemg.train(data, {"filters": []}, classifier="tree", **settings)
    rails = np.where(np.arange(frames) % 2, COUNT_MAX, COUNT_MIN).astype(np.int32)
    counts = np.tile(rails[:, None], channels)
    for vectors in (True, False):
        models.assert_same_trace(core_trace(model, counts, 997, vectors), trace(model, counts))
    exact = features(model.preprocessor, counts)
    np.testing.assert_allclose(edgeemg.features(model, counts), exact, rtol=0.01, atol=0.01)
