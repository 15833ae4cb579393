"""Measuring a rate, and bringing it to a model's."""

import logging

import numpy as np
import pytest

import edgeemg
from edgeemg.live.monitor import statuses
from edgeemg.live.record import Timing, record_dataset
from edgeemg.live.sources.base import Block
from edgeemg.live.sources.pace import pace_of
from edgeemg.live.sources.resampled import Resampler, at_rate
from edgeemg.live.sources.text import saturated_baud
from tests import models
from tests.live.sources.test_pace import arrivals
from tests.live.timed import TimedSource

NOISE = np.random.default_rng(0).normal(512, 20, (30_000, 2))


@pytest.mark.parametrize("burst", [0.001, 0.1])
@pytest.mark.parametrize("rate_hz", [50, 960, 4000])
def test_the_pace_goes_by_the_least_late_arrivals(rate_hz, burst):
    found = [one for one in arrivals(rate_hz, burst, seconds=6.5, stall=0.7) if one[0] > 4.5]
    times, frames = zip(*found, strict=True)
    points = list(zip(times, np.cumsum(frames), strict=True))
    assert pace_of(points) == pytest.approx(rate_hz, rel=0.003)


@pytest.mark.parametrize(
    ("true_hz", "given_hz", "saved_hz", "most_seconds"),
    [(960, None, 960, 2.2), (960, 1000, 960, 2.2), (1000, 1000, 1000, 0.4), (50, None, 50, 2.2)],
)
def test_what_was_measured_is_saved(true_hz, given_hz, saved_hz, most_seconds):
    source = TimedSource(true_hz, given_hz, NOISE)
    assert source.now < most_seconds
    source.confirm_rate = lambda: None
    assert record_dataset(source, ["a"], 1, Timing(0, 0, 0.5)).rate_hz == saved_hz


def test_a_rate_that_never_settles_is_refused():
    with pytest.raises(edgeemg.InputError, match="no steady rate"):
        TimedSource(lambda seconds: 20 * 1.7**seconds, None, NOISE)


@pytest.mark.parametrize(("from_hz", "to_hz"), [(960, 1000), (500, 1000), (2048, 1000), (240, 200)])
def test_resampling_keeps_the_band_and_holds_little_back(from_hz, to_hz):
    def tones(rate_hz, frames):
        hertz = np.array([0.05, 0.4]) * min(from_hz, to_hz)
        return 512 + 100 * np.sin(2 * np.pi * np.outer(np.arange(frames) / rate_hz, hertz))

    sent, parts = tones(from_hz, 3000), []
    if from_hz > 2 * to_hz:  # this would alias
        sent += 100 * np.sin(2 * np.pi * 0.7 * to_hz / from_hz * np.arange(3000))[:, None]
    resample = Resampler(from_hz, to_hz, sent[0])
    for start in range(0, 3000, 5):
        parts.append(resample(sent[start : start + 5]))
        held = (start + 5) / from_hz - sum(map(len, parts)) / to_hz
        assert held < 15 / min(from_hz, to_hz)
    found = np.concatenate(parts)
    assert found[50:] == pytest.approx(tones(to_hz, len(found))[50:], abs=1.5)


def test_a_model_decides_alike_on_a_resampled_source(caplog):
    from scipy.signal import resample_poly

    model = models.model(channels=2)
    counts = np.vstack([r.samples for r in models.dataset(2).recordings[:8]])
    expected = {one.frame: one.label for one in edgeemg.predict(model, counts)}
    source = TimedSource(1200, None, resample_poly(counts * 1.0, 6, 5, padtype="mean"))
    alike = []
    with caplog.at_level(logging.INFO, "edgeemg"):
        for status in statuses(source, model):
            alike += [status.label == expected[status.counter]] if status.fault is None else []
            if status.counter > len(counts) - 500:
                break
    assert (len(alike) > 50, np.mean(alike) > 0.95) == (True, True)
    assert "runs at 1200 Hz and the model takes 1000 Hz, so it is resampled" in caplog.text


def test_a_gap_keeps_its_place_in_time_and_a_rail_stays_one():
    source = TimedSource(500, 500, NOISE)
    blocks = iter([Block(np.full((100, 2), 1023)), Block(np.full((100, 2), 7), True, 50)])
    source.rails, source.read = (0, 1023), lambda seconds: next(blocks)
    resampled = at_rate(source, 1000, False)
    before, after = resampled.read(1), resampled.read(1)
    assert (set(before.samples.flat), set(after.samples.flat)) == ({1023}, {7})
    assert (after.gap, len(before.samples) + after.lost) == (True, 300)


def test_a_source_with_too_little_of_the_band_is_refused_unless_it_is_an_envelope():
    with pytest.raises(edgeemg.InputError, match=r"200 Hz.*1000 Hz.*band"):
        at_rate(TimedSource(200, 200, NOISE), 1000, False)
    assert at_rate(TimedSource(200, 200, NOISE), 1000, True).rate_hz == 1000


@pytest.mark.parametrize(
    ("bytes_per_second", "baud", "full"),
    [
        (960, 9600, 9600),
        (11765, 115200, 115200),
        (960, 115200, 9600),
        (800, 9600, None),
        (11000, 115200, None),
        (50000, 115200, None),
    ],
)
def test_a_saturated_line_is_known_by_its_traffic(bytes_per_second, baud, full):
    assert saturated_baud(bytes_per_second, baud) == full
