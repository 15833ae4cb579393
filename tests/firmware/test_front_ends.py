"""Each converter's row, against its virtual chip."""

from dataclasses import replace

import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import protocol
from edgeemg.armband.chips import describe_front_end
from edgeemg.armband.protocol import FrontEndState, Input, Samples, SetStreams, Streams
from edgeemg.boards.build import BuildOptions, build_firmware
from edgeemg.boards.catalogue import BOARDS
from edgeemg.boards.front_ends import FRONT_ENDS
from edgeemg.virtual.errors import ObjectionError
from edgeemg.virtual.wearer import Replay
from tests.firmware.images import recorder, small_model
from tests.support import cli

NOISE = np.random.default_rng(0).integers(-(1 << 23), 1 << 23, (500, 8)).astype(np.int32)


def started(image, **options):
    rig = Rig(image, Replay(NOISE), **options)
    rig.tell(SetStreams(Streams.SAMPLES))
    rig.run(START_SECONDS + 0.05)
    return rig


@pytest.mark.parametrize(
    ("name", "board", "rate_hz"),
    [
        ("ads1299", "stm32f407-discovery", 2000),
        ("ads1299-6", "xiao-nrf52840", 250),
        ("ads1299-4", "nucleo-f411re", 4000),
        pytest.param("ads1296", "nrf52840-dk", 1000, marks=pytest.mark.slow),
        pytest.param("ads1294", "nrf52840-dk", 1000, marks=pytest.mark.slow),
    ],
)
def test_the_same_microvolts_are_the_same_counts_up_to_the_rails(name, board, rate_hz):
    row = FRONT_ENDS[name]
    rig = started(recorder(board, rate_hz, front_end=name))
    counts = np.concatenate([block.counts for block in rig.heard(Samples)])
    np.testing.assert_array_equal(counts, np.clip(NOISE[: len(counts), : row.channels], *row.rails))
    assert rig.armband.ads.rate_hz == rate_hz
    scale, health = rig.ask(protocol.GetScale()), rig.health()
    assert (scale.lowest, scale.highest) == row.rails
    assert scale.volts_per_step == pytest.approx(row.span_volts / 2**24, rel=1e-6)
    assert describe_front_end(health.front_end, health.chip_id) == row.title


def test_the_ads1299_senses_lead_off_passes_its_test_and_tells_an_ads1298_apart():
    image = recorder("xiao-nrf52840", 250, front_end="ads1299-6")
    rig = started(image, chip_id=0xFD)  # another revision
    rig.armband.ads.lead_off_n, rig.armband.ads.dead_channels = 0b100, 0b10
    rig.run(0.02)
    assert rig.health().lead_off == 0b100
    result = rig.ask(protocol.SelfTest(True))
    assert (result.tested_channels, result.failed_channels) == (0b111111, 0b10)
    health = started(image, chip_id=0xD2).health()
    assert health.front_end == FrontEndState.NOT_ADS1299
    assert "--front-end ads1298" in describe_front_end(health.front_end, health.chip_id)
    assert started(image, chip_id=0x3C).health().front_end == FrontEndState.TOO_FEW_CHANNELS


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_a_model_verifies_on_the_ads1299(board, tmp_path):
    small_model().save(tmp_path / "model.emg")
    options = ("--board", board, "--front-end", "ads1299", "--json")
    result = cli("verify", tmp_path / "model.emg", *options).json
    assert result["hops"] > 20
    assert result["mismatches"] == 0


@pytest.mark.parametrize("lead_off", [False, True])
def test_bits_of_inputs_that_are_not_sensed_are_ignored(lead_off):
    rig = started(recorder(lead_off=lead_off))
    if lead_off:
        rig.tell(protocol.SetInput(Input.SHORTED))
        rig.run(0.05)
    assert rig.armband.ads.registers[0x0F] == 0
    assert rig.health().lead_off == rig.heard(Samples)[-1].lead_off == 0


def test_a_chip_that_gets_its_power_late_is_waited_for():
    rig = Rig(recorder(), chip_id=None)
    rig.run(START_SECONDS + 0.25)
    rig.armband.ads.chip_id = 0x92
    rig.run(0.9)
    assert rig.health().front_end == FrontEndState.STARTING
    rig.run(0.7)
    assert rig.health().front_end == FrontEndState.RUNNING


@pytest.mark.parametrize(
    ("pins", "words"), [({"tx": "PA9", "rx": "PA10"}, "VBUS"), ({"motor": "PA15"}, "pulled up")]
)
def test_the_virtual_board_objects_to_pins_that_build_refuses(monkeypatch, pins, words):
    monkeypatch.setattr("edgeemg.boards.build.check_wiring", lambda *_: None)
    monkeypatch.setattr("edgeemg.boards.build._read_actuator", lambda *_: None)

    image = build_firmware(
        None, BOARDS["stm32f407-discovery"], BuildOptions(rate_hz=1000, pins=pins)
    )
    with pytest.raises(ObjectionError, match=words):
        Rig(image).health()


def test_an_image_from_before_the_longer_wait_is_warned_about_and_runs(monkeypatch, caplog):
    monkeypatch.setattr("edgeemg.virtual.ads129x._VCAP1_CHARGES", 1.1)
    with pytest.raises(ObjectionError, match="VCAP1"):
        started(recorder())
    info = {key: value for key, value in recorder().info.items() if key != "front_end"}
    assert started(replace(recorder(), info=info)).heard(Samples)
    assert "Build it again" in caplog.text
