import json

import numpy as np
import pytest
from scipy.signal import welch

from edgeemg.armband.status import Status
from edgeemg.live.record import Prompt
from edgeemg.live.sources.base import Block
from edgeemg.web import plots
from edgeemg.web.feed import Feed, Outline
from tests.web.sources import StillSource

NOISE = np.random.default_rng(0).normal(0, 10, (5000, 2))


def state_of(source, *blocks):
    feed = Feed(source)
    for block in blocks:
        source.announce(block)
    return json.loads(feed.state())


def test_a_spike_of_one_frame_and_a_gap_both_show_where_they_were():
    samples = NOISE + 5000
    samples[2000, 1] += 180
    state = state_of(StillSource(), Block(samples[:3000]), Block(samples[3500:], True, 500))
    traces, points = state["traces"], np.array(state["traces"]["points"])
    assert traces["scale"] == 200
    assert np.flatnonzero(points[0] > traces["lane"]).tolist() == list(range(600, 700))
    assert (points[1, :600].argmax(), points[1, :600].max()) == (401, pytest.approx(90, abs=10))


def test_the_spectrum_is_welchs():
    found = plots.spectrum(NOISE[:2000], 1000)
    hertz, power = welch(NOISE[:2000], 1000, np.hanning(500), axis=0)
    assert found["hertz"] == hertz[1:].tolist()
    assert np.array(found["decibels"]).T[:-1] == pytest.approx(10 * np.log10(power[1:-1]), abs=0.06)


def test_quality_names_each_trouble_and_gives_microvolts():
    hum = 300 * np.sin(2 * np.pi * 0.05 * np.arange(5000))
    samples = np.column_stack(
        [NOISE[:, 0], NOISE[:, 1] + hum, 0 * hum, np.clip(NOISE[:, 1], -9, 9)]
    )
    quality = state_of(StillSource(4, unit="mV"), Block(samples / 1000))["quality"]
    assert [one["trouble"] for one in quality] == [None, "mains", "dead", "railed"]
    assert quality[0]["level"] == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize(("channels", "rate_hz"), [(1, 10.0), (3, 333.3), (64, 2048.0), (2, 1e5)])
@pytest.mark.parametrize("frames", [0, 1, 7000])
@pytest.mark.parametrize("envelope", [None, True])
def test_any_source_gives_a_bounded_state(channels, rate_hz, frames, envelope):
    source = StillSource(channels, rate_hz, None, envelope)
    state = state_of(source, Block(np.ones((frames, channels)), True, 10**9))
    assert np.shape(state["traces"]["points"])[0] == min(32, channels)
    assert len(json.dumps(state)) < 300_000


def test_an_old_decision_or_prompt_is_not_served():
    now = [0.0]
    feed = Feed(StillSource(), model=Outline(["fist"], (), 0.05), clock=lambda: now[0])
    feed.show_status(Status(label="fist"))
    feed.show_prompt(Prompt("hold", "fist", 1, 1))
    fresh = json.loads(feed.state())
    now[0] = 1.1
    old = json.loads(feed.state())
    assert (fresh["status"]["label"], fresh["prompt"]["label"]) == ("fist", "fist")
    assert (old["status"], old["prompt"], old["signal"]) == (None, None, False)
