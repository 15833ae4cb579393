import errno
import os
import zlib
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
import serial
from cobs import cobs

from edgeemg.armband import link as links
from edgeemg.armband import protocol as p
from edgeemg.armband.description import describe, require_model
from edgeemg.armband.injection import inject
from edgeemg.armband.link import LinkError
from edgeemg.armband.port import open_port
from edgeemg.errors import InputError
from tests.armband.scripted import ScriptedArmband
from tests.support import cli


@pytest.fixture
def pty():
    master, slave = os.openpty()
    yield os.ttyname(slave)
    os.close(master)
    os.close(slave)


def every(nth, kind):
    """A filter that loses every nth message of a kind."""
    seen = count(1)
    return lambda message: not isinstance(message, kind) or next(seen) % nth != 0


def test_a_missing_port_is_named(tmp_path):
    cli("monitor", "--port", tmp_path / "tty").assert_refused("tty", "does not exist", "simulate")


def test_a_file_is_not_a_port_and_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("mine")
    for path in (tmp_path, tmp_path / "notes"):
        cli("monitor", "--port", path).assert_refused("not a serial port")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_busy_port_is_named(pty):
    with serial.Serial(pty, exclusive=True):
        cli("monitor", "--port", pty).assert_refused(pty, "another program")


@pytest.mark.parametrize("baud", [0, -5, 2**40])
def test_an_impossible_baud_rate_is_refused(pty, baud):
    cli("monitor", "--port", pty, "--baud", baud).assert_refused("--baud")


def test_a_silent_port_gives_up_and_makes_no_folder(pty, monkeypatch, tmp_path):
    monkeypatch.setattr(links, "PATIENCE_SECONDS", 0.2)
    cli("record", "--port", pty, "-o", tmp_path / "out").assert_refused(pty, "sent nothing")
    assert not (tmp_path / "out").exists()


def test_another_device_is_told_from_silence():
    armband = ScriptedArmband()
    armband.hears = lambda command: False
    armband.on_tick = lambda armband: armband.say_bytes(b"$GPGGA,\0\x1b[2J")
    with pytest.raises(LinkError, match="bytes, but nothing that an armband sends"):
        armband.link()
    assert armband.closed


def test_a_port_that_prints_numbers_is_named_at_once():
    armband = ScriptedArmband()
    armband.hears = lambda command: False
    armband.on_tick = lambda armband: armband.say_bytes(b"512\t498\r\n")
    with pytest.raises(LinkError, match=r"prints text.*--rate"):
        armband.link()
    assert armband.ticks < 10


def test_a_pseudo_terminal_that_refuses_the_rate_is_opened_at_a_usual_one(pty, monkeypatch):
    def as_on_macos(port, baud):
        raise OSError(errno.ENOTTY, "Inappropriate ioctl for device")

    monkeypatch.setattr(serial.Serial, "_set_special_baudrate", as_on_macos)
    monkeypatch.setattr(serial.Serial, "BAUDRATE_CONSTANTS", {})
    monkeypatch.delattr("termios.B1000000", raising=False)
    with open_port(pty, 1_000_000) as port:
        assert port.baudrate == 115200


def test_with_no_baud_given_an_arduinos_is_found(monkeypatch):
    armband = ScriptedArmband()
    monkeypatch.setattr(
        links, "open_port", lambda name, baud: setattr(armband, "baud", baud) or armband
    )
    monkeypatch.setattr(links, "change_baud", lambda port, baud: setattr(port, "baud", baud))
    armband.hears = lambda command: armband.baud == 115200
    assert links.connect("COM5").identity == armband.identity
    assert armband.baud == 115200


def test_another_protocol_version_is_named_at_once():
    body = bytes([2, 0x80, 1, 1, 1, 2, 0, 0, 0])
    armband = ScriptedArmband()
    armband.hears = lambda command: False
    armband.say_bytes(cobs.encode(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0")
    with pytest.raises(LinkError, match=r"version 2 of the protocol.*version 1"):
        armband.link()
    assert armband.ticks < 5


@pytest.mark.parametrize(
    "field", [{"channels": 0}, {"channels": 65}, {"rate_hz": 2**31}, {"gain": 0}, {"cpu_hz": 0}]
)
def test_an_impossible_identity_is_refused(field):
    with pytest.raises(LinkError, match="the impossible"):
        ScriptedArmband(**field).link()


def test_lost_commands_and_answers_are_asked_for_again():
    armband = ScriptedArmband(labels=("rest", "a long name, in several parts of the description"))
    armband.hears, armband.says = every(2, p.Message), every(3, p.Message)
    assert describe(armband.link()).labels[1].endswith("of the description")


def test_streams_that_an_earlier_program_left_on_are_stopped():
    armband = ScriptedArmband()
    armband.streams = p.Streams.SAMPLES
    armband.tick()
    assert armband.link().receive(1.0) is None


def test_a_refusal_gives_the_numbers():
    armband = ScriptedArmband()
    link = armband.link()
    armband.answer = lambda command: p.Ack(command.kind, p.Status.TOO_FAST, 612345)
    with pytest.raises(InputError, match="need 612345 baud"):
        link.set_streams(p.Streams.SAMPLES)


@pytest.mark.parametrize(
    "text", [b"", b"{", b"[]", b"\xff", b'{"labels": ["one"]}', b'{"labels": [1, 2]}', b"[" * 5000]
)
def test_a_damaged_description_is_refused(text):
    armband = ScriptedArmband()
    armband.description = text
    with pytest.raises(LinkError, match="damaged description"):
        describe(armband.link())


def test_another_model_and_no_model_are_told_apart():
    with pytest.raises(InputError, match="another model"):
        require_model(ScriptedArmband().link(), b"x" * 16)
    with pytest.raises(InputError, match="recording-only"):
        require_model(ScriptedArmband(labels=(), digest=bytes(16)).link(), b"x" * 16)


def test_a_missing_chip_is_named():
    armband = ScriptedArmband()
    armband.health = replace(armband.health, front_end=p.FrontEndState.NO_CHIP)
    with pytest.raises(LinkError, match="no chip answers"):
        armband.link().require_front_end()


COUNTS = np.arange(2 * 1010).reshape(-1, 2)


@pytest.mark.parametrize("first", [0, 2**32 - 30])
@pytest.mark.parametrize("lost", ["blocks", "acks"])
def test_injected_frames_arrive_once_and_in_order_over_a_lossy_line(lost, first):
    armband = ScriptedArmband()
    link = armband.link()
    if lost == "blocks":
        armband.hears = every(17, p.InjectSamples)
    else:
        armband.says = every(4, p.Ack)
    assert len(inject(link, COUNTS, 51, first)) == 51
    assert np.array_equal(np.concatenate(armband.injected), COUNTS)
    assert armband.commands[-1] == p.InjectEnd()


@pytest.mark.parametrize("damaged", [{7}, set(range(7, 200, 10))])
def test_a_decision_that_the_line_damages_is_never_left_out(damaged):
    armband, seen = ScriptedArmband(), count()
    link = armband.link()

    def damage(message):
        if isinstance(message, p.DecisionMessage) and next(seen) in damaged:
            armband.say_bytes(b"\x05noise\0")
            return False
        return True

    armband.says = damage
    if len(damaged) == 1:
        assert len(inject(link, COUNTS, 51)) == 51
    else:
        with pytest.raises(LinkError, match="damages too many packets"):
            inject(link, COUNTS, 51)


def test_injection_gives_up_on_an_armband_that_stops():
    armband = ScriptedArmband()
    link = armband.link()
    armband.hears = lambda command: len(armband.injected) < 5
    with pytest.raises(LinkError, match=r"silent for 15 s.*MSDDisable"):
        inject(link, COUNTS, 51)
