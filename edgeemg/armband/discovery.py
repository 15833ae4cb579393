"""Lists the serial ports, and the Bluetooth armbands in range."""

from typing import NamedTuple

from serial.tools import list_ports

from edgeemg.armband.bluetooth import in_range
from edgeemg.armband.port import BLUETOOTH
from edgeemg.errors import InputError
from edgeemg.feedback import log


class Found(NamedTuple):
    port: str
    description: str


def find_ports(seconds: float) -> list[Found]:
    """Listens for Bluetooth armbands for ``seconds``, if this computer can."""
    found = sorted(Found(port.device, port.description) for port in list_ports.comports())
    try:
        heard = in_range(seconds)
    except InputError as error:
        log.warning("Only serial ports are listed. %s", error)
        return found
    names = [one.name for one in heard]
    return found + [
        Found(
            BLUETOOTH + (one.name if one.name and names.count(one.name) == 1 else one.address),
            f"Bluetooth, {one.address}, {one.rssi_dbm} dBm",
        )
        for one in heard
    ]
