import numpy as np
import pytest

from edgeemg.live.sources.base import Block
from edgeemg.live.sources.pace import Pauses, RateMeter


def arrivals(rate_hz, burst, seconds=12, stall=0.0, loss=0.0):
    """Times and frames. At 5 s the computer stalls and catches up, or the link loses samples."""
    frames = max(1, round(burst * rate_hz))
    sent = np.arange(1, seconds * rate_hz / frames) * frames / rate_hz
    sent = sent[(sent < 5) | (sent >= 5 + loss)]
    late = sent + np.random.default_rng(0).exponential(0.004, len(sent))
    late[(late > 5) & (late < 5 + stall)] = 5 + stall
    return [(time, frames) for time in np.maximum.accumulate(late)]


def metered(stated_hz, found):
    meter = RateMeter(stated_hz)
    for time, frames in found:
        meter.add(time, frames)
        if meter.refuted:
            break
    return meter


@pytest.mark.parametrize("burst", [0.001, 0.02, 0.3])
@pytest.mark.parametrize("rate_hz", [50, 2000])
@pytest.mark.parametrize("upset", [{}, {"stall": 2.5}, {"loss": 2.5}])
def test_the_right_rate_survives_bursts_a_stall_and_a_loss(rate_hz, burst, upset):
    meter = metered(rate_hz, arrivals(rate_hz, burst, **upset))
    assert (meter.confirmed, meter.refuted) == (True, False)
    assert meter.measured_hz == pytest.approx(rate_hz, rel=0.01)


@pytest.mark.parametrize("burst", [0.001, 0.1])
@pytest.mark.parametrize("true_hz", [100, 880, 1100, 4000])
def test_another_rate_is_refuted_within_four_seconds_and_named(true_hz, burst):
    meter = metered(1000, arrivals(true_hz, burst, seconds=4.4))
    assert meter.refuted
    assert meter.measured_hz == pytest.approx(true_hz, rel=0.02)


def gaps(found):
    pauses, passed = Pauses(1000), []
    for time, frames in found:
        passed += pauses.feed(time, [Block(np.zeros((frames, 1)))])
    assert sum(len(block.samples) for block in passed) == sum(frames for _, frames in found)
    return [(index, block.lost) for index, block in enumerate(passed) if block.gap]


@pytest.mark.parametrize("burst", [0.005, 0.25])
def test_a_pause_is_a_gap_only_if_what_follows_stays_late(burst):
    assert gaps(arrivals(1000, burst, stall=1.0)) == []
    [(index, lost)] = gaps(arrivals(1000, burst, loss=0.5))
    assert index == round(5 / burst) - 1
    assert lost == pytest.approx(500, abs=15)


def doubts(found):
    meter, times = RateMeter(1000), []
    for time, frames in found:
        meter.add(time, frames)
        times += [time] if meter.doubted else []
    return times


@pytest.mark.parametrize("burst", [0.005, 0.05])
@pytest.mark.parametrize("true_hz", [200, 800, 1300, 4000])
def test_a_change_of_rate_is_doubted_long_before_it_is_refuted_and_until_it_is_over(true_hz, burst):
    parts = [arrivals(rate_hz, burst, seconds=2) for rate_hz in (1000, true_hz, 1000)]
    times = doubts([(time + (2 - burst) * n, k) for n in range(3) for time, k in parts[n]])
    assert 2 < times[0] < 3.4
    assert 3.9 < times[-1] < 5.2


@pytest.mark.parametrize("burst", [0.001, 0.02, 0.3])
@pytest.mark.parametrize("upset", [{}, {"stall": 2.5}, {"loss": 0.15}, {"loss": 2.5}])
def test_bursts_a_stall_and_a_loss_raise_no_doubt(burst, upset):
    assert not doubts(arrivals(1000, burst, **upset))


def test_catching_up_slowly_raises_no_doubt():
    found = arrivals(1000, 0.01)
    assert not doubts(
        [(max(time, 7 + (time - 5) / 2) if time > 5 else time, n) for time, n in found]
    )
