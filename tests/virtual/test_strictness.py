"""The virtual armband must object to the mistakes that real hardware would punish."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import protocol
from edgeemg.boards import application
from edgeemg.boards import build as firmware
from edgeemg.boards.catalogue import BOARDS
from edgeemg.sources import FIRMWARE
from edgeemg.virtual.ads129x import Ads129x
from edgeemg.virtual.errors import ObjectionError, PowerCutError
from edgeemg.virtual.flash import Flash
from edgeemg.virtual.wearer import Wearer
from tests.firmware.images import recorder, small_model

SDATAC, RDATAC, START, RESET = b"\x11", b"\x10", b"\x08", b"\x06"
REFERENCE_ON = b"\x43\x00\xc0"
COLD_START = [1.0, SDATAC, RESET, 1e-5, SDATAC]


def drive(steps, chip_id=0x92):
    """Bytes are sent with sound timing; a number is a wait. Returns the last answer."""
    cpu = SimpleNamespace(now=0.0, at=lambda *arguments, **options: None)
    ads, answer = Ads129x(cpu, Wearer(), chip_id), None
    for step in steps:
        if isinstance(step, float):
            cpu.now += step
        elif isinstance(step, bytes):
            ads.set_pin("cs", False)
            answer = ads.transfer(step, 2e6, 1)
            cpu.now += 4e-6 * len(step) + 2.2e-6
            ads.set_pin("cs", True)
            cpu.now += 1.2e-6
        else:
            step(ads)
    return answer


def select(ads):
    ads.set_pin("cs", False)


def reset_pin(level):
    return lambda ads: ads.set_pin("reset", level)


def test_the_data_sheets_sequence_is_accepted():
    assert drive([0.14, SDATAC, b"\x20\x03\0\0\0\0"])[2:] == b"\x92\x06\x40\x40"
    assert drive([*COLD_START, REFERENCE_ON, 0.15, START, b"\x23\0\0"])[2] == 0xC0


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([0.1, SDATAC], "power-up"),
        ([0.01, reset_pin(True)], "RESET was high before the supplies"),
        ([0.01, lambda ads: ads.set_pin("cs", True)], "CS was high before the supplies"),
        ([reset_pin(False), 0.1, reset_pin(True), 0.1, SDATAC], "power-up"),
        ([0.1, reset_pin(True), reset_pin(False), 0.01, reset_pin(True)], "before it had powered"),
        ([0.14, b"\x20\0\0"], "without SDATAC"),
        ([0.14, SDATAC, RESET, SDATAC], "reset"),
        ([0.14, SDATAC, RESET, 1e-5, b"\x20\0\0"], "without SDATAC"),
        ([0.14, SDATAC, START], "reference"),
        ([0.26, SDATAC, RESET, 1e-5, SDATAC, REFERENCE_ON, 1.0, START], "VCAP1"),
        ([0.14, SDATAC, REFERENCE_ON, 0.1, START], "reference"),
        ([0.14, SDATAC, b"\x43\x00\x80"], "reserved"),
        ([0.14, SDATAC, b"\x41\x00\x96"], "reserved"),
        ([0.14, SDATAC, b"\x41\x00\x87"], "forbidden rate"),
        ([0.14, SDATAC, b"\x45\x00\x70"], "forbidden gain"),
        ([0.14, SDATAC, b"\x43\x00\xe0"], "5 V"),
        ([0.14, SDATAC, b"\x40\x00\x92"], "read-only"),
        ([0.14, SDATAC, b"\xff"], "not a command"),
        ([0.14, select, lambda ads: ads.transfer(SDATAC, 2e6, 0)], "mode 1"),
        ([0.14, select, lambda ads: ads.transfer(SDATAC, 24e6, 1)], "20 MHz"),
        ([0.14, SDATAC, select, lambda ads: ads.transfer(b"\x20\0\0", 8e6, 1)], "too soon"),
        (
            [0.14, select, lambda a: (a.transfer(SDATAC, 2e6, 1), a.set_pin("cs", True))],
            "CS rose",
        ),
        (
            [*COLD_START, REFERENCE_ON, 0.15, START, RDATAC, 0.01795, bytes(27)],
            "next conversion",
        ),
    ],
)
def test_the_ads1298_objects(steps, words):
    with pytest.raises(ObjectionError, match=words):
        drive(steps)


def test_the_ads1299_resets_to_its_own_values():
    assert drive([0.14, SDATAC, b"\x20\x05" + bytes(6)], 0x3E)[2:].hex() == "3e96c0600061"


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([b"\x41\x00\x84"], "reserved"),  # this and the next three suit an ADS1298
        ([b"\x42\x00\x11"], "reserved"),
        ([b"\x43\x00\xcc"], "reserved"),
        ([b"\x43\x00\xec", b"\x44\x00\x03", b"\x4f\x00\x01", 0.15, START], "not set to DC"),
        ([b"\x44\x00\x08"], "microamperes"),
        ([b"\x41\x00\x97"], "forbidden rate"),
        ([b"\x45\x00\x70"], "forbidden gain"),
        ([b"\x45\x00\x58"], "SRB2"),
        ([b"\x49\x00\x50"], "channel the chip lacks"),
        ([b"\x58\x00\x00"], "past the last"),
        ([b"\x43\x00\xec", 0.1, START], "reference"),
    ],
)
def test_the_ads1299_objects(steps, words):
    with pytest.raises(ObjectionError, match=words):
        drive([*COLD_START, *steps], 0x3C)


def altered(monkeypatch, tmp_path, file, old, new):
    copy = shutil.copytree(FIRMWARE, tmp_path / "firmware")
    text = (copy / file).read_text()
    assert old in text
    (copy / file).write_text(text.replace(old, new))
    monkeypatch.setattr(application, "FIRMWARE", copy)


@pytest.mark.parametrize(
    ("board", "file", "old", "new", "words"),
    [
        ("nrf52840-dk", "ports/nrf52840/port.c", "BIT(SPIM2_CONFIG_CPHA_AT)", "0", "mode 1"),
        (
            "nrf52840-dk",
            "drivers/ads129x/acquisition.c",
            "static uint8_t zeros",
            "static const uint8_t zeros",
            "outside RAM",
        ),
        ("xiao-nrf52840", "ports/cortex_m/cortex_m.c", "REG(VTOR) =", "(void)", "fault"),
        ("nucleo-f411re", "ports/stm32f4/clock.c", " || !slow_the_flash()", "", "wait states"),
        ("nucleo-f411re", "ports/stm32f4/pins.c", "SPEED_HIGH 2u", "SPEED_HIGH 0u", "erratum"),
        ("nucleo-f411re", "ports/stm32f4/uart.c", "clock_apb1_hz", "clock_apb2_hz", "baud"),
        ("nucleo-f411re", "ports/stm32f4/uart.c", "clock_enable(DMA_CLOCK);", "", "clock is off"),
    ],
)
def test_a_bug_in_the_firmware_is_caught(monkeypatch, tmp_path, board, file, old, new, words):
    altered(monkeypatch, tmp_path, file, old, new)
    image = firmware.build_firmware(None, BOARDS[board], firmware.BuildOptions(rate_hz=1000))
    with pytest.raises(ObjectionError, match=words):
        Rig(image).run(START_SECONDS)


def test_an_interrupt_handler_in_flash_loses_samples_during_an_erase(monkeypatch, tmp_path):
    altered(
        monkeypatch,
        tmp_path,
        "ports/nrf52840/port.c",
        "RAM_CODE static void on_d",
        "static void on_d",
    )
    rig = Rig(firmware.build_firmware(small_model(), BOARDS["nrf52840-dk"]))
    rig.run(START_SECONDS)
    rig.tell(protocol.CalibrationBegin(small_model().digest, 8, 12))
    rig.run(0.02)
    assert rig.health().overruns > 400


def test_flash_only_clears_bits_and_tears_when_cut():
    flash, area = Flash(recorder()), recorder().board.calibration
    flash.program(area.start, 0xFFFF00F0)
    flash.program(area.start, 0x0FFFFF3C)
    assert flash.read(area.start, 4) == (0x0FFF0030).to_bytes(4, "little")
    flash.cut_power(0, 0.5)
    with pytest.raises(PowerCutError):
        flash.erase(area.start, 4096)
    assert 14 < np.unpackbits(np.frombuffer(flash.read(area.start, 4), np.uint8)).sum() < 32
    flash.erase(area.start, 4096)
    assert set(flash.read(area.start, 4096)) == {0xFF}
    with pytest.raises(ObjectionError, match="outside the calibration"):
        flash.erase(0, 4096)
