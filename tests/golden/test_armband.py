"""Armbands in the field keep their calibration, and old hosts and firmware still talk to new."""

import gzip
import json
from dataclasses import replace

import pytest

from bench.armband.rig import Rig
from edgeemg.armband import framing, protocol
from edgeemg.boards.catalogue import BOARDS
from tests import models
from tests.firmware.images import FAMILIES, assert_reference_decisions, image
from tests.golden.armband import (
    CALIBRATION,
    CAPTURES,
    HERE,
    converse,
    fields,
    flash_file,
    model,
    quick_models,
)
from tests.golden.make import probe

# These depend on the firmware's speed, or on its release.
UNSTABLE = {"Samples", "PackedSamples", "Health", "Description"}


@pytest.mark.parametrize("board", FAMILIES)
def test_a_stored_calibration_is_used_by_a_new_image(board, tmp_path):
    file = tmp_path / "flash"
    file.write_bytes(gzip.decompress(flash_file(board).read_bytes()))
    rig, counts = Rig(image(board, model()), chip_id=None, flash_file=file), probe(2)[:400]
    decisions = rig.inject(counts)
    assert_reference_decisions(decisions, replace(model(), calibration=CALIBRATION), counts)
    with pytest.raises(AssertionError):
        assert_reference_decisions(decisions, model(), counts)


def test_a_stored_quick_calibration_is_used_by_a_new_image(tmp_path):
    flashed, calibrated = quick_models()
    file = tmp_path / "flash"
    file.write_bytes(gzip.decompress(flash_file(FAMILIES[0], 2).read_bytes()))
    rig = Rig(image(FAMILIES[0], flashed), chip_id=None, flash_file=file)
    counts = models.counts(flashed, 2 * flashed.window_frames)
    decisions = rig.inject(counts)
    assert_reference_decisions(decisions, calibrated, counts)
    with pytest.raises(AssertionError):
        assert_reference_decisions(decisions, flashed, counts)


def test_calibrations_stay_where_they_were_stored():
    places = {
        "nrf52840-dk": range(0xEA000, 0xF4000),
        "xiao-nrf52840": range(0xEA000, 0xF4000),
        "stm32f407-discovery": range(0x0800_4000, 0x0800_C000),
        "nucleo-f411re": range(0x0800_4000, 0x0800_C000),
    }
    assert {name: BOARDS[name].calibration for name in places} == places


def captured(name):
    return (HERE / f"{name}.bin").read_bytes(), json.loads((HERE / f"{name}.json").read_text())


def test_every_kind_of_message_is_captured():
    kinds = {packet["message"] for name in CAPTURES for packet in captured(name)[1]}
    assert kinds == {
        kind.__name__.removesuffix("Message") for kind in protocol.Message.__subclasses__()
    }


@pytest.mark.parametrize("name", CAPTURES)
def test_a_capture_decodes_and_encodes_the_same(name):
    line, expected = captured(name)
    decoder = framing.Decoder()
    packets = decoder.feed(line)
    assert decoder.bad_packets == 0
    assert list(map(fields, packets)) == expected
    again = b"".join(framing.encode(message, sequence) for sequence, message in packets)
    assert pieces(again) == pieces(line)


@pytest.mark.parametrize("name", CAPTURES)
def test_a_new_image_answers_the_captured_commands_as_before(name):
    line, expected = captured(name)
    kinds = [message.kind for _, message in framing.Decoder().feed(line)]
    sent = [piece for piece, kind in zip(pieces(line), kinds, strict=True) if kind < 0x80]
    answered = converse([b"\0" + piece + b"\0" for piece in sent])
    assert stable(map(fields, framing.Decoder().feed(answered))) == stable(expected)


def pieces(line):
    return [piece for piece in line.split(b"\0") if piece]


def stable(packets):
    return [packet | {"cycles": 0} for packet in packets if packet["message"] not in UNSTABLE]
