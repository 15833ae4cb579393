"""The calibration that the armband keeps in flash."""

import struct
import zlib
from dataclasses import replace

import pytest

from bench.armband.rig import START_SECONDS, Rig, random_calibration
from edgeemg.armband import protocol
from edgeemg.armband.protocol import Fault, SetStreams, Status, Stored, Streams
from edgeemg.model.tables.scaling import Calibration
from edgeemg.virtual.wearer import Replay
from tests import models
from tests.firmware.images import FAMILIES, assert_reference_decisions, image, small_model
from tests.firmware.power_cuts import survive_cuts

SIZE = 8


def data(seed=0):
    return protocol.calibration_bytes(*random_calibration(SIZE, seed)[:2])


def calibrated(seed=0):
    weights, bias, shift = random_calibration(SIZE, seed)
    return replace(small_model(), calibration=Calibration(weights=weights, bias=bias, shift=shift))


def stored(rig):
    status = rig.ask(protocol.GetCalibration())
    return status.stored, status.crc


def assert_decides_as(rig, model):
    counts = models.counts(model, 300)
    assert_reference_decisions(rig.inject(counts), model, counts)


@pytest.mark.parametrize("board", FAMILIES)
def test_a_calibration_is_used_kept_replaced_and_cleared(board):
    rig = Rig(image(board), chip_id=None)
    assert rig.ask(protocol.GetCalibration()).max_size >= 89
    for seed in range(3):
        rig.upload(SIZE, 12, data(seed))
        assert_decides_as(rig, calibrated(seed))
    rig.tell(protocol.CalibrationCommit(zlib.crc32(data(2))))  # as if the answer had been lost
    rig.armband.power_cycle()
    assert rig.ask(protocol.SelfTest()).core == 0
    assert_decides_as(rig, calibrated(2))
    with pytest.raises(AssertionError):
        assert_decides_as(rig, small_model())
    rig.tell(protocol.CalibrationClear())
    assert_decides_as(rig, small_model())
    rig.armband.power_cycle()
    assert stored(rig) == (Stored.NONE, 0)


@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.slow
def test_a_power_cut_at_every_flash_operation_leaves_the_old_or_the_new(board):
    outcomes = survive_cuts(image(board), SIZE, (0.5, 1.0))
    erases = 5 if board == "nrf52840-dk" else 1
    assert outcomes["replace"] == {"old": 2 * (erases + 40 + 11) - 1, "new": 1}
    assert outcomes["clear"] == {"old": 2 * (erases + 11) - 1, "new": 1}


@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.slow
def test_a_calibration_that_nearly_fills_its_slot(board):
    features = ("mav", "rms", "wl", "zc", "ssc", "wamp", "var", "iemg", "mwl", "drms", "kurtosis")
    model = models.model("hudgins", 8, features=features)
    weights, bias, shift = random_calibration(88, 0)
    rig = Rig(image(board, model), chip_id=None)
    rig.upload(88, shift, protocol.calibration_bytes(weights, bias))
    rig.armband.power_cycle()
    assert_decides_as(rig, replace(model, calibration=Calibration(weights, bias, shift)))


@pytest.mark.parametrize("board", FAMILIES)
def test_erasing_loses_no_sample_and_moves_nothing_late(board):
    model = small_model()
    counts = models.counts(model, 1000)
    rig = Rig(image(board), Replay(counts, loop=True))
    rig.tell(SetStreams(Streams.DECISIONS))
    rig.run(START_SECONDS + 0.3)
    rig.streamed, earlier = [], rig.decisions()
    rig.upload(SIZE, 12, data(), commit=False)
    assert Fault.BUSY in [decision.fault for decision in rig.heard(protocol.DecisionMessage)]
    rig.run(0.3)
    assert_reference_decisions(earlier + rig.decisions(), model, counts)
    health = rig.health()
    assert (health.overruns, health.restarts, health.fault) == (0, 0, Fault.NONE)
    assert rig.armband.chip.resets == ["power"]


@pytest.mark.parametrize("board", FAMILIES)
def test_new_firmware_keeps_it_and_another_model_ignores_it(board, tmp_path):
    file, other = tmp_path / "flash", models.model("hudgins", 2, step_ms=100)
    Rig(image(board), chip_id=None, flash_file=file).upload(SIZE, 12, data())
    rig = Rig(image(board, other), chip_id=None, flash_file=file)
    assert stored(rig) == (Stored.OTHER_MODEL, zlib.crc32(data()))
    assert_decides_as(rig, other)
    assert_decides_as(Rig(image(board), chip_id=None, flash_file=file), calibrated())


def test_a_calibration_flashed_with_the_model_outranks_an_earlier_stored_one(tmp_path):
    file, newer = tmp_path / "flash", calibrated(1)
    Rig(image(), chip_id=None, flash_file=file).upload(SIZE, 12, data())
    rig = Rig(image(model=newer), chip_id=None, flash_file=file)
    assert_decides_as(rig, newer)
    rig.upload(SIZE, 12, data(2))
    assert_decides_as(rig, calibrated(2))
    rig.tell(protocol.CalibrationClear())
    assert_decides_as(rig, newer)


def test_bad_uploads_leave_the_old_one():
    rig, digest = Rig(image(), chip_id=None), small_model().digest
    rig.upload(SIZE, 12, data())
    begin, new = protocol.CalibrationBegin(digest, SIZE, 12), data(1)
    for commands, status, value in (
        ([replace(begin, digest=bytes(16))], Status.OTHER_MODEL, 0),
        ([replace(begin, size=101)], Status.TOO_LARGE, 100),
        ([replace(begin, size=7)], Status.BAD_ARGUMENT, 0),
        ([replace(begin, shift=16)], Status.BAD_ARGUMENT, 0),
        ([protocol.CalibrationData(0, new)], Status.WRONG_STATE, 0),
        ([begin, protocol.CalibrationData(4, new[4:])], Status.OUT_OF_ORDER, 0),
        ([protocol.CalibrationData(0, new + bytes(4))], Status.BAD_ARGUMENT, 0),
        ([protocol.CalibrationCommit(zlib.crc32(new))], Status.BAD_CHECKSUM, 0),
        (
            [begin, protocol.CalibrationData(0, new), protocol.CalibrationCommit(1)],
            Status.BAD_CHECKSUM,
            0,
        ),
    ):
        ack = [rig.ask(command) for command in commands][-1]
        assert (ack.status, ack.value) == (status, value)
    rig.armband.flash.worn_out = True
    rig.tell(begin)
    assert rig.ask(protocol.CalibrationData(0, new)).status == Status.FLASH_FAILED
    rig.armband.power_cycle()
    assert stored(rig) == (Stored.IN_USE, zlib.crc32(data()))


def record(generation, content, version=1):
    """The stored format, which every later firmware must go on reading."""
    fields = (b"EMGC", version, generation, small_model().digest, 0, SIZE, 12, zlib.crc32(content))
    header = struct.pack("<4sII16sIHHI", *fields)
    return header + struct.pack("<I", zlib.crc32(header)) + content


@pytest.mark.parametrize(
    ("generations", "version", "rot", "winner"),
    [
        ((1, 2), 1, 0, 1),
        ((3, 2), 1, 0, 0),
        ((0xFFFFFFFF, 0), 1, 0, 1),
        ((0, 0xFFFFFFFF), 1, 0, 0),
        ((1, 2), 2, 0, 0),
        ((1, 2), 1, 1, 0),
    ],
)
def test_the_newest_whole_record_of_a_known_version_wins(generations, version, rot, winner):
    rig = Rig(image(), chip_id=None)
    area, memory = rig.armband.image.board.calibration, rig.armband.flash.memory
    second = area.start + len(area) // 2
    memory[area.start : area.start + 204] = record(generations[0], data(0))
    memory[second : second + 204] = record(generations[1], data(1), version)
    memory[second + 203] ^= rot
    rig.armband.power_cycle()
    assert stored(rig) == (Stored.IN_USE, zlib.crc32(data(winner)))
