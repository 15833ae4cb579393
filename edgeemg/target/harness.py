"""Runs a model's exported C, on this computer or on an emulated core."""

import signal
import struct
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from edgeemg.export.c.shipped import Export
from edgeemg.export.c.sources import DEFAULT_NAME, c_files
from edgeemg.feedback import Advance
from edgeemg.model.lowering.model import CORE_VERSION
from edgeemg.model.model import Model
from edgeemg.model.trace import BASIC_DECISION, STAGE_DTYPES, Trace
from edgeemg.sources import NATIVE
from edgeemg.target import avr, emulator
from edgeemg.target.compilers import (
    Files,
    UserFlags,
    build_program,
    cross_toolchain,
    host_toolchain,
)
from edgeemg.target.cores import Core
from edgeemg.target.emulator import Emulator, FaultError, build_callable
from edgeemg.target.stimuli import Counts, odd_blocks
from edgeemg.text import printable

# The sections of an emulated image that are not the product's.
HARNESS_SECTIONS = (".exported", ".harness", ".emulated")

_STAGES = dict(enumerate(STAGE_DTYPES)) | {100: "probabilities", 101: "labels", 102: "digest"}
_DTYPES = STAGE_DTYPES | {"probabilities": np.dtype("<u2")}
_RECORD_HEAD = struct.Struct("=II")
_LONGEST_BLOCK_HOPS = 4
_SELFTEST_FAILED, _REFUSED = 1, 3  # the host harness's exit statuses


class Records:
    """What the harness's tap has given."""

    def __init__(self, channels: int, core_version: int = CORE_VERSION) -> None:
        self._channels = channels
        self._dtypes = _DTYPES | ({"decisions": BASIC_DECISION} if core_version == 1 else {})
        self._parts: dict[str, list[bytes]] = defaultdict(list)

    def add(self, stage: int, values: bytes) -> None:
        if stage not in _STAGES:
            raise FaultError(f"The core reported a stage {stage}, which does not exist.")
        self._parts[_STAGES[stage]].append(values)

    def trace(self) -> Trace:
        """Stages other than the signal are left flat, so that any length can be compared."""
        found = {stage: self._array(stage, parts) for stage, parts in self._parts.items()}
        runs = self._parts["signal"]
        columns = [self._array("signal", runs[i :: self._channels]) for i in range(self._channels)]
        samples = min(map(len, columns))
        return {**found, "signal": np.column_stack([column[:samples] for column in columns])}

    def texts(self, kind: str) -> list[bytes]:
        """The "labels" or the "digest", after ``describe``."""
        return self._parts[kind]

    def _array(self, stage: str, parts: Sequence[bytes]) -> Counts:
        data, dtype = b"".join(parts), self._dtypes[stage]
        return np.frombuffer(data, dtype, len(data) // dtype.itemsize)


class Harness(Protocol):
    compiler: str

    def run(self, counts: Counts, records: Records, advance: Advance) -> None:
        """Push a signal in odd blocks from a fresh start. ``records`` survives a FaultError."""

    def describe(self, records: Records) -> None:
        """Record the labels and the digest, as a program that is linked with them reads them."""

    def selftest(self) -> bool: ...


def _files(export: Export, platform: str, verifying: bool = True) -> Files:
    files = dict(export.files)
    for file in ("harness.h", "harness.c", f"{platform}.c"):
        text = (NATIVE / "harness" / file).read_text(encoding="utf-8")
        text = text.replace(f"{DEFAULT_NAME}_", f"{export.name}_")
        files[file] = text.replace(f"{DEFAULT_NAME.upper()}_", f"{export.name.upper()}_")
    files["harness.c"] = f"#define HARNESS_VERIFYING {int(verifying)}\n{files['harness.c']}"
    return files


def _user_flags(cflags: str | Sequence[str], platform: str) -> UserFlags:
    return UserFlags.parse(cflags, ("harness.c", f"{platform}.c"))


class HostHarness:
    """A process of its own, so that a crash is a result."""

    def __init__(
        self,
        model: Model,
        compiler: str | None = None,
        *,
        export: Export | None = None,
        cflags: str | Sequence[str] = (),
    ) -> None:
        """Without ``export``, the model is exported afresh."""
        self.compiler = host_toolchain(compiler).name
        self._step = model.step_frames
        files, user = _files(export or Export(c_files(model)), "host"), _user_flags(cflags, "host")
        self._program = build_program(files, compiler=compiler, includes=["."], user=user)

    def run(self, counts: Counts, records: Records, advance: Advance) -> None:
        blocks = odd_blocks(counts, self._step, _LONGEST_BLOCK_HOPS * self._step)
        request = b"".join(struct.pack("=I", len(block)) + block.tobytes() for block in blocks)
        _take_records(self._execute([], request, hops=len(counts) // self._step), records)
        advance(len(counts))

    def describe(self, records: Records) -> None:
        _take_records(self._execute(["describe"], b"", hops=0), records)

    def selftest(self) -> bool:
        done = self._execute(["selftest"], b"", hops=0)
        if done.returncode != _SELFTEST_FAILED:
            _check_status(done)
        return done.returncode == 0

    def _execute(
        self, arguments: list[str], request: bytes, hops: int
    ) -> subprocess.CompletedProcess[bytes]:
        with tempfile.TemporaryDirectory(prefix="edgeemg-") as folder:
            program = Path(folder) / "harness.exe"
            program.write_bytes(self._program)
            program.chmod(0o700)
            try:
                return subprocess.run(
                    [program, *arguments],
                    input=request,
                    capture_output=True,
                    timeout=emulator.TIMEOUT_SECONDS * (1 + hops / 1000),
                    check=False,
                )
            except subprocess.TimeoutExpired:
                raise FaultError("The exported C hung.") from None


def _take_records(done: subprocess.CompletedProcess[bytes], records: Records) -> None:
    offset = 0
    while offset + _RECORD_HEAD.size <= len(done.stdout):
        stage, size = _RECORD_HEAD.unpack_from(done.stdout, offset)
        offset += _RECORD_HEAD.size + size
        records.add(stage, done.stdout[offset - size : offset])
    _check_status(done)


def _check_status(done: subprocess.CompletedProcess[bytes]) -> None:
    """A sanitizer from the user's flags may complain and carry on."""
    status, lines = done.returncode, done.stderr.decode(errors="replace").splitlines()
    said = next((f" It said: {printable(line)}" for line in lines if "error" in line.lower()), "")
    if status < 0:
        raise FaultError(f"The exported C crashed: {signal.strsignal(-status)}.{said}")
    if status == _REFUSED and not said:
        raise FaultError("emg_init refused the model.")
    if status or said:
        raise FaultError(f"The exported C stopped with status {status}.{said}")


class EmulatedHarness:
    """Only one block is in the emulator's memory at a time, however long the signal."""

    def __init__(
        self,
        model: Model,
        core: Core,
        compiler: str | None = None,
        *,
        verifying: bool = True,
        export: Export | None = None,
        cflags: str | Sequence[str] = (),
        block: int | None = None,
    ) -> None:
        """Unless ``verifying``, the tap is off and the self-test is not linked.

        ``ram_bytes`` counts the caller's ``block`` of frames, by default a hop.
        """
        self.compiler = cross_toolchain(core, compiler).name
        exported = ["harness_start", "harness_push"]
        exported += ["harness_selftest", "harness_describe"] if verifying else []
        export = export or Export(c_files(model))
        files, user = _files(export, "emulated", verifying), _user_flags(cflags, "emulated")
        self.emulator: Emulator | avr.Simavr
        if core.family == "avr":
            elf = avr.build_callable(files, exported, compiler=compiler, includes=["."], user=user)
            self.emulator = avr.Simavr(elf)
        else:
            elf = build_callable(
                files, core, exported, compiler=compiler, includes=["."], user=user
            )
            self.emulator = Emulator(elf, core)
        self._verifying = verifying
        self._step = model.step_frames
        self._records = Records(model.channels)
        memory_bytes, hop_bytes = 8 * export.memory_words, 4 * model.channels * model.step_frames
        self._core_bytes = elf.ram_bytes + memory_bytes
        self.ram_bytes = self._core_bytes + 4 * model.channels * (block or self._step)
        self._memory = self.emulator.allocate(memory_bytes)
        room = _LONGEST_BLOCK_HOPS * hop_bytes
        self._frames_end = self.emulator.allocate(room) + room
        if verifying:
            self.emulator.on_call("harness_record", self._record)

    def start(self) -> None:
        if self.emulator.call("harness_start", self._memory, int(self._verifying)):
            raise FaultError("emg_init refused the model.")

    def push(self, block: Counts) -> int:
        """Returns the number of decisions."""
        address = self._frames_end - block.nbytes  # so that reading past the block faults
        self.emulator.write(address, block.tobytes())
        return self.emulator.call("harness_push", address, len(block))

    def run(self, counts: Counts, records: Records, advance: Advance) -> None:
        self._records = records
        self.start()
        for block in odd_blocks(counts, self._step, _LONGEST_BLOCK_HOPS * self._step):
            self.push(block)
            advance(len(block))
        self.push(counts[:0])  # for the signal of the frames that the core still holds

    def describe(self, records: Records) -> None:
        self._records = records
        self.emulator.call("harness_describe")

    def selftest(self) -> bool:
        self.start()
        return self.emulator.call("harness_selftest") == 0

    def warn_of_small_boards(self) -> None:
        """After a run, which shows the stack."""
        if isinstance(self.emulator, avr.Simavr):
            avr.warn_of_small_boards(self._core_bytes + self.emulator.stack_bytes())

    def _record(self, stage: int, address: int, size: int) -> None:
        self._records.add(stage, self.emulator.read(address, size))
