"""The firmware's end of the serial protocol."""

import json
import shutil
import zlib

import numpy as np
import pytest
from cobs import cobs

from bench.armband.rig import START_SECONDS, Rig
from bench.fuzz.firmware_commands import build_fuzzer, fuzz
from edgeemg.armband import framing, protocol
from edgeemg.armband.protocol import Ack, Samples, SetStreams, Status, Streams
from edgeemg.virtual.wearer import Replay
from tests import models
from tests.firmware.images import FAMILIES, image, recorder, small_model
from tests.support import AWKWARD_LABELS


def framed(body):
    return b"\0" + cobs.encode(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0"


def assert_no_gap(rig):
    blocks = rig.heard(Samples)
    assert [b.first for b in blocks] == list(range(0, 20 * len(blocks), 20))
    assert len(blocks) > 10


@pytest.mark.parametrize("board", FAMILIES)
def test_garbage_at_full_speed_costs_no_sample_and_no_later_command(board):
    rig = Rig(recorder(board))
    rig.tell(SetStreams(Streams.SAMPLES))
    rig.run(START_SECONDS)
    half_a_command = framing.encode(protocol.Cue(b"fist"), 9)[:-3]
    rig.armband.write(np.random.default_rng(0).bytes(15000) + b"\xff" * 5000 + half_a_command)
    rig.run(0.25)
    health = rig.health()
    assert health.bad_commands > 40
    assert (health.overruns, health.dropped_messages) == (0, 0)
    assert_no_gap(rig)


@pytest.mark.parametrize("board", FAMILIES)
def test_commands_back_to_back_are_all_answered_round_the_ring(board):
    rig = Rig(recorder(board), chip_id=None)
    for sequence in range(1, 41):
        rig.armband.write(framing.encode(protocol.Cue(b"x" * (472 + sequence)), sequence))
    rig.run(0.25)
    assert rig.answers == [Ack(protocol.Cue.kind, Status.OK)] * 40


def test_a_host_that_stops_reading_loses_only_its_own_bytes():
    rig = Rig(image(), Replay(models.counts(small_model()), loop=True))
    rig.tell(SetStreams(Streams.SAMPLES | Streams.DECISIONS))
    rig.armband.line.host_buffer_bytes = 1000
    rig.run(START_SECONDS + 1.05)
    rig.run(0.1)
    health = rig.health()
    assert rig.decoder.bad_packets == 1
    assert (health.overruns, health.fault) == (0, protocol.Fault.NONE)
    assert rig.decisions()[-1].frame == rig.decisions()[-1].counter > 1000


def test_a_flood_of_questions_does_not_stall_acquisition():
    rig = Rig(recorder())
    rig.run(START_SECONDS)
    rig.armband.write(framing.encode(protocol.Describe(), 7) * 300)
    rig.run(1.8)
    assert len(rig.answers) == 300
    assert rig.health().overruns == 0


def test_a_stream_too_fast_for_the_line_is_refused_and_one_that_just_fits_is_whole():
    rig = Rig(recorder(baud=115200, channels=3))
    everything = rig.ask(SetStreams(Streams.SAMPLES | Streams.HEALTH))
    assert (everything.status, everything.value) == (Status.TOO_FAST, 123883)
    assert rig.ask(SetStreams(Streams.SAMPLES)).status == Status.TOO_FAST
    rig.run(START_SECONDS + 0.1)
    assert not rig.streamed

    rig = Rig(recorder(FAMILIES[1], 8000, channels=3))
    assert 0.9 < rig.ask(SetStreams(Streams.SAMPLES)).value / 1e6 <= 1
    rig.run(START_SECONDS + 0.5)
    assert rig.health().dropped_messages == 0
    assert_no_gap(rig)


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (b"\x02\x01\x05", Status.BAD_VERSION),
        (b"\x01\x00\x05", Status.UNKNOWN_COMMAND),
        (b"\x01\x7f\x05", Status.UNKNOWN_COMMAND),
        (b"\x01\x03\x05", Status.BAD_ARGUMENT),
        (b"\x01\x03\x05\x80", Status.BAD_ARGUMENT),
        (b"\x01\x06\x05\x03", Status.BAD_ARGUMENT),
        (b"\x01\x02\x05\xff\xff\xff\xff", Status.BAD_ARGUMENT),
        (b"\x01\x08\x05\0\0\0\0", Status.NO_MODEL),
        (b"\x01\x09\x05\0\0\0\0" + bytes(24), Status.WRONG_STATE),
        (b"\x01\x09\x05\0\0\0\0" + bytes(23), Status.BAD_ARGUMENT),
        (b"\x01\x80\x05\x01\0\0\0\0\0", None),
        (b"\x01\x07\x05" + bytes(513), None),
    ],
)
def test_bad_commands(body, status):
    rig = Rig(recorder(), chip_id=None)
    rig.armband.write(framed(body))
    rig.run(0.02)
    assert [answer.status for answer in rig.answers] == ([] if status is None else [status])


def test_a_long_description_keeps_awkward_labels():
    labels = (*AWKWARD_LABELS[:3], AWKWARD_LABELS[3] * 60 + "??/")
    model = models.model("hudgins", 2, labels=labels)
    rig, text = Rig(image(model=model), chip_id=None), b""
    while (part := rig.ask(protocol.Describe(len(text)))).data:
        text += part.data
    assert len(text) == part.total > 2 * protocol.MAX_PAYLOAD
    assert json.loads(text)["labels"] == list(model.labels)
    assert rig.ask(protocol.Identify()).digest == model.digest


def test_a_cue_lights_the_led_unless_it_is_the_actuators():
    rig = Rig(recorder(FAMILIES[1]), chip_id=None)
    for label in (b"fist", b""):
        rig.tell(protocol.Cue(label))
        assert rig.armband.chip.levels["led"] == bool(label)
    rig = Rig(image(FAMILIES[1]), chip_id=None)
    rig.tell(protocol.Cue(b"fist"))
    assert rig.armband.chip.levels["led"] is False


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang's libFuzzer")
@pytest.mark.slow
def test_a_short_seeded_fuzz_under_sanitizers(tmp_path):
    result = fuzz(build_fuzzer(small_model(), tmp_path), seed=1, runs=3000)
    assert result.passed, result.output
    assert result.edges > 400
