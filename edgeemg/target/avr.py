"""An AVR in simavr whose functions can be called from Python.

It has an Uno's instruction timings and all the RAM that an AVR can address, so that a model too
large for any board can still be checked and measured.
"""

import re
import struct
import subprocess
import tempfile
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

import numpy as np

from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.sources import NATIVE
from edgeemg.target.compilers import (
    NO_FLAGS,
    CompileError,
    Files,
    UserFlags,
    build_elf,
    build_program,
)
from edgeemg.target.cores import AVR
from edgeemg.target.cycles import Trail
from edgeemg.target.elf import Elf
from edgeemg.target.emulator import GARBAGE, FaultError, code_sections

BOARD_RAM_BYTES = {"an Uno": 2048, "a Mega": 8192}

_DATA_SPACE = 0x80_0000  # where an ELF file puts RAM
_RAM, _RAM_END = 0x100, 0xFF00
_STACK_BYTES = 2048
_CODE, _CODE_END = 0x10, 0x2_0000
_TABLES_END = 0x1_0000  # as far as a 16-bit pointer reaches
_SMALLER = "Use fewer channels or features, a shorter window, or a smaller classifier such as lda."
_FLAGS = ("-Os", "-std=gnu11")  # as the Arduino IDE compiles


class TooLargeError(InputError):
    """No AVR holds the model."""


class _Request(IntEnum):
    LOAD, WRITE, READ, CALL, RESUME, HOOK, TRAIL = range(7)


class _Outcome(IntEnum):
    RETURNED, HOOKED, CRASHED, HUNG = range(4)


def build_callable(
    files: Files,
    exported: Sequence[str],
    *,
    compiler: str | None = None,
    includes: Sequence[str] = (),
    user: UserFlags = NO_FLAGS,
) -> Elf:
    """As ``emulator.build_callable``. Constants that are not marked for flash take RAM."""
    script = f"""SECTIONS {{
      . = {_CODE:#x};
      .tables : {{ *(.progmem*) . = ALIGN(2); }}
      {code_sections(files, exported, ".text*")}
      . = {_DATA_SPACE + _RAM:#x};
      .data : {{ *(.data* .rodata*) }}
      .bss : {{ *(.bss* COMMON) }}
      /DISCARD/ : {{ *(.init* .debug* .stab*) }}
    }}"""
    try:
        return build_elf(
            files,
            AVR,
            linker_script=script,
            entry=exported[0],
            compiler=compiler,
            includes=includes,
            flags=_FLAGS,
            user=user,
        )
    except CompileError as error:
        if not re.search("too large|truncated to fit|out of range", error.output):
            raise
        raise TooLargeError(
            "The model does not fit an AVR, which takes no table over 32 KB and 64 KB in all. "
            + _SMALLER
        ) from None


def warn_of_small_boards(ram_bytes: int) -> None:
    if short := [
        f"{name} ({size:,})" for name, size in BOARD_RAM_BYTES.items() if ram_bytes > size
    ]:
        log.warning(
            f"The model takes {ram_bytes:,} bytes of RAM with its stack, so it does not fit "
            f"{' or '.join(short)}. {_SMALLER}"
        )


def build_with_simavr(source: Path) -> bytes:
    """A program for this computer that links simavr's library."""
    try:
        return build_program({source.name: source}, libraries=["simavr"])
    except CompileError as error:
        if not re.search(r"sim_\w+\.h|-lsimavr|library.*simavr", error.output):
            raise
        raise InputError(
            "simavr's library is not installed, and the target avr runs in it. On Debian or "
            "Ubuntu: sudo apt install libsimavr-dev"
        ) from None


class Simavr:
    """Runs an image from ``build_callable``, in a process of its own. Used as an ``Emulator``."""

    def __init__(self, elf: Elf) -> None:
        self.elf = elf
        self._free = _RAM + elf.ram_bytes
        self._hook: Callable[[int, int, int], None] = lambda *_: None
        for section in elf.sections:
            end = _TABLES_END if section.name == ".tables" else _CODE_END
            if section.address < _DATA_SPACE and section.address + section.size > end:
                raise TooLargeError(
                    f"The model does not fit an AVR: it takes {elf.flash_bytes:,} bytes of flash, "
                    f"and tables must lie in the first {_TABLES_END:,}. {_SMALLER}"
                )
        self._check_room()
        self._start()
        self.write(_RAM, bytes(elf.ram_bytes) + GARBAGE * (_RAM_END - self._free))
        for segment in elf.segments:
            if segment.address < _DATA_SPACE:
                self._send(_Request.LOAD, segment.address, len(segment.data), data=segment.data)
            else:
                self.write(segment.address - _DATA_SPACE, segment.data)

    def allocate(self, size: int) -> int:
        self._free += size
        self._check_room()
        return self._free - size

    def write(self, address: int, data: bytes) -> None:
        self._send(_Request.WRITE, address, len(data), data=data)

    def read(self, address: int, size: int) -> bytes:
        if address + size > _RAM_END:
            raise FaultError(
                f"The emulated core gave {size} bytes at {address:#06x}, past its RAM."
            )
        self._send(_Request.READ, address, size)
        return self._receive(size)

    def on_call(self, function: str, callback: Callable[[int, int, int], None]) -> None:
        """For one function, whose first three arguments have 16 bits."""
        self._hook = callback
        self._send(_Request.HOOK, self.elf.symbols[function].address)

    def call(self, function: str, *arguments: int) -> int:
        """Takes up to two 16-bit arguments."""
        self._send(_Request.CALL, self.elf.symbols[function].address, *arguments)
        while True:
            outcome, address, *registers = struct.unpack("=5I", self._receive(20))
            if outcome == _Outcome.RETURNED:
                return registers[0]
            if outcome != _Outcome.HOOKED:
                verb = "hung" if outcome == _Outcome.HUNG else "faulted"
                raise FaultError(
                    f"The emulated core {verb} in {self.elf.function_at(address)} near "
                    f"{address:#06x}."
                )
            self._hook(*registers)
            self._send(_Request.RESUME)

    def stack_bytes(self) -> int:
        return len(self.read(_RAM_END - _STACK_BYTES, _STACK_BYTES).lstrip(GARBAGE))

    def take(self) -> Trail:
        """All that ran since the last time, with simavr's own count of cycles."""
        self._send(_Request.TRAIL)
        (count,) = struct.unpack("=I", self._receive(4))
        blocks = np.frombuffer(self._receive(12 * count), np.uint32).reshape(count, 3)
        return Trail(*blocks.T.astype(np.int64))

    def _check_room(self) -> None:
        if self._free > _RAM_END - _STACK_BYTES:
            raise TooLargeError(
                f"The model does not fit an AVR: it needs over {self._free - _RAM:,} bytes of "
                f"RAM, and a Mega has {BOARD_RAM_BYTES['a Mega']:,}. {_SMALLER}"
            )

    def _start(self) -> None:
        program = build_with_simavr(NATIVE / "harness/simavr.c")
        folder = tempfile.TemporaryDirectory(prefix="edgeemg-")
        path = Path(folder.name) / "simavr.exe"
        path.write_bytes(program)
        path.chmod(0o700)
        process = subprocess.Popen(
            [path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert process.stdin and process.stdout
        self._requests, self._replies = process.stdin, process.stdout
        weakref.finalize(self, _stop, process, folder)

    def _send(self, kind: _Request, *numbers: int, data: bytes = b"") -> None:
        with suppress(BrokenPipeError):  # the missing reply tells
            self._requests.write(struct.pack("=4I", kind, *(*numbers, 0, 0, 0)[:3]) + data)
            self._requests.flush()

    def _receive(self, size: int) -> bytes:
        data = self._replies.read(size)
        if len(data) < size:
            raise FaultError("simavr stopped.")
        return data


def _stop(process: "subprocess.Popen[bytes]", folder: "tempfile.TemporaryDirectory[str]") -> None:
    process.kill()
    with suppress(BrokenPipeError), process:
        pass
    folder.cleanup()
