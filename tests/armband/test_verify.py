"""verify, profile and calibration against real firmware on the virtual armband, and in QEMU."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest

from edgeemg.armband import protocol as p
from edgeemg.armband.calibration import fingerprint, send_calibration, stored_calibration
from edgeemg.armband.link import Link
from edgeemg.armband.profile import profile_port
from edgeemg.armband.verify import verify_port
from edgeemg.boards.build import build_firmware
from edgeemg.boards.catalogue import BOARDS
from edgeemg.errors import InputError
from edgeemg.model.tables.scaling import Calibration
from edgeemg.target import stimuli as signals
from edgeemg.target.profile import profile
from edgeemg.virtual import wearer
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.verify import verify_board
from tests import models
from tests.support import cli

DK, F407 = "nrf52840-dk", "stm32f407-discovery"


@pytest.fixture(scope="module")
def model():
    return models.model("hudgins", 3, 500)


@cache
def image(model, board=DK):
    return build_firmware(model, BOARDS[board])


@pytest.fixture
def brief(monkeypatch):
    """Two of the hard signals, since emulating all ten takes seconds."""
    hard = signals.hard_signals
    for module in ("edgeemg.target.stimuli", "edgeemg.armband.profile"):
        monkeypatch.setattr(f"{module}.hard_signals", lambda model: hard(model)[1:3])


@pytest.fixture
def armband(model, brief, monkeypatch):
    armband = VirtualArmband(image(model))
    armband.link = lambda *arguments: Link(armband, "bench", lambda: armband.seconds)
    for module in ("verify", "profile"):
        monkeypatch.setattr(f"edgeemg.armband.{module}.connect", armband.link)
    return armband


def calibrated(model, seed=0):
    size, rng = model.input_count, np.random.default_rng(seed)
    weights = 1024 * np.eye(size) + rng.integers(-200, 200, (size, size))
    bias = rng.integers(-9999, 9999, size, dtype=np.int32)
    return replace(model, calibration=Calibration(weights.astype(np.int16), bias, 10))


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.slow
def test_each_board_decides_as_the_reference_does(model, board, brief):
    result = verify_board(model, None, board)
    assert (result.failure, result.classes_missed) == (None, ())
    assert result.hops > 24 + 2 * 4
    assert result.stages == ("inputs", "scores", "decisions", "probabilities")


def test_a_board_that_reads_one_sample_wrong_fails_at_that_hop(model, brief, monkeypatch):
    replay = wearer.Replay

    def spoilt(counts):
        counts = counts.copy()
        counts[model.window_frames + 3, 1] ^= 1 << 15
        return replay(counts)

    monkeypatch.setattr("edgeemg.virtual.verify.Replay", spoilt)
    first = verify_board(model, None, DK).first_mismatch
    assert (first.stage, first.hop, first.item) == ("inputs", 2, "CRC-32")


def test_a_board_that_loses_a_frame_fails(model, brief, monkeypatch):
    def glitching(*arguments):
        armband = VirtualArmband(*arguments)
        read = armband.read

        def read_and_glitch(size):
            if armband.seconds > 1.55 and not hasattr(armband, "glitched"):
                armband.glitched = armband.ads.corrupt_frames = 1
            return read(size)

        armband.read = read_and_glitch
        return armband

    monkeypatch.setattr("edgeemg.virtual.verify.VirtualArmband", glitching)
    assert "withdrawn (gap)" in verify_board(model, None, DK).failure


def test_another_model_is_refused(armband):
    other = models.model("hudgins", 3, 500, ("rest", "fist"))
    for use in (verify_port, profile_port):
        with pytest.raises(InputError, match="runs another model"):
            use(other, None, "bench")
    with pytest.raises(InputError, match="runs another model"):
        send_calibration(armband.link(), calibrated(other))


def test_a_stored_calibration_is_minded(model, armband):
    adapted = calibrated(model)
    unsent = verify_port(adapted, None, "bench")
    assert (unsent.first_mismatch.stage, "another calibration" in unsent.failure) == (
        "scores",
        True,
    )
    send_calibration(armband.link(), adapted)
    armband.power_cycle()
    assert verify_port(adapted, None, "bench").passed
    for wrong in (model, calibrated(model, seed=1)):
        with pytest.raises(InputError, match="stored calibration"):
            verify_port(wrong, None, "bench")
    send_calibration(armband.link(), model)
    assert stored_calibration(armband.link()) is None


def test_a_calibration_gets_through_a_line_that_loses_every_other_answer(model, armband):
    link, answers = armband.link(), count()
    poll = link.poll

    def lossy():
        packet = poll()
        return (
            None
            if packet and isinstance(packet.message, p.Ack) and next(answers) % 2 == 0
            else packet
        )

    link.poll = lossy
    send_calibration(link, calibrated(model))
    assert stored_calibration(link) == fingerprint(calibrated(model))


def test_a_wrong_test_signal_fails_verification(model, armband, monkeypatch):
    request = Link.request

    def faulty(link, command, answer, slow=False):
        found = request(link, command, answer, slow)
        return replace(found, failed_channels=4) if answer is p.SelfTestResult else found

    monkeypatch.setattr(Link, "request", faulty)
    assert "test signal is wrong on channels 3" in verify_port(model, None, "bench").failure


def test_a_virtual_armbands_cycles_are_estimates_near_the_profilers(model, armband):
    result = profile_port(model, None, "bench")
    assert (result.cycles_source, result.clock_mhz) == ("estimated", 64)
    assert result.mean_cycles_per_hop == pytest.approx(profile(model).mean_cycles_per_hop, rel=0.3)


@pytest.mark.skipif(not shutil.which("qemu-system-arm"), reason="qemu-system-arm is not installed")
@pytest.mark.slow
def test_the_stm32f407_image_boots_and_verifies_in_qemu(model, tmp_path):
    """An emulator that we did not write. The firmware's USART2 is its second serial port."""
    model.save(path := tmp_path / "model.emg")
    image(model, F407).save(tmp_path)
    command = (
        "qemu-system-arm -M netduinoplus2 -display none -monitor none -serial null -serial pty"
    )
    with subprocess.Popen(
        [*command.split(), "-kernel", tmp_path / "firmware.elf"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as qemu:
        try:
            port = re.search(r"/dev/\S+", qemu.stdout.readline())[0]
            outcome = cli("verify", path, "--port", port, "--json")
            assert outcome.json["mismatches"] == 0
            assert outcome.json["hops"] >= 88
            assert "no chip answers" in outcome.err
            cli("profile", path, "--port", port).assert_refused("cycle counter", "reads 0")
        finally:
            qemu.kill()


def test_the_cycle_counter_outlives_a_probe_that_disconnects(model, armband):
    """pyOCD's last act, after the reset that ends a flash, is to clear DEMCR."""
    armband.run(0.05)
    assert armband.chip.values[0xE000EDFC]
    armband.chip.values[0xE000EDFC] = 0
    assert profile_port(model, None, "bench").cycles_per_hop > 0
