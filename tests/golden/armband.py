"""Makes the armband's golden files: its flash, and a capture of its serial line."""

import gzip
import json
import tempfile
import zlib
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import numpy as np

import edgeemg
from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import framing
from edgeemg.armband import protocol as p
from edgeemg.model.quick import quick_bytes
from edgeemg.model.tables.scaling import Calibration
from edgeemg.virtual.wearer import Replay
from tests.firmware.images import FAMILIES, image

HERE = Path(__file__).parent
_SIZE = 4
_WEIGHTS = (np.eye(_SIZE) * 3000 - np.eye(_SIZE, k=1) * 2000).astype(np.int16)
CALIBRATION = Calibration(_WEIGHTS, np.array([3, -1, 4, -2], np.int32) << 20, 12)
_MAP = p.calibration_bytes(CALIBRATION.weights, CALIBRATION.bias)
_COUNTS = (np.arange(400).reshape(-1, 2) ** 2 * 7919 % 65_521 - 32_760).astype(np.int32)


@cache
def model():
    return edgeemg.load_model(HERE / "linear-svm-v1.emg")


@cache
def quick_models():
    """As it is flashed, and with the quick calibration that the armband is then sent."""
    calibrated = edgeemg.load_model(HERE / "everyday-quick-v2.emg")
    return replace(calibrated, quick=None), calibrated


def flash_file(board, version=1):
    return HERE / f"flash-{board}-v{version}.gz"


def fields(packet):
    """As JSON can hold them."""
    values = [pair for pair in asdict(packet.message).items() if pair != ("appended", b"")]
    return {
        "message": type(packet.message).__name__.removesuffix("Message"),
        "sequence": packet.sequence,
    } | {name: value.hex() if isinstance(value, bytes) else value for name, value in values}


def converse(commands):
    """The bytes both ways, in order, when a new armband is sent these encoded commands."""
    armband = Rig(image(model=model()), Replay(_COUNTS, loop=True)).armband
    armband.run(START_SECONDS)
    line = b""
    for command in commands:
        armband.write(command)
        answers, decoder, end = [], framing.Decoder(), armband.seconds + 2
        line += command
        while not any(packet.sequence for packet in answers) and armband.seconds < end:
            armband.run(0.025)
            heard = armband.read(armband.in_waiting)
            answers += decoder.feed(heard)
            line += heard
    return line


def _blocks():
    return [p.InjectSamples(n, p.pack_counts(_COUNTS[n : n + 20])) for n in (0, 20, 40)]


def _later_commands():
    """For the messages and fields that a host must ask for."""
    return [
        p.GetScale(),
        p.SetStreams(p.Streams.SAMPLES | p.Streams.PACKED),
        p.SetStreams(p.Streams.DETAILS | p.Streams.PROBABILITIES),
        p.InjectBegin(0),
        *_blocks(),
        p.InjectEnd(),
    ]


def _commands():
    return [
        p.Identify(),
        p.Describe(0),
        p.SetStreams(p.Streams.SAMPLES),
        p.SetStreams(p.Streams.CHECKS),
        p.GetHealth(),
        p.SelfTest(False),
        p.SetInput(p.Input.ELECTRODES),
        p.Cue("握り".encode()),
        p.InjectBegin(0),
        *_blocks(),
        p.CalibrationBegin(model().digest, _SIZE, CALIBRATION.shift),
        p.CalibrationData(0, _MAP),
        p.CalibrationCommit(zlib.crc32(_MAP)),
        p.GetCalibration(),
        p.CalibrationClear(),
        p.InjectEnd(),
    ]


CAPTURES = {"protocol-v1": _commands, "protocol-v1-extended": _later_commands}


def _flash(board):
    """What ``simulate --flash`` keeps: an older map in the first slot, and ours in the second."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "flash")
        rig = Rig(image(board, model()), chip_id=None, flash_file=file)
        for data in (bytes(len(_MAP)), _MAP):
            rig.upload(_SIZE, CALIBRATION.shift, data)
        return file.read_bytes()


def _quick_flash(board):
    flashed, data = quick_models()[0], quick_bytes(quick_models()[1])
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "flash")
        Rig(image(board, flashed), chip_id=None, flash_file=file).upload(len(data) // 4, 0, data)
        return file.read_bytes()


def make_missing():
    if not (file := flash_file(FAMILIES[0], 2)).exists():
        file.write_bytes(gzip.compress(_quick_flash(FAMILIES[0]), mtime=0))
    for board in FAMILIES:
        if not flash_file(board).exists():
            flash_file(board).write_bytes(gzip.compress(_flash(board), mtime=0))
    for name, commands in CAPTURES.items():
        if not (HERE / f"{name}.bin").exists():
            line = converse([framing.encode(command, n) for n, command in enumerate(commands(), 1)])
            (HERE / f"{name}.bin").write_bytes(line)
            rows = ",\n".join(json.dumps(fields(packet)) for packet in framing.Decoder().feed(line))
            (HERE / f"{name}.json").write_text(f"[\n{rows}\n]\n")
