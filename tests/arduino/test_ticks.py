"""Every period is a frame or a reported miss, on the clocks that the cores' timers have."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from edgeemg.sources import FIRMWARE

PORT = FIRMWARE / "ports/arduino"
STAND_IN = Path(__file__).with_name("stand_in")
FRAMES = 20_000
TIMERS = {
    "an nRF52's RTC": ("compare", 32_768),
    "an nRF52's RTC, with the ADC busy": ("busy", 32_768),
    "a SAMD21's TC3": ("compare", 187_500),
    "a SAMD21's TC3, with the ADC busy": ("busy", 187_500),
    "microseconds": ("compare", 1_000_000),
    "an UNO R4's cycles": ("periodic", 48_000_000),
    "a Teensy's cycles, no multiple of its timer's": ("periodic", 450_000_000),
    "a periodic timer and micros()": ("periodic", 1_000_000),
}


@pytest.fixture(scope="module")
def ticks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ticks")
    sources = [Path(__file__).with_name("ticks.cpp"), PORT / "EdgeEMGSchedule.cpp"]
    subprocess.run(
        ["g++", "-Wall", "-Werror", f"-I{STAND_IN}", f"-I{PORT}", *sources, "-o", folder / "ticks"],
        check=True,
    )

    def run(timer, rate_hz, frames, stall_periods):
        kind, clock_hz = TIMERS[timer]
        arguments = map(str, (kind, rate_hz, clock_hz, frames, 99.9, stall_periods))
        printed = subprocess.check_output([folder / "ticks", *arguments])
        return np.array(printed.split(), float).reshape(-1, 2).T

    return run


@pytest.mark.parametrize("rate_hz", [200, 1024, 1111.1])
@pytest.mark.parametrize("timer", TIMERS)
def test_the_rate_is_kept_and_nothing_is_missed(ticks, timer, rate_hz):
    numbers, times = ticks(timer, rate_hz, FRAMES, 0)
    np.testing.assert_array_equal(numbers[:FRAMES], np.arange(1, FRAMES + 1))
    assert np.abs(times - numbers).max() < 0.15


@pytest.mark.parametrize(
    ("stall_periods", "missed"), [(0.4, 0), (0.9, 1), (1.4, 1), (5.3, 5), (300.9, 301)]
)
@pytest.mark.parametrize("timer", TIMERS)
def test_a_stall_is_counted_frame_for_frame(ticks, timer, stall_periods, missed):
    numbers, times = ticks(timer, 1000, 500, stall_periods)
    assert numbers[-1] - len(numbers) == missed
    assert np.abs(times - numbers).max() <= 0.5
