"""Builds sketches with the real AVR core, and runs them in simavr."""

import os
import pty
import shutil
import subprocess
import threading
import time
import tty
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from edgeemg.boards.arduino import avr_boards
from edgeemg.data.dataset import Dataset
from edgeemg.target.elf import Elf
from tests import models

HZ = avr_boards.CLOCK_HZ
PROBE_FRAMES = 2  # that begin() reads, to time the ADC
BOARDS = {"uno": 5, "mega": 7}  # pin 13's bit in port B

needs_arduino = pytest.mark.skipif(
    not shutil.which("arduino-builder"), reason="arduino-builder is not installed"
)


def readings_dataset(
    channels=2, rate_hz=1000, seed=0, envelope=False, unit=None, labels=models.LABELS
):
    """Synthetic gestures as a 10-bit ADC reads them; in a `unit`, behind a gain of 200 at 5 V."""
    recordings = models.dataset(channels, rate_hz, seed=seed).recordings
    arrays = [r.samples - r.samples.mean(axis=0) for r in recordings]
    peak = max(np.abs(x).max() for x in arrays)
    if envelope:
        smooth = np.ones(rate_hz // 10) / (rate_hz // 10)
        arrays = [np.apply_along_axis(np.convolve, 0, np.abs(x), smooth, "same") for x in arrays]
        arrays = [np.rint(20 + 2000 * x / peak) for x in arrays]
    else:
        arrays = [np.rint(512 + 480 * x / peak) for x in arrays]
    if unit == "uV":
        arrays = [(x - 512) * 5e6 / 1024 / 200 for x in arrays]
    each = [labels[index % len(labels)] for index in range(len(arrays))]
    return Dataset.from_arrays(arrays, rate_hz, each, unit=unit, envelope=envelope)


def moving_readings():
    """Likewise, with continuous targets."""
    recordings = models.moving_dataset(2, 1000).recordings
    peak = max(np.abs(r.samples).max() for r in recordings)
    return Dataset(
        tuple(
            replace(r, samples=np.rint(512 + 480 * r.samples / peak), unit=None) for r in recordings
        )
    )


@dataclass
class Sketch:
    board: str
    image: Path  # in Intel hex
    elf: Elf
    warnings: str


def build(sketch, library, board, work, flags=""):
    """`sketch` is an example's name or a sketch's text. `work` keeps the objects of each board."""
    folder, objects = work / "Sketch", work / f"objects-{board}{flags}"
    folder.mkdir(parents=True, exist_ok=True)
    objects.mkdir(exist_ok=True)
    if "\n" not in sketch:
        sketch = (library / "examples" / sketch / f"{sketch}.ino").read_text()
    (folder / "Sketch.ino").write_text(sketch)
    done = avr_boards.build_sketch(
        folder / "Sketch.ino", library.parent, avr_boards.AVR_BOARDS[board], objects, flags
    )
    assert done.returncode == 0, done.stdout + done.stderr
    image = work / f"{len(list(work.glob('*.hex')))}.hex"
    shutil.copy(objects / "Sketch.ino.hex", image)
    ours = (str(library), str(folder))
    warnings = [n for n in done.stderr.splitlines() if "warning" in n and n.startswith(ours)]
    elf = Elf((objects / "Sketch.ino.elf").read_bytes(), family="avr")
    return Sketch(board, image, elf, "\n".join(warnings))


@dataclass
class Run:
    printed: bytes
    events: dict  # by name: rows of a cycle and a value
    pin_bit: int

    def total(self, name):
        return int(self.events[name][0, 1])

    @property
    def frame_cycles(self):
        return self.events["frame"][PROBE_FRAMES:, 0]

    def pin_at(self, frames):
        """Pin 13 when each of these frames is read."""
        changes = np.vstack([[0, 0], *self.events.get("portb", [])])
        latest = np.searchsorted(changes[:, 0], self.frame_cycles[frames]) - 1
        return changes[latest, 1] >> self.pin_bit & 1 == 1


def _command(sketch, readings, folder, seconds):
    board, readings = avr_boards.AVR_BOARDS[sketch.board], np.roll(readings, PROBE_FRAMES, axis=0)
    return avr_boards.board_command(board, sketch.image, readings, folder, seconds)


def run(sketch, readings, folder, seconds):
    """Each conversion gets the next of `readings`, so a missed frame skips none."""
    command = _command(sketch, readings, folder, seconds)
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    return Run(done.stdout, avr_boards.read_events(folder), BOARDS[sketch.board])


@contextmanager
def plugged_in(sketch, readings, folder):
    """The name of a serial port with the running board behind it. `folder` keeps its EEPROM."""
    board_end, port = pty.openpty()
    tty.setraw(port)
    command = _command(sketch, readings, folder, 0)
    with subprocess.Popen(command, stdin=board_end, stdout=board_end) as process:
        os.close(board_end)
        try:
            yield os.ttyname(port)
        finally:
            os.close(port)
            try:
                process.wait(30)
            finally:
                process.kill()
    assert process.returncode == 0, "the board crashed"


@contextmanager
def replayed(lines, rate_hz):
    """A port that gives printed lines at their true pace, which a busy simavr cannot keep."""
    board_end, port = pty.openpty()
    tty.setraw(port)
    os.set_blocking(board_end, False)
    done = threading.Event()

    def play():
        sent, began = 0, time.monotonic() + 0.5  # as a board starts after the port is opened
        while not done.wait(0.01):
            due = max(0, int((time.monotonic() - began) * rate_hz))
            with suppress(BlockingIOError):
                os.write(board_end, b"".join(lines[sent:due]))
            sent = due

    player = threading.Thread(target=play)
    player.start()
    try:
        yield os.ttyname(port)
    finally:
        done.set()
        player.join()
        os.close(port)
        os.close(board_end)
