"""An armband's Nordic UART Service as a serial port, through bleak.

Pairing and encryption are the operating system's. bleak runs on a thread of its own.
"""

import asyncio
import sys
import threading
from collections.abc import Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple

from edgeemg.armband.port import POLL_SECONDS
from edgeemg.errors import InputError, require
from edgeemg.text import listing, printable

SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
TO_ARMBAND = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
FROM_ARMBAND = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

SCAN_SECONDS = 10.0
PAIRING_ADVICE = (
    "It accepts a new computer only just after power-on or a press of its button. If it has lost "
    "an earlier pairing, remove it in this computer's Bluetooth settings first."
)
_NAMESAKE_SECONDS = 0.5  # more of scanning, in which a second device of that name would show
_CONNECT_SECONDS = 60.0  # time enough to accept the system's pairing dialogue
_RETRY_SECONDS = 0.25
_CLOSE_SECONDS = 3.0
_MOST_WAITING_BYTES = 16 << 20


class Advertiser(NamedTuple):
    name: str
    address: str
    rssi_dbm: int


def _failures() -> tuple[type[Exception], ...]:
    """D-Bus and the other systems' interfaces let these through."""
    return require("bleak.exc", "ble").BleakError, OSError, EOFError, TimeoutError


def in_range(seconds: float) -> list[Advertiser]:
    """Devices that advertise the service and are not connected, the nearest first."""
    return _advertisers(asyncio.run(_scan(seconds, None)))


def _advertisers(heard: list[tuple[Any, Any]]) -> list[Advertiser]:
    found = [
        Advertiser(data.local_name or device.name or "", device.address, data.rssi)
        for device, data in heard
        if SERVICE in data.service_uuids
    ]
    return sorted(found, key=lambda one: -one.rssi_dbm)


def _is_called(name: str, device: Any, data: Any) -> bool:
    return name.lower() == device.address.lower() or name == (data.local_name or device.name)


async def _scan(seconds: float, until: str | None) -> list[tuple[Any, Any]]:
    bleak, found = require("bleak", "ble"), asyncio.Event()

    def hear(device: Any, data: Any) -> None:
        if until and _is_called(until, device, data):
            found.set()

    try:
        async with bleak.BleakScanner(hear) as scanner:
            with suppress(TimeoutError):
                await asyncio.wait_for(found.wait(), seconds)
                await asyncio.sleep(_NAMESAKE_SECONDS)
    except _failures() as error:
        raise InputError(
            f"Bluetooth cannot be used: {_said(error)}. Check that this computer has an adapter, "
            "that it is on, and that this program may use it."
        ) from error
    return list(scanner.discovered_devices_and_advertisement_data.values())


def _said(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno:  # from the socket of a service that is not there
        return f"the system's Bluetooth service does not answer ({error.strerror})"
    texts = [part for part in error.args if isinstance(part, str)]
    return printable(texts[-1] if texts else type(error).__name__).rstrip(".")


async def _find(name: str) -> Any:
    heard = await _scan(SCAN_SECONDS, name)
    matching = [device for device, data in heard if name and _is_called(name, device, data)]
    if len(matching) > 1:
        addresses = listing(f"ble:{device.address}" for device in matching)
        raise InputError(f"{len(matching)} devices are called '{name}'. Give one of: {addresses}.")
    if not matching:
        others = listing(f"ble:{one.name or one.address}" for one in _advertisers(heard))
        raise InputError(
            f"No Bluetooth device called '{name}' is in range. In range: {others or 'none'}. Check "
            "that the armband is on, and that nothing else is connected to it."
        )
    return matching[0]


def _answered(properties: list[str]) -> bool:
    """Whether to wait for each write's acknowledgement.

    On macOS bleak hands over unanswered writes without asking for room, and they can be dropped.
    """
    return "write-without-response" not in properties or (
        sys.platform == "darwin" and "write" in properties
    )


class BluetoothPort:
    """Connects again by itself, to the same address. What is written meanwhile is lost."""

    def __init__(self, name: str) -> None:
        self.connected = False
        self.connections = 0
        self.pairing_failed = False
        self._name = name
        self._failures = _failures()
        self._client: Any = None
        self._received, self._arrived = bytearray(), threading.Condition()
        self._unsent = bytearray()
        self._wake = asyncio.Event()
        self._closing = False
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._keeper: Future[None] | None = None
        try:
            opening = self._start(self._open())
            while not opening.done():
                wait([opening], POLL_SECONDS)  # on Windows, Ctrl-C ends no wait
            device = opening.result()
        except BaseException:
            self.close()
            raise
        self._keeper = self._start(self._keep(device))

    @property
    def in_waiting(self) -> int:
        return len(self._received)

    def read(self, size: int = 1) -> bytes:
        if self._keeper and self._keeper.done():
            raise OSError("Bluetooth stopped") from self._keeper.exception()
        with self._arrived:
            self._arrived.wait_for(lambda: self._received, POLL_SECONDS)
            data = bytes(self._received[:size])
            del self._received[:size]
        return data

    def write(self, data: bytes) -> int:
        if self._loop.is_closed():
            raise OSError("the port is closed")
        self._loop.call_soon_threadsafe(self._queue, data)
        return len(data)

    def close(self) -> None:
        if self._loop.is_closed():
            return
        with suppress(*self._failures):
            self._start(self._finish()).result(3 * _CLOSE_SECONDS)
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _start(self, work: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    # The rest runs on the thread.

    def _queue(self, data: bytes) -> None:
        if self.connected:
            self._unsent += data
            self._wake.set()

    def _hear(self, _: object, data: bytearray) -> None:
        with self._arrived:
            self._received += data[: max(0, _MOST_WAITING_BYTES - len(self._received))]
            self._arrived.notify()

    def _lose(self, client: object) -> None:
        if client is self._client:
            self.connected = False
            self._wake.set()

    async def _open(self) -> Any:
        device = await _find(self._name)
        try:
            try:
                await self._connect(device, pair=True)
            except self._failures:
                if not self.pairing_failed:
                    raise
                await self._connect(device, pair=False)  # its link may be an open one
        except self._failures as error:
            if self.pairing_failed:
                raise InputError(f"ble:{self._name} refused to pair. {PAIRING_ADVICE}") from error
            raise InputError(
                f"Cannot connect to ble:{self._name}: {_said(error)}. Bring it nearer and try "
                f"again. {PAIRING_ADVICE}"
            ) from error
        return device

    async def _connect(self, device: Any, pair: bool) -> None:
        await self._disconnect()
        bleak = require("bleak", "ble")
        client = self._client = bleak.BleakClient(device, self._lose, timeout=_CONNECT_SECONDS)
        await client.connect()
        self._inlet = client.services.get_characteristic(TO_ARMBAND)
        if self._inlet is None or client.services.get_characteristic(FROM_ARMBAND) is None:
            raise InputError(
                f"ble:{self._name} has no Nordic UART Service, so it is not an armband. To list "
                "those in range, run: edgeemg ports"
            )
        async with asyncio.timeout(_CONNECT_SECONDS):
            if pair:
                self.pairing_failed = True
                with suppress(NotImplementedError):  # macOS pairs when a write is refused
                    await client.pair()
                self.pairing_failed = False
            # Only an answered write makes the system encrypt. A lone delimiter commands nothing.
            await client.write_gatt_char(self._inlet, b"\0", "write" in self._inlet.properties)
            await client.start_notify(FROM_ARMBAND, self._hear)
        self._unsent.clear()
        self.connected = client.is_connected
        self.connections += 1

    async def _disconnect(self) -> None:
        client, self._client, self.connected = self._client, None, False
        if client is not None:
            with suppress(*self._failures):
                await asyncio.wait_for(client.disconnect(), _CLOSE_SECONDS)

    async def _keep(self, device: Any) -> None:
        paired = not self.pairing_failed  # and so it stays, whatever one attempt meets
        while True:
            with suppress(*self._failures):
                await self._send()
            await self._disconnect()
            if self._closing:
                return
            while not self.connected:
                await asyncio.sleep(_RETRY_SECONDS)
                with suppress(InputError, *self._failures):
                    await self._connect(await _find(device.address), paired)

    async def _send(self) -> None:
        """Until the connection drops, or the port is closed and all is sent."""
        while self.connected and (self._unsent or not self._closing):
            if not self._unsent:
                self._wake.clear()
                await self._wake.wait()
                continue
            part = bytes(self._unsent[: self._inlet.max_write_without_response_size])
            del self._unsent[: len(part)]
            await self._client.write_gatt_char(self._inlet, part, _answered(self._inlet.properties))

    async def _finish(self) -> None:
        self._closing = True
        self._wake.set()
        if others := asyncio.all_tasks() - {asyncio.current_task()}:
            if self.connected and self._keeper:
                await asyncio.wait([asyncio.wrap_future(self._keeper)], timeout=_CLOSE_SECONDS)
            await self._disconnect()
            for task in others:
                task.cancel()
            await asyncio.wait(others, timeout=_CLOSE_SECONDS)
        await self._disconnect()
