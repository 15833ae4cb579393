"""The estimated current, and the firmware's settings that cut it."""

import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband.protocol import Samples, SetStreams, Streams
from edgeemg.boards import fit
from edgeemg.boards.build import build_firmware
from edgeemg.boards.catalogue import BOARDS
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.current import current_parts_ma
from edgeemg.virtual.errors import ObjectionError
from edgeemg.virtual.wearer import Replay
from tests.firmware.images import image, recorder, small_model
from tests.support import cli

NOISE = np.random.default_rng(0).integers(-(1 << 23), 1 << 23, (500, 8)).astype(np.int32)
NOISE[:4] = np.array([-(1 << 23), (1 << 23) - 1, -1, 0])[:, None]
slow = pytest.mark.slow


def parts(built, load=0.0):
    armband = VirtualArmband(built)
    armband.run(START_SECONDS)
    return current_parts_ma(armband, load)


@pytest.mark.parametrize(
    ("rate_hz", "config1"),
    [(2000, 0x03), pytest.param(250, 0x06, marks=slow), pytest.param(8000, 0x01, marks=slow)],
)
def test_low_power_keeps_the_rate_the_counts_and_the_start_up_time(rate_hz, config1):
    rig = Rig(recorder(rate_hz=rate_hz, low_power=True, channels=3), Replay(NOISE))
    rig.tell(SetStreams(Streams.SAMPLES))
    rig.run(START_SECONDS + 0.02)
    counts = np.concatenate([block.counts for block in rig.heard(Samples)])
    np.testing.assert_array_equal(counts, NOISE[: len(counts), :3])
    ads, health = rig.armband.ads, rig.health()
    assert (ads.registers[1], ads.rate_hz) == (config1, rate_hz)
    assert health.overruns == health.restarts == 0


@pytest.mark.parametrize(
    ("options", "data_sheet_ma"),
    [
        ({}, 2.75 + 0.5),
        ({"low_power": True}, 1.8 + 0.5),
        ({"rate_hz": 250}, 1.8 + 0.5),  # which only that mode has
        ({"channels": 4}, 2.75 + 0.5 - 4 * 0.818 / 3),
        ({"front_end": "ads1299"}, 7.14 + 1),
        ({"front_end": "ads1299-4"}, 4.06 + 0.54),
    ],
)
@slow
def test_the_converter_s_current_follows_its_registers(options, data_sheet_ma):
    assert parts(recorder(**options))["converter"] == pytest.approx(data_sheet_ma, abs=1e-3)


@pytest.mark.parametrize(
    ("board", "options", "asleep", "running"),
    [
        ("nrf52840-dk", {}, 0.646, 3.3),
        ("xiao-nrf52840", {}, 0.646, 3.3),
        ("nrf52840-dk", {"dc_dc": False}, 0.646, 6.3),
        ("nucleo-f411re", {}, 3.0, 11.6),
        ("stm32f407-discovery", {}, 12, 40),
    ],
)
@slow
def test_the_processor_s_current_is_shared_by_its_load(board, options, asleep, running):
    found = parts(recorder(board, **options), 0.25)
    expected = 0.25 * running + 0.75 * asleep
    assert found["clocks"] + found["computing"] == pytest.approx(expected, abs=0.01)


def test_a_board_with_no_inductor_needs_an_image_with_no_dc_dc():
    def start(built):
        armband = VirtualArmband(built)
        armband.chip.inductor_fitted = False
        armband.power_cycle()
        return armband.chip.listening

    assert start(recorder(dc_dc=False))
    with pytest.raises(ObjectionError, match="no inductor"):
        start(recorder())


@slow
def test_the_f411_keeps_its_prefetch_for_a_model_that_may_need_it(monkeypatch):
    light = image("nucleo-f411re")
    monkeypatch.setattr(fit, "cpu_load", lambda *_: 0.41)
    heavy = build_firmware(small_model(), BOARDS["nucleo-f411re"])
    assert [parts(one, 1)["computing"] for one in (light, heavy)] == [8.6, 19.5]
    assert VirtualArmband(recorder("stm32f407-discovery")).chip.prefetch_on


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--board nrf52840-dk --front-end ads1299-6 --low-power", "ADS1299-6 has no low-power"),
        ("--board nucleo-f411re --no-dc-dc", "no DC/DC regulator"),
    ],
)
def test_a_setting_that_the_parts_lack_is_refused(options, words, tmp_path):
    cli("build", "--rate", 1000, "-o", tmp_path / "f", *options.split()).assert_refused(words)


@slow
def test_build_says_its_mode_and_warns_of_a_noisy_one(tmp_path):
    built = cli(
        "build", "--rate", 8000, "--board", "xiao-nrf52840", "--low-power", "-o", tmp_path, "--json"
    )
    assert built.json["low_power"] and built.json["dc_dc"] and "noise" in built.err
    cli("flash", tmp_path, "--low-power").assert_refused("already built")
