"""The driver and the ports, from SPI bytes to the serial line, on recording-only images."""

import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import protocol
from edgeemg.armband.chips import CHIP_NAMES, describe_front_end
from edgeemg.armband.protocol import FrontEndState, Input, Samples, SetStreams, Status, Streams
from edgeemg.boards.catalogue import BOARDS
from edgeemg.virtual.wearer import Replay
from tests.firmware.images import FAMILIES, recorder

NOISE = np.random.default_rng(0).integers(-(1 << 23), 1 << 23, (3000, 8)).astype(np.int32)
NOISE[:3] = np.array([-(1 << 23), (1 << 23) - 1, -1])[:, None]


def streaming(image, seconds=0.1, wearer=None, **options):
    rig = Rig(image, wearer or Replay(NOISE), **options)
    rig.tell(SetStreams(Streams.SAMPLES))
    rig.run(START_SECONDS + seconds)
    return rig


def assert_exact(rig, least):
    """Each frame heard is the one that its counter names. Returns the counters that are missing."""
    heard = []
    for block in rig.heard(Samples):
        heard += range(block.first, block.first + len(block.counts))
        np.testing.assert_array_equal(
            block.counts, NOISE[heard[-len(block.counts) :], : block.channels]
        )
    assert len(heard) >= least
    return sorted(set(range(heard[-1])) - set(heard))


@pytest.mark.parametrize("board", BOARDS)
def test_samples_arrive_exactly(board):
    rig = streaming(recorder(board))
    assert assert_exact(rig, 100) == []
    identity = rig.ask(protocol.Identify())
    assert (identity.board, identity.cpu_hz) == (board, BOARDS[board].cpu_hz)
    assert (identity.rate_hz, identity.channels, identity.gain) == (1000, 8, 6)
    assert identity.virtual
    assert identity.classes == 0
    assert rig.armband.ads.registers[3] & 0x0C == 0x0C, "the right-leg drive is off"
    assert rig.armband.ads.registers[0x0D:0x0F] == [0xFF, 0xFF]


@pytest.mark.parametrize(("board", "rate"), [(FAMILIES[0], 250), (FAMILIES[1], 8000)])
@pytest.mark.slow
def test_slowest_and_fastest_rates_on_an_off_clock(board, rate):
    rig = Rig(recorder(board, rate, channels=3), Replay(NOISE))
    rig.armband.ads.clock_error = 0.025
    rig.tell(SetStreams(Streams.SAMPLES))
    rig.run(START_SECONDS + 0.15)
    assert rig.armband.ads.rate_hz == rate
    assert assert_exact(rig, rate // 10) == []


@pytest.mark.parametrize("chip_id", CHIP_NAMES)
def test_every_chip_of_the_family(chip_id):
    rig = streaming(recorder(rate_hz=250, channels=3), chip_id=chip_id)
    assert assert_exact(rig, 20) == []
    assert rig.armband.ads.registers[8] == 0x81, "an unused channel is left floating"


@pytest.mark.parametrize(
    ("chip_id", "state", "words"),
    [
        (None, FrontEndState.NO_CHIP, "no chip"),
        (0x3E, FrontEndState.ADS1299, "ADS1299"),
        (0x3C, FrontEndState.ADS1299, "ADS1299"),
        (0x49, FrontEndState.UNKNOWN_CHIP, "0x49"),
        (0x90, FrontEndState.TOO_FEW_CHANNELS, "ADS1294"),
    ],
)
def test_a_wrong_chip_is_named_and_a_right_one_is_found_later(chip_id, state, words):
    rig = streaming(recorder(), 0, chip_id=chip_id)
    health = rig.health()
    assert health.front_end == state
    assert words in describe_front_end(health.front_end, health.chip_id)
    assert not rig.heard(Samples)
    assert rig.ask(protocol.SetInput(Input.TEST_SIGNAL)).status == Status.NO_FRONT_END
    rig.armband.ads.chip_id = 0x92
    rig.run(0.5 + START_SECONDS)
    assert assert_exact(rig, 20) == []


@pytest.mark.parametrize("board", FAMILIES)
def test_inputs_stay_low_while_the_chip_may_have_no_supply(board):
    rig = Rig(recorder(board), chip_id=None)
    for seconds, high in ((0.05, False), (0.9, True), (0.2, False), (0.3, True)):
        rig.run(seconds)
        levels = rig.armband.chip.levels
        assert (levels["cs"], levels["reset"], levels["start"]) == (high, high, False)


def test_registers_are_read_back():
    rig = Rig(recorder())
    rig.armband.ads.forgetful = True
    rig.run(START_SECONDS)
    assert rig.health().front_end == FrontEndState.READ_BACK_FAILED


@pytest.mark.parametrize("board", FAMILIES)
def test_missed_edges_and_corrupt_frames_show_as_gaps(board):
    rig = streaming(recorder(board))
    ads = rig.armband.ads
    first_missed, ads.stuck = ads.conversions, True
    rig.run(0.003)
    ads.stuck = False
    rig.run(0.05)
    corrupt, ads.corrupt_frames = ads.conversions, 1
    rig.run(0.05)
    # The edge that comes late is not trusted either.
    assert assert_exact(rig, 150) == [*range(first_missed, first_missed + 4), corrupt]
    health = rig.health()
    assert (health.overruns, health.bad_frames, health.restarts) == (4, 1, 0)


def test_noise_on_drdy_adds_no_sample():
    rig = streaming(recorder())
    conversions = rig.armband.ads.conversions
    while rig.armband.ads.conversions == conversions:
        rig.run(0.0002)
    rig.armband.chip.data_ready()
    rig.run(0.05)
    assert assert_exact(rig, 150) == []


@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.parametrize(("fault", "value"), [("stuck", True), ("corrupt_frames", 40)])
def test_a_stalled_front_end_is_restarted(board, fault, value):
    rig = streaming(recorder(board))
    setattr(rig.armband.ads, fault, value)
    rig.run(0.04)
    stalled = rig.health()
    assert (stalled.front_end, stalled.restarts) == (FrontEndState.STALLED, 1)
    setattr(rig.armband.ads, fault, 0)
    rig.streamed.clear()
    rig.run(0.25)
    assert rig.health().front_end == FrontEndState.RUNNING
    assert 150 < rig.heard(Samples)[0].first - stalled.counter < 250, "the gap's length is wrong"


def test_lead_off_is_reported_by_channel_and_can_be_switched_off():
    for lead_off, expected in ((True, (0x81, 0x12)), (False, (0, 0))):
        rig = streaming(recorder() if lead_off else recorder(lead_off=False), 0)
        rig.armband.ads.lead_off_p, rig.armband.ads.lead_off_n = 0x81, 0x12
        rig.run(0.05)
        health = rig.health()
        assert (health.lead_off_p, health.lead_off_n) == expected
        assert rig.heard(Samples)[-1].lead_off == expected[0] | expected[1]


def test_levels_ignore_the_offset_and_railed_channels_are_marked():
    sine = np.sin(np.arange(1000) * 0.2 * np.pi + 0.3)
    counts = np.zeros((1000, 8), np.int32)
    counts[:, 0], counts[:, 1], counts[:, 2] = 5_000_000 + 1000 * sine, -(1 << 23), 40 * sine
    rig = Rig(recorder(), Replay(counts))
    rig.tell(SetStreams(Streams.HEALTH))
    rig.run(START_SECONDS + 0.3)
    health = rig.heard(protocol.Health)[-1]
    assert health.levels == pytest.approx([650, 0, 26, 0, 0, 0, 0, 0], rel=0.08)
    assert health.railed == 0b10


def test_the_test_signal_finds_a_dead_channel():
    rig = streaming(recorder(rate_hz=250, channels=3), 0)
    rig.armband.ads.dead_channels = 0b010
    result = rig.ask(protocol.SelfTest(analog=True))
    assert (result.core, result.tested_channels, result.failed_channels) == (0, 0b111, 0b010)
    wave = np.concatenate([b.counts for b in rig.heard(Samples) if b.input == Input.TEST_SIGNAL])
    assert set(wave[:, 0]) == {-20972, 20972}  # 1 mV
    rig.run(0.1)
    assert rig.heard(Samples)[-1].input == Input.ELECTRODES
    assert rig.health().overruns == 0


@pytest.mark.parametrize("board", ["nrf52840-dk", "stm32f407-discovery", "nucleo-f411re"])
@pytest.mark.parametrize("fault", ["crystal_works", "pll_works"])
def test_a_dead_oscillator_keeps_the_baud_rate_and_the_samples(board, fault):
    rig = Rig(recorder(board), Replay(NOISE))
    setattr(rig.armband.chip, fault, False)
    rig.armband.power_cycle()
    rig.tell(SetStreams(Streams.SAMPLES))
    rig.run(START_SECONDS + 0.05)
    assert assert_exact(rig, 40) == []
    slow = fault == "pll_works" and board != "nrf52840-dk"
    assert rig.ask(protocol.Identify()).cpu_hz == (16e6 if slow else BOARDS[board].cpu_hz)


def test_the_nrf52840_stays_open_to_a_debug_probe():
    assert Rig(recorder()).armband.chip.debug_port_open
