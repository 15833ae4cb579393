"""Opening a serial or Bluetooth port, or saying why it cannot be opened."""

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import Protocol, runtime_checkable

import serial
from serial.tools import list_ports

from edgeemg.errors import InputError
from edgeemg.text import listing, printable

BLUETOOTH = "ble:"
STANDARD_BAUD = 115200  # every system has it, and the Arduino examples use it
POLL_SECONDS = 0.05  # the longest that one read blocks
_WRITE_SECONDS = 10.0
_BAUD_RANGE = range(2400, 12_000_001)
_WINDOWS_BUFFER_BYTES = 1 << 18  # its default of 4096 holds 40 ms at 1 Mbaud
# Opening these starts no boot loader: the USB vendors SEGGER, ST, Nordic, Raspberry Pi and PJRC.
_STEADY_VENDORS = (0x1366, 0x0483, 0x1915, 0x2E8A, 0x16C0)
_PTY_MAKERS = ("/dev/ptmx", "/dev/pts/ptmx")


class Port(Protocol):
    """The part of pyserial that a link uses. The virtual armband has it too."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int = 1) -> bytes: ...
    def write(self, data: bytes) -> object: ...
    def close(self) -> None: ...


@runtime_checkable
class Wireless(Protocol):
    """A port that comes and goes."""

    connected: bool
    connections: int  # so far
    pairing_failed: bool


def open_port(name: str, baud: int) -> Port:
    if baud not in _BAUD_RANGE:
        raise InputError(
            f"A baud rate of {baud} is outside {_BAUD_RANGE.start} to {_BAUD_RANGE.stop - 1}. "
            "Give --baud the rate that the firmware was built with."
        )
    try:
        try:
            port = _open_serial(name, baud)
        except OSError as error:
            # macOS sets other rates with an ioctl that a pseudo-terminal, which has none, refuses.
            if error.errno != errno.ENOTTY:
                raise
            port = _open_serial(name, STANDARD_BAUD)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"Cannot open the port {name}: {_explain(error)}") from error
    if hasattr(port, "set_buffer_size"):
        port.set_buffer_size(rx_size=_WINDOWS_BUFFER_BYTES)
    return port


def _open_serial(name: str, baud: int) -> serial.Serial:
    """Two readers would each get half of the bytes, so the port is locked."""
    return serial.Serial(
        name, baud, timeout=POLL_SECONDS, write_timeout=_WRITE_SECONDS, exclusive=True
    )


def change_baud(port: Port, baud: int) -> None:
    """Without opening it again, which would reset an Arduino. A port may refuse."""
    if isinstance(port, serial.Serial):
        with suppress(OSError, ValueError):
            port.baudrate = baud


def may_boot(name: str) -> bool:
    """Whether opening the port may reset its board into a boot loader."""
    names = name, os.path.realpath(name)
    return not any(p.device in names and p.vid in _STEADY_VENDORS for p in list_ports.comports())


def is_connected(port: Port) -> bool:
    try:
        return port.in_waiting >= 0
    except OSError:
        return False


def other_users(name: str) -> str:
    """A sentence about programs that have the port open without locking it. Only Linux tells."""
    device, found = os.path.realpath(name), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            files = {str(file.readlink()) for file in (process / "fd").iterdir()}
            # The maker of a pseudo-terminal is the board itself.
            if (
                device in files
                and files.isdisjoint(_PTY_MAKERS)
                and int(process.name) != os.getpid()
            ):
                found.append(printable((process / "comm").read_text(errors="replace").strip()))
    return f" Another program has the port open too: {listing(found)}." if found else ""


def _explain(error: Exception) -> str:
    code = getattr(error, "errno", None)
    # On Windows pyserial keeps the cause only as text, and a busy port is a PermissionError.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "another program is using it. Close that program."
    if code in (errno.EACCES, errno.EPERM):
        return (
            "permission denied. On Linux, join the port's group (often dialout) and log in again."
        )
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        cause = "it does not exist"
    elif code == errno.EISDIR or "Could not configure port" in str(error):
        cause = "it is not a serial port"
    else:
        return f"{error}. Check the cable, and that the adapter can do this --baud."
    found = listing(sorted(port.device for port in list_ports.comports())) or "none"
    return (
        f"{cause}. Serial ports found: {found}. Plug the armband in, or start a virtual one with "
        "edgeemg simulate."
    )
