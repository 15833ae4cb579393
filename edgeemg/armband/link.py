"""A conversation with an armband: commands with retries, streams, and a bound on every wait."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import cycle
from typing import TypeVar

from edgeemg.armband import framing, protocol
from edgeemg.armband.chips import describe_front_end
from edgeemg.armband.framing import Packet
from edgeemg.armband.port import (
    BLUETOOTH,
    STANDARD_BAUD,
    Port,
    Wireless,
    change_baud,
    is_connected,
    may_boot,
    open_port,
    other_users,
)
from edgeemg.armband.protocol import Ack, FrontEndState, Message, Status, Streams
from edgeemg.armband.scale import Scale
from edgeemg.armband.throughput import Throughput
from edgeemg.armband.unasked import Unasked
from edgeemg.boards.catalogue import DEFAULT_BAUD
from edgeemg.boards.front_ends import ADC, DEFAULT_FRONT_END
from edgeemg.boards.links import samples_baud, what_fits
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.limits import MAX_RATE_HZ, MIN_RATE_HZ

# A board answers in milliseconds, but a virtual armband on a busy computer can take seconds.
PATIENCE_SECONDS = 15.0
SLOW_COMMAND_FACTOR = 4  # for commands that take the armband itself a second
AWAY_SECONDS = 300.0  # that an armband on a wireless link is waited for
# Opening a port resets many boards. A Mega's boot loader then listens for 0.9 s, and each byte
# that it hears keeps it from starting the sketch for about five seconds more.
BOOT_SECONDS = 1.3
_QUIET_SECONDS = (2.0, 10.0)  # after the first question, in case a slower one did hear it
_STRANGER_SECONDS = 1.2  # of questions that a port which sends something else leaves unanswered
_FIRST_RETRY_SECONDS = 0.5
_LAST_RETRY_SECONDS = 4.0
_MAX_CHANNELS = 8  # the protocol's channel masks are one byte
_MAX_QUEUED = 4096  # streamed messages kept while a command waits
_OPTIONAL_STREAMS = protocol.Streams.DETAILS | protocol.Streams.PROBABILITIES

_USUAL_ADC_RATES_HZ = (50, 100, 200, 250, 500, 1000, 2000, 4000)
_TEXT_ADVICE = "If it prints rows of numbers, record and monitor read them."

_USB_PACKET_BYTES = 64
_JLINK_ADVICE = (
    " The J-Link on an nRF52840-DK can lose commands as long as this one until its drive is "
    "turned off: type MSDDisable in JLinkExe, and plug it in again."
)

Answer = TypeVar("Answer", bound=Message)

_REFUSALS: dict[int, str] = {
    Status.UNKNOWN_COMMAND: "its firmware does not know that command. Flash it again",
    Status.NO_MODEL: "it has a recording-only image. Flash a model first",
    Status.NO_FRONT_END: "its front end is not running. Check the power and the wiring",
    Status.TOO_FAST: "the streams need {value} baud. Flash it with a higher --baud or a lower rate",
    Status.OTHER_MODEL: "it runs another model. Flash this one first",
    Status.TOO_LARGE: "it can store a calibration of size {value} at most. Flash the "
    "calibrated model instead",
    Status.FLASH_FAILED: "it could not write its flash. Check its power and try again",
}


class LinkError(InputError):
    """The armband has gone, or does not answer."""


class PortLostError(LinkError):
    """The port has closed, as it does when its cable is pulled."""


class StrangerError(LinkError):
    """Something other than an armband is sending. Whoever catches this owns the open ``port``."""

    def __init__(self, name: str, port: Port, heard: Unasked) -> None:
        super().__init__(f"{name} is no armband.")
        self.port, self.heard = port, heard


class Link:
    """Owns ``port``, and has identified the armband on it once it is made.

    When a wireless port comes back, the streams are turned on again.
    """

    def __init__(
        self,
        port: Port,
        name: str,
        clock: Callable[[], float] = time.monotonic,
        bauds: Sequence[int] = (),
        *,
        boots: bool = False,
        hands_over: bool = False,
    ) -> None:
        """``bauds`` are tried in turn until the armband answers; the port is open at the last.

        With ``boots``, a boot loader gets time to finish. ``hands_over`` allows a StrangerError.
        """
        self.name = name
        self.clock = clock
        self._bytes_read = 0
        self.reconnections = 0
        self.idle_at = clock()  # when nothing was last found waiting to be read
        self._port = port
        self._radio = port if isinstance(port, Wireless) else None
        self._bauds = cycle(bauds) if bauds else None
        self._decoder = framing.Decoder()
        self._packets: deque[Packet] = deque()
        self._streamed: deque[Message] = deque(maxlen=_MAX_QUEUED)
        self._streams = Streams.NONE
        self._throughput: Throughput | None = None
        self._said_slow = False
        self._sequence = 0
        self._unasked = Unasked(bauds[-1] if bauds else None)
        self._hands_over = hands_over
        self._asked_at = math.inf  # the first time
        self._identified = False
        self._away_since: float | None = None
        self._resuming: dict[int, Message] = {}  # unanswered, by sequence number
        self._resumed_at = 0.0
        try:
            self.identity, self.scale = self._identify(boots)
            self.set_streams(Streams.NONE)  # an earlier program may have left them on
        except StrangerError:
            raise
        except BaseException:
            port.close()
            raise

    def __enter__(self) -> "Link":
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(OSError):
            self._port.close()

    @property
    def bad_packets(self) -> int:
        return self._decoder.bad_packets

    def send(self, command: Message) -> int:
        """Send without waiting, and return the sequence number that the answer will carry."""
        self._sequence = self._sequence % 255 + 1
        self._write(framing.encode(command, self._sequence))
        return self._sequence

    def poll(self) -> Packet | None:
        """The next packet of any kind, or None after a short wait."""
        if not self._packets:
            self._follow_radio()
            with self._connected():
                if not (waiting := self._port.in_waiting):
                    self.idle_at = self.clock()
                data = self._port.read(max(1, waiting))
            self._bytes_read += len(data)
            if not self._identified:
                self._unasked.hear(data, self.clock())
            for packet in self._decoder.feed(data):
                self._take(packet)
            self._check_throughput(len(data), len(self._packets))
        return self._packets.popleft() if self._packets else None

    def wait_for_return(self) -> bool:
        """If the armband is out of reach, wait until it is back, and return True."""
        away = self._away_since is not None
        while self._away_since is not None:
            if (packet := self.poll()) and packet.sequence == 0:
                self._streamed.append(packet.message)
        return away

    def request(
        self, command: Message, answer: type[Answer] | tuple[type[Answer], ...], slow: bool = False
    ) -> Answer:
        """Send until answered. Streamed messages that come first are kept for ``receive``.

        A refusal raises, unless an Ack is the answer asked for.
        """
        sequence, start = self.send(command), self.clock()
        pause = _LAST_RETRY_SECONDS if slow else _FIRST_RETRY_SECONDS
        patience = PATIENCE_SECONDS * (SLOW_COMMAND_FACTOR if slow else 1)
        retry = start + pause
        while (now := self.clock()) < start + patience:
            if self.wait_for_return():
                start = retry = now = self.clock()
            if now >= retry:
                pause = min(2 * pause, _LAST_RETRY_SECONDS)
                self._write(framing.encode(command, sequence))
                retry = now + pause
            packet = self.poll()
            if packet is None:
                continue
            if packet.sequence == 0:
                self._streamed.append(packet.message)
            elif packet.sequence == sequence and _fits(packet.message, command):
                if isinstance(packet.message, answer):
                    return packet.message
                if isinstance(packet.message, Ack):
                    raise self.refusal(command, packet.message)
        raise self.silence(patience, command)

    def command(self, command: Message, slow: bool = False) -> None:
        ack = self.request(command, Ack, slow)
        if ack.status != Status.OK:
            raise self.refusal(command, ack)

    def receive(self, seconds: float) -> Message | None:
        """The next streamed message, or None if none comes in time."""
        deadline = self.clock() + seconds
        while not self._streamed:
            packet = self.poll()
            if packet and packet.sequence == 0:
                return packet.message
            if self.clock() >= deadline:
                return None
        return self._streamed.popleft()

    def drop_streamed(self) -> None:
        """Forget what the armband streamed before its latest answer."""
        self._streamed.clear()

    def set_streams(self, streams: protocol.Streams) -> None:
        """Details and probabilities are left out where the firmware or its line cannot do them.

        Samples are packed on a radio, or where the line needs it, if the firmware can.
        """
        plain_first = (
            [Streams.NONE, Streams.PACKED] if streams & Streams.SAMPLES else [Streams.NONE]
        )
        refusals: list[tuple[Message, Ack]] = []
        while True:
            for packing in plain_first[:: -1 if self._radio else 1]:
                command = protocol.SetStreams(streams | packing)
                if (ack := self.request(command, Ack)).status == Status.OK:
                    self._note_streams(streams | packing)
                    self.drop_streamed()
                    return
                refusals.append((command, ack))
            if not streams & _OPTIONAL_STREAMS:
                too_fast = [pair for pair in refusals if pair[1].status == Status.TOO_FAST]
                raise self.refusal(*min(too_fast or refusals, key=lambda pair: pair[1].value))
            streams &= ~max(streams & _OPTIONAL_STREAMS)

    @contextmanager
    def streaming(self, streams: protocol.Streams) -> Iterator[None]:
        self.set_streams(streams)
        try:
            yield
        finally:
            self._note_streams(Streams.NONE)
            self.send_if_connected(protocol.SetStreams(protocol.Streams.NONE))

    def send_if_connected(self, command: Message) -> None:
        """For tidying up, where a pulled cable must not hide the error that is under way."""
        with suppress(LinkError):
            self.send(command)

    def health(self) -> protocol.Health:
        """The armband's health once its front end has started, or failed to."""
        deadline = self.clock() + PATIENCE_SECONDS * SLOW_COMMAND_FACTOR
        while True:
            health = self.request(protocol.GetHealth(), protocol.Health)
            if health.front_end != FrontEndState.STARTING or self.clock() > deadline:
                return health
            self.receive(0.05)

    def require_front_end(self) -> protocol.Health:
        health = self.health()
        if health.front_end != FrontEndState.RUNNING:
            state = describe_front_end(health.front_end, health.chip_id)
            raise LinkError(f"The armband on {self.name} has no signal. Its front end: {state}.")
        return health

    def refusal(self, command: Message, ack: Ack) -> InputError:
        known = {status.value: status.name.lower().replace("_", " ") for status in Status}
        other = f"{known.get(ack.status, f'status {ack.status}')}. Reset it and try again"
        cause = _REFUSALS.get(ack.status, other).format(value=ack.value)
        streams = command.streams if isinstance(command, protocol.SetStreams) else 0
        if ack.status == Status.TOO_FAST and streams & Streams.SAMPLES:
            cause = self._too_fast(ack.value, bool(streams & Streams.PACKED))
        return InputError(f"The armband on {self.name} refused {type(command).__name__}: {cause}.")

    def _what_fits(self, baud: float) -> str:
        """A clause about the samples that so much of the link would carry."""
        identity = self.identity
        own_adc = identity.chip_id == ADC.chip_id
        rates = _USUAL_ADC_RATES_HZ if own_adc else DEFAULT_FRONT_END.rates_hz
        return what_fits(baud, identity.channels, identity.rate_hz, self.scale.stated.bits, rates)

    def _too_fast(self, needed: int, packed: bool) -> str:
        identity = self.identity
        cause = f"the streams need {needed} baud, and the link has {identity.baud}"
        if not packed:
            return f"{cause}. Flash it again: newer firmware packs its samples"
        others = needed - samples_baud(identity.channels, identity.rate_hz, self.scale.stated.bits)
        fits = self._what_fits(identity.baud - max(0, others))
        return f"{cause}, where {fits}. Build it for less signal, or for a faster link"

    def silence(self, seconds: float, unanswered: Message | None = None) -> LinkError:
        if self._identified:
            long = unanswered is not None and len(framing.encode(unanswered)) > _USB_PACKET_BYTES
            return LinkError(
                f"The armband on {self.name} has been silent for {seconds:g} s. Check its "
                + ("power and range." if self._radio else f"cable and power.{_JLINK_ADVICE * long}")
            )
        if self._radio:
            from edgeemg.armband.bluetooth import PAIRING_ADVICE

            cause = "refused to pair" if self._radio.pairing_failed else "does not answer"
            return LinkError(f"{self.name} {cause}. {PAIRING_ADVICE}")
        heard = "bytes, but nothing that an armband sends" if self._bytes_read else "nothing"
        return LinkError(
            f"No armband answers on {self.name}: in {seconds:g} s it sent {heard}. Check the "
            "port, that the board is flashed (edgeemg flash), that TX and RX are crossed, and "
            f"that --baud is the firmware's.{f' {_TEXT_ADVICE}' * bool(self._bytes_read)}"
            + other_users(self.name)
        )

    def _await_identity(self, boots: bool) -> protocol.Identity:
        """A sketch that is printing its samples is never written to."""
        begin = retry = self.clock() + BOOT_SECONDS * boots
        sequence = self._sequence = 1
        while (now := self.clock()) < begin + PATIENCE_SECONDS:
            if self._unasked.steady and retry == begin:  # the boot loader is over
                retry = now
            quiet = boots and _QUIET_SECONDS[0] < now - self._asked_at < _QUIET_SECONDS[1]
            if (
                now >= retry
                and (self._bytes_read or not quiet)
                and not self._unasked.is_printing(now)
            ):
                if self._bauds:
                    change_baud(self._port, baud := next(self._bauds))
                    self._unasked.note_baud(baud)
                self._write(framing.encode(protocol.Identify(), sequence))
                self._asked_at, retry = min(self._asked_at, now), now + _FIRST_RETRY_SECONDS
            if (packet := self.poll()) is None:
                self._check_stranger()
            elif packet.sequence == sequence and isinstance(packet.message, protocol.Identity):
                self._unasked.reads.clear()
                return packet.message
        raise self.silence(PATIENCE_SECONDS)

    def _identify(self, boots: bool) -> tuple[protocol.Identity, Scale]:
        identity = self._await_identity(boots)
        stated = self.request(protocol.GetScale(), (protocol.Scale, Ack))
        scale = Scale.of(identity.gain, stated if isinstance(stated, protocol.Scale) else None)
        if not (
            1 <= identity.channels <= _MAX_CHANNELS
            and MIN_RATE_HZ <= identity.rate_hz <= MAX_RATE_HZ
            and scale
            and identity.cpu_hz
        ):
            raise LinkError(
                f"The armband on {self.name} reports the impossible: {identity.channels} channels "
                f"at {identity.rate_hz} Hz, gain {identity.gain} and a clock of {identity.cpu_hz} "
                "Hz. Flash it again."
            )
        self._identified = True
        return identity, scale

    def _take(self, packet: Packet) -> None:
        message = packet.message
        if isinstance(message, protocol.PackedSamples):
            if not self._identified:
                return
            counts = protocol.pack_counts(self.scale.counts(message.readings))
            header = message.first, message.channels, message.lead_off, message.input
            packet = Packet(packet.sequence, protocol.Samples(*header, counts))
        elif self._resuming.pop(packet.sequence, None):
            if isinstance(message, protocol.Identity) and _lasting(message) != _lasting(
                self.identity
            ):
                raise LinkError(
                    f"The armband on {self.name} came back with other firmware. Start again."
                )
            return
        if self._throughput and isinstance(packet.message, protocol.Samples):
            self._throughput.count(packet.message)
        self._packets.append(packet)

    def _note_streams(self, streams: Streams) -> None:
        self._streams, self._throughput = streams, None
        if streams & Streams.SAMPLES:
            self._throughput = Throughput(self.identity.rate_hz, self.clock())

    def _check_throughput(self, size: int, packets: int) -> None:
        if self._throughput is None:
            return
        self._throughput.hear(size, packets)
        if (short := self._throughput.shortfall(self.clock())) is None:
            return
        complaint = (
            f"The link to {self.name} is too slow{'' if self._radio else ' or noisy'}, and loses "
            f"{short.lost:.0%} of the samples. It carries about {short.bytes_per_second:,.0f} "
            f"bytes a second, where {self._what_fits(10 * short.bytes_per_second)}."
        )
        if short.lost == 1:
            raise LinkError(complaint)
        if not self._said_slow:
            self._said_slow = True
            log.warning("%s", complaint)

    def _follow_radio(self) -> None:
        radio, now = self._radio, self.clock()
        if radio is None or not self._identified:
            return
        if not radio.connected:
            if self._away_since is None:
                self._away_since = now
                log.warning("Lost %s. Waiting for it to come back.", self.name)
            if now - self._away_since > AWAY_SECONDS:
                raise LinkError(
                    f"The armband on {self.name} has been out of reach for {AWAY_SECONDS:g} s. "
                    "Check its power and range, and that it has not lost its pairing."
                )
        elif radio.connections - 1 > self.reconnections:
            self.reconnections, self._away_since = radio.connections - 1, None
            self._resume()
        elif self._resuming and now - self._resumed_at > _LAST_RETRY_SECONDS:
            self._resume()

    def _resume(self) -> None:
        commands = protocol.Identify(), protocol.SetStreams(self._streams)
        self._resuming = {self.send(command): command for command in commands}
        self._resumed_at = self.clock()
        self._note_streams(self._streams)

    def _check_stranger(self) -> None:
        heard, now = self._unasked, self.clock()
        printing = heard.steady and heard.is_printing(now)
        unanswered = min(heard.steady_seconds, now - self._asked_at) > _STRANGER_SECONDS
        if self._hands_over and (printing or unanswered):
            raise StrangerError(self.name, self._port, heard)
        if printing:
            raise LinkError(f"{self.name} prints text, which no armband does. {_TEXT_ADVICE}")
        if self._decoder.other_version is not None:
            raise LinkError(
                f"The armband on {self.name} speaks version {self._decoder.other_version} of the "
                f"protocol, and this edgeemg version {framing.VERSION}. Flash it from here, or "
                "use the edgeemg that built its firmware."
            )

    def _write(self, data: bytes) -> None:
        with self._connected():
            self._port.write(data)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:  # SerialException is one, and in_waiting raises a bare one
            raise port_failure(
                f"the armband on {self.name}", self.name, self._port, error
            ) from error


def port_failure(what: str, name: str, port: Port, error: OSError) -> LinkError:
    # pyserial says this of a pulled cable too, but then the port answers no other call either.
    if "returned no data" in str(error) and is_connected(port):
        return LinkError(
            f"Another program is reading {name}, and takes some of its bytes. Close that program, "
            f"such as the Arduino IDE's Serial Monitor.{other_users(name)}"
        )
    return PortLostError(
        f"Lost {what}: the port closed or stopped taking bytes. Check its cable and power."
    )


def _fits(answer: Message, command: Message) -> bool:
    """False for a late Ack of an earlier program's command that had the same sequence number."""
    return not isinstance(answer, Ack) or answer.command == command.kind


def _lasting(identity: protocol.Identity) -> protocol.Identity:
    """Without what may change while it runs."""
    return replace(identity, front_end=0, chip_id=0, baud=0)


def connect(port: str, baud: int | None = None, hands_over: bool = False) -> Link:
    """``with connect("/dev/ttyACM0") as link: ...``"""
    if port.startswith(BLUETOOTH):
        from edgeemg.armband.bluetooth import BluetoothPort

        if baud is not None:
            raise InputError(f"--baud is for serial ports, and {port} is not one. Leave it out.")
        return Link(BluetoothPort(port.removeprefix(BLUETOOTH)), port)
    bauds = (DEFAULT_BAUD, STANDARD_BAUD) if baud is None else ()
    boots = may_boot(port)
    opened = open_port(port, STANDARD_BAUD if baud is None else baud)
    return Link(opened, port, bauds=bauds, boots=boots, hands_over=hands_over)
