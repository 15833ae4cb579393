"""Bluetooth with no radio: bumble's virtual controllers, under stock bleak.

``Air`` runs them on a thread, and is bleak's backend once installed. ``Bridge`` is a peripheral in
front of anything like the virtual armband. Another stack joins through ``Air.controller``.
"""

import asyncio
import threading
import time
from contextlib import suppress

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str
from bumble import core, gatt, hci
from bumble.controller import Controller
from bumble.device import Device, Peer
from bumble.host import Host
from bumble.keys import MemoryKeyStore
from bumble.link import LocalLink
from bumble.pairing import PairingConfig, PairingDelegate
from bumble.transport.common import AsyncPipeSink

from edgeemg.armband.bluetooth import FROM_ARMBAND, SERVICE, TO_ARMBAND

Properties, Permissions = gatt.Characteristic.Properties, gatt.Characteristic.Permissions
Types = core.AdvertisingData.Type

_PROPERTY_NAMES = {
    Properties.READ: "read",
    Properties.WRITE: "write",
    Properties.WRITE_WITHOUT_RESPONSE: "write-without-response",
    Properties.NOTIFY: "notify",
}
_SLICE_SECONDS = 0.02


def _text(uuid):
    return normalize_uuid_str(uuid.to_hex_str("-"))


class Air:
    def __init__(self, mtu=247):
        self.mtu = mtu  # that the computer asks for
        self.pairs = True  # False: a central that never tries to
        self.link = LocalLink()
        self.loop = asyncio.new_event_loop()
        self._devices = 0
        self._thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self._thread.start()
        self.computer = self.run(self.device("computer"))

    def run(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop).result(60)

    def install(self, monkeypatch):
        for role, base in (("client", _Client), ("scanner", _Scanner)):
            backend = type("Bumble", (base,), {"air": self}), "bumble"
            monkeypatch.setattr(bleak, f"get_platform_{role}_backend_type", lambda b=backend: b)

    def controller(self, name):
        """Call it on the loop."""
        self._devices += 1
        controller = Controller(
            name, link=self.link, public_address=f"F0:00:00:00:00:{self._devices:02X}"
        )
        controller.random_address = controller.public_address  # which labels its data
        controller.le_acl_data_packet_length = 251
        return controller

    async def device(self, name, delegate=None):
        controller = self.controller(name)
        address = hci.Address(controller.public_address.to_string(False))
        device = Device(name, address, host=Host(controller, AsyncPipeSink(controller)))
        device.keystore = MemoryKeyStore()
        device.pairing_config_factory = lambda connection: PairingConfig(
            mitm=False, delegate=delegate, identity_address_type=PairingConfig.AddressType.RANDOM
        )
        await device.power_on()
        return device

    def close(self):
        async def cancel():
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            while tasks:  # bumble can swallow a cancellation
                for task in tasks:
                    task.cancel()
                _, tasks = await asyncio.wait(tasks, timeout=0.1)

        self.run(cancel())
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()


class _Backend:
    air: Air

    async def on_air(self, work):
        self.home = asyncio.get_running_loop()
        done = asyncio.run_coroutine_threadsafe(work, self.air.loop)
        try:
            await asyncio.wait([waiting := asyncio.wrap_future(done)])
        except asyncio.CancelledError:
            done.cancel()
            raise
        if waiting.cancelled():  # as bumble ends a request when the connection drops
            raise BleakError("disconnected")
        try:
            return waiting.result()
        except core.BaseBumbleError as error:
            raise BleakError(str(error)) from error

    def at_home(self, function, *arguments):
        with suppress(RuntimeError):  # bleak's loop has closed
            self.home.call_soon_threadsafe(function, *arguments)


class _Scanner(_Backend, BaseBleakScanner):
    def __init__(self, callback, service_uuids, mode, **options):
        super().__init__(callback, service_uuids)

    async def start(self):
        async def scan():
            self.air.computer.on("advertisement", self._overhear)
            await self.air.computer.start_scanning(active=False)

        await self.on_air(scan())

    async def stop(self):
        async def stop():
            self.air.computer.remove_listener("advertisement", self._overhear)
            await self.air.computer.stop_scanning()

        await self.on_air(stop())

    def _overhear(self, heard):
        self.at_home(self._report, heard)

    def _report(self, heard):
        name = heard.data.get(Types.COMPLETE_LOCAL_NAME) or heard.data.get(
            Types.SHORTENED_LOCAL_NAME
        )
        uuids = [
            *(heard.data.get(Types.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or ()),
            *(heard.data.get(Types.INCOMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS) or ()),
        ]
        data = AdvertisementData(name, {}, {}, list(map(_text, uuids)), None, heard.rssi, ())
        address = heard.address.to_string(False)
        device = self.create_or_update_device(address, address, name, heard.address, data)
        self.call_detection_callbacks(device, data)


class _Client(_Backend, BaseBleakClient):
    def __init__(self, device, **options):
        super().__init__(device, **options)
        self._address, self._connection = device.details, None

    @property
    def is_connected(self):
        return self._connection is not None

    @property
    def mtu_size(self):
        return self._peer.gatt_client.mtu

    async def connect(self, pair, **options):
        await self.on_air(self._connect())

    async def _connect(self):
        connection = self._connection = await self.air.computer.connect(self._address, timeout=5)
        connection.on("disconnection", self._lose)
        self._peer = Peer(connection)
        await self._peer.request_mtu(self.air.mtu)
        self.services = BleakGATTServiceCollection()
        for found in await self._peer.discover_services():
            service = BleakGATTService(found, found.handle, _text(found.uuid))
            self.services.add_service(service)
            for one in await found.discover_characteristics():
                names = [name for bit, name in _PROPERTY_NAMES.items() if one.properties & bit]
                self.services.add_characteristic(
                    BleakGATTCharacteristic(
                        one, one.handle, _text(one.uuid), names, lambda: self.mtu_size - 3, service
                    )
                )

    def _lose(self, reason):
        self._connection = None
        self.at_home(self._disconnected_callback)

    async def disconnect(self):
        if connection := self._connection:
            await self.on_air(connection.disconnect())

    async def pair(self):
        async def pair_or_encrypt(connection):
            known = await self.air.computer.keystore.get(str(connection.peer_address))
            await (connection.encrypt() if known else connection.pair())

        if self.air.pairs:
            await self.on_air(pair_or_encrypt(self._require_connection()))

    async def write_gatt_char(self, characteristic, data, response):
        self._require_connection()
        assert len(data) <= self.mtu_size - 3
        await self.on_air(characteristic.obj.write_value(bytes(data), response))

    async def start_notify(self, characteristic, callback, **options):
        self._require_connection()
        await self.on_air(
            characteristic.obj.subscribe(lambda data: self.at_home(callback, bytearray(data)))
        )

    def _require_connection(self):
        if (connection := self._connection) is None:
            raise BleakError("Not connected")
        return connection

    async def _unused(self, *arguments, **options):
        raise NotImplementedError

    unpair = read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = stop_notify = _unused


class Bridge(PairingDelegate):
    """Runs ``armband`` no faster than real time, and drops what its buffer has no room for."""

    def __init__(self, air, armband, name="band", *, bytes_per_second=100_000, open_link=False):
        super().__init__()
        self.air, self.armband, self.name = air, armband, name
        self.bytes_per_second, self.buffer_bytes = bytes_per_second, 2048
        self.open_link, self.pairable = open_link, True
        self.whole_packets = False  # are dropped, or else any bytes
        self.commanded = self.notified = self.longest_notification = 0  # bytes
        self.outages = []  # pairs of the armband's seconds, for which it is out of range
        self.connection, self._buffer, self._part = None, bytearray(), b""
        air.run(self._start())

    async def accept(self):
        return self.pairable

    async def _start(self):
        self.device = await self.air.device(self.name, self)
        guard = Permissions(0) if self.open_link else Permissions.WRITE_REQUIRES_ENCRYPTION
        inlet = gatt.Characteristic(
            TO_ARMBAND,
            Properties.WRITE | Properties.WRITE_WITHOUT_RESPONSE,
            Permissions.WRITEABLE | guard,
            gatt.CharacteristicValue(write=self._command),
        )
        self._outlet = gatt.Characteristic(FROM_ARMBAND, Properties.NOTIFY, Permissions(0), b"")
        self.device.add_service(gatt.Service(SERVICE, [inlet, self._outlet]))
        self.device.on("connection", self._welcome)
        self.task = asyncio.create_task(self._pump())

    def _welcome(self, connection):
        self.connection = connection
        connection.on("disconnection", lambda reason: setattr(self, "connection", None))

    def _command(self, connection, data):
        self.commanded += len(data)
        self.armband.write(bytes(data))

    async def _advertise(self):
        fields = [
            (Types.COMPLETE_LOCAL_NAME, self.name.encode()),
            (Types.COMPLETE_LIST_OF_128_BIT_SERVICE_CLASS_UUIDS, bytes(core.UUID(SERVICE))),
        ]
        await self.device.start_advertising(
            advertising_data=bytes(core.AdvertisingData(fields)),
            advertising_interval_min=50,
            advertising_interval_max=50,
        )

    def _hold(self, data):
        if not self.whole_packets:
            self._buffer += data[: self.buffer_bytes - len(self._buffer)]
            return
        *packets, self._part = (self._part + data).split(b"\0")
        for packet in packets:
            if len(self._buffer) + len(packet) < self.buffer_bytes:
                self._buffer += packet + b"\0"

    async def _pump(self):
        armband, credit = self.armband, 0.0
        while True:
            began = time.monotonic()
            if any(start <= armband.seconds < stop for start, stop in self.outages):
                if self.connection:
                    await self.connection.disconnect()
            elif not self.connection and not self.device.is_advertising:
                await self._advertise()
            armband.run(_SLICE_SECONDS)
            data = armband.read(armband.in_waiting)
            connection = self.connection
            if connection and (self.open_link or connection.is_encrypted):
                self._hold(data)
            else:
                self._buffer.clear()
            credit = self.bytes_per_second * _SLICE_SECONDS + (credit if credit < 0 else 0)
            while self._buffer and credit > 0 and self.connection:
                part = bytes(self._buffer[: connection.att_mtu - 3])
                del self._buffer[: len(part)]
                credit -= len(part)
                self.notified += len(part)
                self.longest_notification = max(self.longest_notification, len(part))
                await self.device.notify_subscriber(connection, self._outlet, part)
            await asyncio.sleep(max(_SLICE_SECONDS / 4, began + _SLICE_SECONDS - time.monotonic()))
