"""Builds a sketch for an Uno or a Mega with the Arduino AVR core, and runs it in simavr."""

import shutil
import subprocess
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.errors import InputError
from edgeemg.sources import NATIVE
from edgeemg.target.avr import build_with_simavr

CLOCK_HZ = 16_000_000
FULL_SCALE = 1023  # of the ADC, at 5 V

_HARDWARE = ("/usr/share/arduino/hardware", "/usr/share/arduino-builder")  # Debian's
_BUILD_SECONDS = 600

Events = dict[str, NDArray[np.int64]]  # by name: rows of a cycle and a value


@dataclass(frozen=True)
class AvrBoard:
    name: str
    fqbn: str  # the IDE's name
    chip: str
    ram_bytes: int
    flash_bytes: int  # without the boot loader's
    analog_pins: int


AVR_BOARDS = {
    board.name: board
    for board in (
        AvrBoard("uno", "arduino:avr:uno", "atmega328p", 2048, 32_256, 6),
        AvrBoard("mega", "arduino:avr:mega:cpu=atmega2560", "atmega2560", 8192, 253_952, 16),
    )
}


def require_builder() -> None:
    if not shutil.which("arduino-builder") or not Path(_HARDWARE[0], "arduino/avr").is_dir():
        raise InputError(
            "A sketch for an Uno or a Mega is built with arduino-builder and the AVR core, which "
            "are not installed. On Debian or Ubuntu: sudo apt install arduino-builder "
            "arduino-core-avr libsimavr-dev"
        )


def build_sketch(
    sketch: Path, libraries: Path, board: AvrBoard, objects: Path, flags: str = ""
) -> "subprocess.CompletedProcess[str]":
    """Leaves NAME.ino.elf and NAME.ino.hex in the folder ``objects``, if it links."""
    command = [
        *("arduino-builder", "-compile", "-tools", "/usr/bin", "-warnings", "all"),
        *(word for folder in _HARDWARE for word in ("-hardware", folder)),
        *("-libraries", str(libraries), "-fqbn", board.fqbn, "-build-path", str(objects)),
        # Debian's core needs a macro that its compiler lacks.
        *("-prefs", f"compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__ {flags}"),
        str(sketch),
    ]
    return subprocess.run(
        command,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
        timeout=_BUILD_SECONDS,
    )


def board_command(
    board: AvrBoard, image: Path, readings: NDArray[Any], folder: Path, seconds: float
) -> list[str]:
    """Runs ``image``, whose ADC gives frames × channels of ``readings``, round and round.

    native/harness/arduino_board.c says what else it reads and writes in ``folder``.
    """
    program = folder / "board"
    program.write_bytes(build_with_simavr(NATIVE / "harness/arduino_board.c"))
    program.chmod(0o700)
    np.ceil(readings * 5000 / FULL_SCALE).astype(np.uint16).tofile(folder / "millivolts")
    return list(map(str, (program, board.chip, image, folder, seconds, readings.shape[1])))


def read_events(folder: Path) -> Events:
    events = defaultdict(list)
    for name, *numbers in map(str.split, (folder / "events").read_text().splitlines()):
        events[name].append(list(map(int, numbers)))
    return {name: np.array(rows) for name, rows in events.items()}
