import errno
import os
import subprocess
import sys
import zlib
from dataclasses import replace
from itertools import count
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
import serial
from cobs import cobs

from edgeemg.armband import link as links
from edgeemg.armband import protocol as p
from edgeemg.armband.description import describe, require_model
from edgeemg.armband.injection import inject
from edgeemg.armband.link import LinkError
from edgeemg.armband.port import may_boot, open_port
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
    with pytest.raises(LinkError, match=r"prints text.*record"):
        armband.link()
    assert armband.ticks < 30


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


def booting(listens, says=b""):
    """Like stk500v2: it starts the sketch five seconds after the last byte that it hears."""
    armband = ScriptedArmband()
    armband.starts = listens
    armband.say_bytes(says)

    def hears(command):
        if early := armband.ticks * 0.02 < armband.starts:
            armband.starts = armband.ticks * 0.02 + 5
        return not early

    armband.hears = hears
    return armband


@pytest.mark.parametrize(
    ("listens", "says", "most"),
    [(0, b"", 1.5), (1, b"", 1.5), (2, b"", 12), (0.3, b"load:0x3fff0030,len:1184\r\n" * 9, 1.5)],
)
def test_a_boot_loader_is_left_to_finish(listens, says, most):
    armband = booting(listens, says)
    link = links.Link(armband, "mega", lambda: armband.ticks * 0.02, boots=True)
    assert link.identity == armband.identity
    assert link.clock() < most


def test_a_debug_probe_is_asked_at_once(monkeypatch):
    found = [SimpleNamespace(device="COM3", vid=0x1366), SimpleNamespace(device="COM4", vid=0x2341)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
    assert list(map(may_boot, ["COM3", "COM4", "COM5"])) == [False, True, True]


@pytest.mark.parametrize(("sent", "most", "asked"), [(b"512\r\n", 0.6, 0), (b"\0\x80", 2, 1)])
def test_a_sketch_is_handed_over_soon_and_text_is_never_written_to(sent, most, asked):
    armband, written = ScriptedArmband(), []
    armband.write, armband.on_tick = written.append, lambda armband: armband.say_bytes(sent)
    with pytest.raises(links.StrangerError) as caught:
        links.Link(armband, "uno", lambda: armband.ticks * 0.02, boots=True, hands_over=True)
    assert (bool(written), armband.closed, caught.value.port) == (asked, False, armband)
    assert b"".join(data for _, data in caught.value.heard.reads).startswith(sent * 10)
    assert armband.ticks * 0.02 < most


@pytest.mark.parametrize("pulled", [False, True])
def test_another_reader_is_told_from_a_pulled_cable(pulled):
    master, slave = os.openpty()
    name = os.ttyname(slave)
    with open_port(name, 9600) as port, subprocess.Popen(["sleep", "60"], stdin=slave) as other:
        os.write(master, b"1")
        if pulled:
            os.close(master)
        # The other program takes the byte between select() and read().
        with (
            mock.patch("os.read", return_value=b""),
            pytest.raises(OSError, match="no data") as caught,
        ):
            port.read(1)
        said = str(links.port_failure(name, name, port, caught.value))
        other.kill()
    for descriptor in (slave,) if pulled else (slave, master):
        os.close(descriptor)
    assert ("Check its cable" in said, "Another program is reading" in said) == (pulled, not pulled)
    assert pulled or sys.platform != "linux" or said.endswith("open too: sleep.")
