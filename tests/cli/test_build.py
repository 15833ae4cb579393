import json
from dataclasses import replace
from functools import partialmethod
from pathlib import Path

import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband.protocol import FrontEndState
from edgeemg.boards.catalogue import BOARDS
from edgeemg.boards.image import load_image
from edgeemg.data.dataset import Dataset
from edgeemg.training.train import train
from tests import models
from tests.firmware.images import small_model
from tests.support import cli

DK = "nrf52840-dk"


@pytest.fixture
def build(tmp_path):
    def run(*options, model=None, board=DK):
        source = []
        if model is not None:
            source = [tmp_path / "model.emg"]
            model.save(source[0])
        outcome = cli("build", *source, "--board", board, "-o", tmp_path / "out", *options)
        assert (tmp_path / "out").exists() == (outcome.status == 0)
        return outcome

    return run


def retrained(**changes):
    return train(Dataset([replace(r, **changes) for r in models.dataset(2).recordings]), "hudgins")


def test_a_model_is_built_and_described(build):
    outcome = build("--json", model=small_model(), board="xiao-nrf52840")
    result = outcome.json
    assert [file[-3:] for file in result["files"]] == ["elf", "hex", "bin", "uf2"]
    assert result["digest"] == small_model().digest.hex()
    assert result["cycles_source"] == "estimated"
    assert 0 < result["cpu_load"] < 0.05
    assert "Warning" not in outcome.err


@pytest.mark.parametrize(
    ("board", "pins"),
    [
        (DK, "drdy=p0.4,cs=P1.02,sck=P0.27,tx=P1.05,reset=none,start=none"),
        ("nucleo-f411re", "drdy=PB12,sck=PB3,miso=PB4,mosi=PB5,tx=PA9,rx=PA10,led=PA5"),
    ],
)
def test_moved_pins_work(build, board, pins):
    result = build("--rate", 1000, "--pin", pins, "--baud", 460800, "--json", board=board).json
    assert result["pins"]["drdy"] in ("P0.04", "PB12")
    rig = Rig(load_image(result["files"][1]))
    rig.run(START_SECONDS)
    assert rig.health().front_end == FrontEndState.RUNNING


@pytest.mark.parametrize(
    ("board", "options", "words"),
    [
        ("uno", [], ["uno", DK]),
        (DK, ["--rate", 1002], ["1002 Hz", "2000"]),
        (DK, ["--rate", "nan"], ["nan Hz"]),
        (DK, ["--channel-count", 9], ["9 channels", "1 to 8"]),
        (DK, ["--baud", 12345], ["12345", "115200"]),
        (DK, ["--pin", "drdy"], ["--pin"]),
        (DK, ["--pin", "drdy=PA1"], ["PA1", "P1.15"]),
        (DK, ["--pin", "drdy=none"], ["drdy needs a pin"]),
        (DK, ["--pin", "drdy=P1.12"], ["both cs and drdy"]),
        (DK, ["--pin", "drdy=P0.09"], ["NFC"]),
        (DK, ["--pin", "dry=P1.01"], ["dry", "spelling"]),
        (DK, ["--pin", "cs=P1.01", "--pin", "cs=P1.02"], ["once"]),
        (DK, ["--actuator", "hook.c"], ["recording-only"]),
        ("nucleo-f411re", ["--pin", "sck=PA4"], ["PA5 or PB3"]),
        ("nucleo-f411re", ["--pin", "tx=PA9"], ["different USARTs"]),
        ("nucleo-f411re", ["--pin", "cs=PA13"], ["debug port"]),
        ("stm32f407-discovery", ["--pin", "tx=PA9,rx=PA10"], ["PA9", "VBUS"]),
        ("stm32f407-discovery", ["--pin", "tx=PA1"], ["Use PA2 or PB6 or PD5"]),
        ("stm32f407-discovery", ["--pin", "rx=PB7"], ["PB6 and PB7"]),
        ("xiao-nrf52840", ["--pin", "cs=P0.14"], ["battery"]),
        (DK, ["--front-end", "ads1292"], ["ads1292", "ads1299-4"]),
        (DK, ["--front-end", "adc"], ["--format arduino"]),
        (DK, ["--front-end", "ads1299-6", "--channel-count", 7], ["ADS1299-6", "1 to 6"]),
    ],
)
def test_bad_options_are_refused(build, board, options, words):
    build("--rate", 1000, *options, board=board).assert_refused(*words)


def test_models_that_the_ads1298_cannot_feed_are_refused(build):
    build().assert_refused("MODEL", "--rate")
    build(model=models.model("hudgins", 10)).assert_refused("10 channels", "--channels 1-8")
    build(model=retrained(rate_hz=1926.0)).assert_refused("1926 Hz", "2000")
    build(model=retrained(envelope=True)).assert_refused("envelope")
    build("--rate", 2000, model=small_model()).assert_refused("2000", "1000")


@pytest.mark.parametrize("pin", ["motor=PA15", "motor=PB4", "motor=PC13", "led=PA15"])
def test_a_pin_that_a_reset_turns_on_drives_no_actuator(build, tmp_path, pin):
    (tmp_path / "hook.c").touch()
    options = ("--actuator", tmp_path / "hook.c", "--pin", pin)
    build(*options, model=small_model(), board="nucleo-f411re").assert_refused("pulled up")


def test_an_actuator_reaches_the_compiler_byte_for_byte(build, tmp_path, monkeypatch):
    """With Windows' line ends and translation, and a string that is not UTF-8."""
    source = (
        b'#include "app/actuator.h"\r\n#define BODY \\\r\n (void)decision;\r\n'
        b'typedef char one_byte[sizeof "\xb5" == 2 ? 1 : -1];\r\n'
        b"void actuator_update(const emg_decision_t *decision) { BODY }\r\n"
    )
    (tmp_path / "hook.c").write_bytes(source + f"/* {tmp_path} */".encode())  # never cached
    monkeypatch.setattr(Path, "write_text", partialmethod(Path.write_text, newline="\r\n"))
    assert build("--actuator", tmp_path / "hook.c", model=small_model()).status == 0


def test_warnings(build):
    assert "RESET tied high" in build("--rate", 1000, "--pin", "reset=none").err
    assert "scale is not the ADS1298's" in build(model=retrained(unit=None)).err
    slow = build("--rate", 1000, "--baud", 115200).err
    assert "cannot record" in slow
    assert "8 channels at 500 Hz or 4 channels at 1000 Hz would fit" in " ".join(slow.split())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"code": range(10_000)}, "bytes of flash, and the board has 10,000"),
        ({"ram": range(0x20000008, 0x20000008 + 20_000)}, "bytes of RAM, and the board has 20,000"),
        ({"cpu_hz": 500_000}, "due every 50 ms"),
    ],
)
def test_a_misfit_fails_with_the_numbers(build, monkeypatch, change, words):
    monkeypatch.setitem(BOARDS, DK, replace(BOARDS[DK], **change))
    outcome = build("--json", model=small_model())
    assert outcome.status == 1
    assert words in outcome.err
    assert json.loads(outcome.out)["fits"] is False


def test_the_ring_shrinks_before_a_model_is_refused(build, monkeypatch):
    roomy = build("--json", model=small_model()).json["ram_bytes"]
    monkeypatch.setitem(BOARDS, DK, replace(BOARDS[DK], ram=BOARDS[DK].ram[: roomy - 1]))
    assert build("--json", model=small_model()).json["ram_bytes"] < roomy


def test_a_broken_actuator_is_named_with_its_line(build, tmp_path):
    hook = tmp_path / "hand.c"
    build("--actuator", hook, model=small_model()).assert_refused("hand.c")
    hook.write_text('#include "app/actuator.h"\nint x = y;\n')
    build("--actuator", hook, model=small_model()).assert_refused("hand.c:2")
    hook.write_text("int x;\n")
    build("--actuator", hook, model=small_model()).assert_refused("hand.c", "actuator_update")
