"""The serial protocol's packets: a header, a message and a CRC-32, framed by COBS."""

import struct
import zlib
from typing import NamedTuple

from cobs import cobs

from edgeemg.armband.protocol import KINDS, MAX_PAYLOAD, Message

VERSION = 1

_HEADER = struct.Struct("<BBB")  # version, kind, sequence
_CRC_BYTES = 4
_MAX_ENCODED = 4096  # longer runs without a delimiter are noise in any version


class Packet(NamedTuple):
    sequence: int  # an answer repeats its command's; streams use 0
    message: Message


def encode(message: Message, sequence: int = 0) -> bytes:
    """The leading delimiter cuts off any noise that came before."""
    payload = message.payload()
    if len(payload) > MAX_PAYLOAD:
        raise ValueError(f"a payload of {len(payload)} bytes is over the limit of {MAX_PAYLOAD}")
    body = _HEADER.pack(VERSION, message.kind, sequence) + payload
    return b"\0" + cobs.encode(body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")) + b"\0"


class Decoder:
    """Turns bytes, cut anywhere, into packets. Never raises, and holds a bounded backlog."""

    def __init__(self) -> None:
        self.bad_packets = 0
        self.other_version: int | None = None  # set by an intact packet of another version
        self._backlog = b""

    def feed(self, data: bytes) -> list[Packet]:
        *pieces, rest = (self._backlog + data).split(b"\0")
        self._backlog = rest[: _MAX_ENCODED + 1]
        packets = []
        for piece in filter(None, pieces):
            try:
                packet = self._decode(piece)
            except (cobs.DecodeError, struct.error, ValueError):
                self.bad_packets += 1
            else:
                if packet:
                    packets.append(packet)
        return packets

    def _decode(self, piece: bytes) -> Packet | None:
        if len(piece) > _MAX_ENCODED:
            raise ValueError("too long")
        decoded = cobs.decode(piece)
        body, crc = decoded[:-_CRC_BYTES], decoded[-_CRC_BYTES:]
        version, kind, sequence = _HEADER.unpack_from(body)
        if zlib.crc32(body) != int.from_bytes(crc, "little"):
            raise ValueError("wrong checksum")
        if version != VERSION:
            self.other_version = version
        elif kind in KINDS:
            return Packet(sequence, KINDS[kind].parse(body[_HEADER.size :]))
        return None
