"""Random specs and signals for the property tests."""

from dataclasses import replace

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from edgeemg.data.dataset import Dataset
from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.errors import InputError
from edgeemg.model.tables.scaling import Calibration
from edgeemg.spec.features import NAMES, REGISTRY, SAMPLES, kind_of
from edgeemg.spec.weighting import WEIGHTINGS
from edgeemg.training.train import train

RATE = 1000

_order = st.integers(1, 5)
_filters = st.lists(
    st.one_of(
        st.builds(dict, kind=st.just("highpass"), hz=st.sampled_from([2, 20, 90]), order=_order),
        st.builds(dict, kind=st.just("lowpass"), hz=st.sampled_from([5, 240, 450]), order=_order),
        st.builds(
            dict,
            kind=st.just("bandpass"),
            low_hz=st.sampled_from([10, 20]),
            high_hz=st.sampled_from([100, 225, 450]),
            order=_order,
        ),
        st.builds(
            dict, kind=st.just("notch"), hz=st.sampled_from([50, 60]), harmonics=st.integers(1, 3)
        ),
        st.just({"kind": "rectify"}),
    ),
    max_size=3,
)
_decimation = st.lists(
    st.builds(dict, kind=st.just("decimate"), factor=st.integers(2, 3), antialias=st.booleans()),
    max_size=1,
)
_threshold = st.builds(
    dict,
    value=st.sampled_from([0, 0.1, 1.0]),
    unit=st.sampled_from(["training-rms", "training-rms", "uV", "trailing-rms"]),
)

_RUNNING = [
    n
    for n in NAMES
    if n != SAMPLES and not getattr(REGISTRY.get(kind_of(n)), "needs_samples", False)
]


@st.composite
def configs(draw):
    """Half of them keep to the features that running sums give."""
    running = draw(st.booleans())
    names = _RUNNING if running else [name for name in NAMES if name != SAMPLES]
    features = draw(st.lists(st.sampled_from(names), min_size=1, max_size=8, unique=True))
    window = {
        "length_ms": draw(st.integers(9, 120) if running else st.integers(130, 400)),
        "step_ms": draw(st.sampled_from([3, 7, 25, 40, 150]) if running else st.integers(30, 90)),
    }
    if not running and draw(st.booleans()):
        window["weighting"] = draw(st.sampled_from(list(WEIGHTINGS)))
        window["division"] = draw(st.sampled_from(["none", "ed2", "ed4", "od2", "od3"]))
    normalize = {"kind": draw(st.sampled_from(["none", "swn", "swn-shared"]))}
    if draw(st.booleans()):
        normalize["length_ms"] = draw(st.integers(6, 300))
    thresholds = draw(st.dictionaries(st.sampled_from(["zc", "ssc", "wamp", "onset"]), _threshold))
    return {
        "filters": draw(_filters) + draw(_decimation),
        "features": [SAMPLES] if running and draw(st.integers(0, 9)) == 9 else features,
        "window": window,
        "normalize": normalize,
        "thresholds": {**thresholds, "trailing_s": 0.2},
        "onset": {"hold_ms": draw(st.sampled_from([0, 100]))},
        "stft": {"bands_hz": [[0, 40], [30, 160]]},
        "decision": {"reject": draw(st.sampled_from([0, 0.9])), "vote": draw(st.integers(1, 6))},
    }


def trained_on_noise(config, channels):
    rng = np.random.default_rng(0)
    arrays = [rng.normal(0, level, (800, channels)).round() for level in (300, 3000, 30000)]
    data = Dataset.from_arrays(arrays, RATE, ["rest", "weak", "strong"], unit="counts")
    return train(data, config)


@st.composite
def models(draw):
    try:
        model = trained_on_noise(draw(configs()), draw(st.sampled_from([1, 2, 5, 8, 11])))
    except InputError:
        assume(False)
    if model.input_count < 100 and draw(st.booleans()):
        rng, size = np.random.default_rng(1), model.input_count
        weights = rng.integers(-9000, 9000, (size, size), np.int16)
        bias = rng.integers(-(1 << 24), 1 << 24, size, np.int32)
        model = replace(model, calibration=Calibration(weights, bias, 13))
    return model


def mixed_signal(seed, frames, channels):
    """Each channel goes through stretches of noise, silence, rails and values far past them."""
    rng = np.random.default_rng(seed)
    kinds = [
        lambda n: rng.normal(0, 10 ** rng.uniform(0, 6.5), n),
        lambda n: rng.normal(rng.uniform(-6e6, 6e6), 2000, n),
        lambda n: np.zeros(n),
        lambda n: np.full(n, rng.choice([COUNT_MIN, COUNT_MAX])),
        lambda n: np.where(np.arange(n) // rng.integers(1, 30) % 2, COUNT_MIN, COUNT_MAX),
        lambda n: rng.integers(-(1 << 31), 1 << 31, n),
    ]
    columns = []
    for _ in range(channels):
        lengths = np.diff([0, *np.sort(rng.integers(0, frames, 2)), frames])
        columns.append(np.concatenate([kinds[rng.integers(len(kinds))](n) for n in lengths]))
    return np.array(columns).T.astype(np.int32, order="C")
