"""The integer filters against SciPy in float64."""

import numpy as np
import pytest
from scipy import signal

from edgeemg.data.units import COUNT_MAX, COUNT_MIN, VOLTS_PER_COUNT
from edgeemg.definitions.filters import condition as condition_in_float
from edgeemg.definitions.filters import design
from edgeemg.model.tables.headroom import signal_limit
from edgeemg.reference.filters import condition, worst_case_input
from edgeemg.spec.pipeline import Spec
from edgeemg.training.conditioning import quantise_filters
from tests import models

REFERENCE = [{"kind": "bandpass", "low_hz": 20, "high_hz": 450}, {"kind": "notch", "hz": 50}]
CHAINS = [
    (2000, REFERENCE),
    (1000, [{"kind": "bandpass", "low_hz": 20, "high_hz": 450, "order": 4}]),
    (2000, [{"kind": "bandpass", "low_hz": 10, "high_hz": 500, "order": 5}]),
    (4000, [{"kind": "bandpass", "low_hz": 2, "high_hz": 1000}, {"kind": "notch"}]),
    (2000, [{"kind": "highpass", "hz": 20, "order": 8}]),
    (
        2000,
        [{"kind": "highpass", "hz": 20, "order": 1}, {"kind": "lowpass", "hz": 400, "order": 7}],
    ),
    (2000, [{"kind": "highpass", "hz": 15}, {"kind": "notch", "hz": 60, "harmonics": 7}]),
    (2000, [{"kind": "highpass", "hz": 20}, {"kind": "rectify"}, {"kind": "lowpass", "hz": 5}]),
    (4000, [{"kind": "highpass", "hz": 20}, {"kind": "decimate", "factor": 4}]),
]


def chain(rate, filters):
    operations = design(Spec(filters=filters, features=["mav"]).filters, rate)
    return operations, quantise_filters(operations, (1 << 26) - 1)


def emg(rate, offset_volts=0.0, seconds=4):
    """White noise of 100 µV RMS, in counts."""
    volts = np.random.default_rng(0).normal(offset_volts, 100e-6, (rate * seconds, 1))
    return np.rint(volts / VOLTS_PER_COUNT).astype(np.int64)


def snr_db(exact, integers):
    return 10 * np.log10(np.sum(exact**2) / np.sum((exact - integers) ** 2))


def scipy_snr_db(rate, filters, sos, offset_volts):
    counts, conditioning = emg(rate, offset_volts), chain(rate, filters)[1]
    exact = signal.sosfilt(sos, counts[:, 0], zi=signal.sosfilt_zi(sos) * counts[0, 0])[0]
    return snr_db(exact, condition(conditioning, counts)[:, 0] / conditioning.gain)


@pytest.mark.parametrize("offset_volts", [0, 0.3])
def test_the_reference_filters_reach_75_db(offset_volts):
    band = signal.butter(2, [20, 450], "bandpass", fs=2000, output="sos")
    sos = np.vstack([band, np.concatenate(signal.iirnotch(50, 30, fs=2000))])
    assert scipy_snr_db(2000, REFERENCE, sos, offset_volts) > 75


def test_a_2_hz_high_pass_at_4_khz_reaches_65_db_on_an_offset():
    sos = signal.butter(2, 2, "highpass", fs=4000, output="sos")
    assert scipy_snr_db(4000, [{"kind": "highpass", "hz": 2}], sos, 0.3) > 65


@pytest.mark.parametrize(("rate", "filters"), CHAINS)
def test_usual_chains_follow_their_definition(rate, filters):
    operations, conditioning = chain(rate, filters)
    counts = emg(rate, 0.3, seconds=2)
    integers = condition(conditioning, counts) / conditioning.gain
    assert snr_db(condition_in_float(operations, counts), integers) > 60


@pytest.mark.parametrize(("rate", "filters"), CHAINS)
def test_an_offset_causes_no_transient_and_silence_decays_to_silence(rate, filters):
    conditioning = chain(rate, filters)[1]
    assert not condition(conditioning, np.full((500, 1), 6_000_000)).any()
    burst = np.random.default_rng(1).integers(COUNT_MIN, COUNT_MAX, (200, 2))
    counts = np.vstack([burst, np.full((6 * rate, 2), [0, -1_234_567])])
    assert not condition(conditioning, counts)[-rate // 4 :].any()


@pytest.mark.parametrize("preset", ["reference", "gupta", "donati"])
def test_the_worst_case_input_stays_within_the_proven_bound_and_near_it(preset):
    model = models.model(preset, rate_hz=2000)
    peak = np.abs(condition(model.preprocessor.conditioning, worst_case_input(model, 8000))).max()
    limit = signal_limit(model.preprocessor.geometry, weighted=False)
    assert 0.45 * limit < peak <= limit


def test_decimation_filters_out_what_would_alias():
    conditioning = chain(2000, [{"kind": "decimate", "factor": 4}])[1]
    tones = 1e6 * np.sin(2 * np.pi * np.outer(np.arange(4000) / 2000, [100, 400]))
    kept, aliased = np.std(condition(conditioning, np.rint(tones))[200:], axis=0)
    assert kept / conditioning.gain == pytest.approx(1e6 / np.sqrt(2), rel=0.01)
    assert aliased < kept / 500
