"""Whether the library's example 2, with a model, fits an Uno or a Mega and keeps up there."""

import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeemg.boards.arduino.avr_boards import (
    CLOCK_HZ,
    FULL_SCALE,
    AvrBoard,
    board_command,
    build_sketch,
    read_events,
    require_builder,
)
from edgeemg.boards.arduino.library import export_arduino
from edgeemg.boards.fit import BoardFit
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.feedback import progress
from edgeemg.model.model import Model
from edgeemg.target.elf import Elf
from edgeemg.target.stimuli import ordinary_signals

_EXAMPLE = "02_Classify"
_HOPS = 30  # run for
_START_SECONDS = 0.2
_SMALLER = "Use fewer channels or features, a lower rate, or a smaller classifier such as lda."
_REFUSED = re.compile(r'error: (?:#error|static assertion failed:) "?(.*?)"?$', re.MULTILINE)
_OVERFLOWED = re.compile(r"region `?'?(text|data)'? overflowed|not within region `?'?(text|data)")

# Port B tells the simulator what the sketch is doing. The pause keeps idle calls out of the load.
_BUSY, _DECIDING, _MISSED, _TOO_FAST = 1, 2, 4, 8
_MARKED_LOOP = f"""
void loop() {{
  delayMicroseconds(500);
  PORTB |= {_BUSY};
  exampleLoop();
  PORTB &= ~{_BUSY};
  if (emg.state() == EdgeEMG::State::Deciding) PORTB |= {_DECIDING};
  if (emg.missed()) PORTB |= {_MISSED};
  if (emg.state() == EdgeEMG::State::TooFast) PORTB |= {_TOO_FAST};
}}
"""


def fit_on_avr(model: Model, data: Dataset | None, board: AvrBoard) -> BoardFit:
    """Sizes are those of the linked sketch, and the stack and load are counted in simavr."""
    require_builder()
    fit = BoardFit(board.name, board.ram_bytes, board.flash_bytes)
    if model.channels > board.analog_pins:
        pins = f"it takes {model.channels} channels, and the board has {board.analog_pins} pins"
        return _misfit(fit, pins)
    with tempfile.TemporaryDirectory(prefix="edgeemg-") as folder:
        work = Path(folder)
        try:
            export_arduino(model, work / "libraries" / "EdgeEMG")
        except InputError as refusal:
            return replace(fit, failure=str(refusal))
        with progress(f"Building a sketch for the {board.name}", None):
            image, printed = _build(board, work)
        if not image.is_file():
            return _misfit(fit, _build_refusal(printed, board))
        elf = Elf(image.with_suffix(".elf").read_bytes(), family="avr")
        fit = replace(fit, ram_bytes=elf.ram_bytes, flash_bytes=elf.flash_bytes)
        if cause := _excess(fit, "before any stack, "):
            return _misfit(fit, cause)
        with progress(f"Running it on the {board.name}", None):
            return _run(fit, model, _readings(model, data), board, image)


def _misfit(fit: BoardFit, cause: str) -> BoardFit:
    return replace(fit, failure=f"The model does not fit the {fit.name}: {cause}. {_SMALLER}")


def _build(board: AvrBoard, work: Path) -> tuple[Path, str]:
    example = work / f"libraries/EdgeEMG/examples/{_EXAMPLE}/{_EXAMPLE}.ino"
    text = example.read_text(encoding="utf-8").replace("void loop()", "void exampleLoop()")
    sketch, objects = work / "Sketch" / "Sketch.ino", work / "objects"
    sketch.parent.mkdir()
    objects.mkdir()
    sketch.write_text(text + _MARKED_LOOP, encoding="utf-8")
    done = build_sketch(sketch, work / "libraries", board, objects)
    return objects / "Sketch.ino.hex", done.stdout + done.stderr


def _build_refusal(printed: str, board: AvrBoard) -> str:
    if refused := _REFUSED.search(printed):
        return f"the library says: {refused[1].rstrip('.')}"
    if overflowed := _OVERFLOWED.search(printed):
        flash = "text" in overflowed.groups()
        what, room = ("flash", board.flash_bytes) if flash else ("RAM", board.ram_bytes)
        return f"the sketch needs more {what} than the board's {room:,} bytes"
    if re.search("too large|truncated to fit|out of range", printed):
        return "an AVR takes no table over 32 KB, and 64 KB in all"
    complaint = next((line for line in printed.splitlines() if "error" in line), printed[-300:])
    raise InputError(f"The sketch does not build: {complaint.strip()} Check the Arduino AVR core.")


def _excess(fit: BoardFit, ram_note: str) -> str | None:
    sizes = (
        ("flash", "", fit.flash_bytes, fit.flash_limit_bytes),
        ("RAM", ram_note, fit.ram_bytes, fit.ram_limit_bytes),
    )
    for what, note, size, room in sizes:
        if size is not None and size > room:
            return f"{note}the sketch needs {size:,} bytes of {what}, and the board has {room:,}"
    return None


def _readings(model: Model, data: Dataset | None) -> NDArray[np.float64]:
    """Spread over most of the ADC's range. The work hardly depends on the scale."""
    counts = np.concatenate(ordinary_signals(model, data))[: 1 << 16].astype(float)
    counts -= counts.min(axis=0) if model.preprocessor.envelope else counts.mean(axis=0)
    zero, swing = (0.02, 0.9) if model.preprocessor.envelope else (0.5, 0.45)
    return np.rint(FULL_SCALE * (zero + swing * counts / max(np.abs(counts).max(), 1)))


def _run(
    fit: BoardFit, model: Model, readings: NDArray[np.float64], board: AvrBoard, image: Path
) -> BoardFit:
    work = image.parent
    seconds = _START_SECONDS + (model.window_frames + _HOPS * model.step_frames) / model.rate_hz
    command = board_command(board, image, readings, work, seconds)
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode:
        return _misfit(
            fit, f"the sketch takes {fit.ram_bytes:,} bytes of RAM, and its stack overflows"
        )
    events = read_events(work)
    stack, busy, sampling = (int(events[name][0, 1]) for name in ("stack", "marked", "interrupted"))
    marks = int(np.bitwise_or.reduce(events["portb"][:, 1])) if "portb" in events else 0
    fit = replace(fit, ram_bytes=(fit.ram_bytes or 0) + stack)
    if cause := _excess(fit, "with its stack, "):
        return _misfit(fit, cause)
    signal = f"{model.channels} pin{'s' * (model.channels > 1)} at {model.rate_hz:g} Hz"
    if marks & _TOO_FAST:
        return _misfit(fit, f"its ADC cannot read {signal}")
    if marks & _MISSED or not marks & _DECIDING:
        return _misfit(fit, f"it cannot keep up with {signal}, and misses samples")
    return replace(fit, cpu_load=(busy + sampling) / (seconds * CLOCK_HZ))
