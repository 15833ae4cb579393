"""Fuzz the host's frame decoder and everything that reads the armband's messages.

    python -m bench.fuzz.frame_decoder -max_total_time=330

needs atheris (pip install atheris). The tests run ``check`` on seeded inputs without it.

An input is used three ways: as raw bytes on the line, as packets that are given a valid
checksum (which a fuzzer would never find), and as the answers of an armband gone wrong.
"""

import contextlib
import io
import json
import logging
import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict
from itertools import cycle, islice

import numpy as np
from cobs import cobs
from rich.console import Console

from edgeemg.armband import framing, protocol
from edgeemg.armband.description import describe
from edgeemg.armband.injection import inject
from edgeemg.armband.link import Link
from edgeemg.armband.status import watch
from edgeemg.cli.printing.dashboard import panel
from edgeemg.errors import InputError
from edgeemg.live.record import Timing, record_dataset

_SENTINEL = protocol.Ack(1, 0, 0xC0FFEE)
_IDENTITY = protocol.Identity(bytes(16), 0, 64, 9600, 100, 2, 600, 2, 6, 1, 0x92, b"fuzz")
_HEALTH = protocol.Health(*[0] * 8, 1, 0x92, *[0] * 6, bytes(8))
_TEXT = b'{"labels": ["a", "b"]}'
_SOUND_ANSWERS: dict[int, protocol.Message] = {
    protocol.Identify.kind: _IDENTITY,
    protocol.Describe.kind: protocol.Description(len(_TEXT), 0, _TEXT),
    protocol.GetHealth.kind: _HEALTH,
    protocol.GetScale.kind: protocol.Scale(512, 15, -480, 479, 1e-6, 4, 10, False),
}
_MAX_READS = 5000  # each is a second on the link's clock; more means a wait with no bound


def seeds() -> list[bytes]:
    """Well-formed inputs for a fuzzer to start from: one for each use of a link and message."""
    messages = [
        *_SOUND_ANSWERS.values(),
        protocol.Ack(protocol.InjectSamples.kind, 0, 20),
        protocol.Samples(0, 2, 0, 0, bytes(range(60))),
        protocol.PackedSamples(10, 2, 0, 0, 3, bytes.fromhex("c6feff3fae820c00c001")),
        protocol.DecisionMessage(20, 20, 1, 1, 100, 100, 0, 0, 9, 0, 0, 0, False),
    ]
    records = [bytes([m.kind, len(m.payload())]) + m.payload() for m in messages]
    return [
        bytes([use]) + record * 3 + b"".join(records[len(_SOUND_ANSWERS) :])
        for use in range(len(_USES))
        for record in records
    ] + [framing.encode(message, 1) for message in messages]


def check(data: bytes) -> None:
    """Raises if the host crashes, hangs, loses sync or passes on a control character."""
    _check_raw(data)
    if data:
        with contextlib.suppress(InputError):
            port = _WildArmband(list(_records(data[1:])))
            _USES[data[0] % len(_USES)](Link(port, "fuzz", lambda: float(port.reads)))


def _check_raw(data: bytes) -> None:
    line = data + framing.encode(_SENTINEL, 7)
    whole = framing.Decoder().feed(line)
    assert whole[-1] == (7, _SENTINEL), "no sync after noise"
    decoder, step = framing.Decoder(), 1 + len(data) % 61
    pieces = [decoder.feed(line[start : start + step]) for start in range(0, len(line), step)]
    assert [packet for piece in pieces for packet in piece] == whole, "cuts changed the packets"


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Kind, length, payload; again and again."""
    while len(data) >= 2:
        yield 0x80 | data[0] & 0x0F, data[2 : 2 + data[1]]
        data = data[2 + data[1] :]


def _packet(kind: int, sequence: int, payload: bytes) -> bytes:
    body = bytes([framing.VERSION, kind, sequence]) + payload
    return b"\0" + cobs.encode(body + zlib.crc32(body).to_bytes(4, "little")) + b"\0"


class _WildArmband:
    """Answers with the next record when its kind fits, soundly if not, and streams them all."""

    in_waiting = 0

    def __init__(self, records: list[tuple[int, bytes]]) -> None:
        self.reads = 0
        self._records, self._stream = records, cycle(list(records))
        self._decoder, self._out = framing.Decoder(), b""

    def write(self, data: bytes) -> None:
        for sequence, command in self._decoder.feed(data):
            sound = _SOUND_ANSWERS.get(command.kind, protocol.Ack(command.kind, 0))
            fits = self._records and self._records[0][0] == sound.kind
            payload = self._records.pop(0)[1] if fits else sound.payload()
            self._out += _packet(sound.kind, sequence, payload)

    def read(self, size: int = 1) -> bytes:
        self.reads += 1
        assert self.reads < _MAX_READS, "an unbounded wait"
        streamed = b"".join(_packet(kind, 0, payload) for kind, payload in islice(self._stream, 2))
        data, self._out = self._out + streamed, b""
        return data

    def close(self) -> None:
        pass


def _monitor(link: Link) -> None:
    description = describe(link)
    statuses = list(islice(watch(link, description, lambda samples: samples.counts), 4))
    json.dumps([asdict(status) for status in statuses], allow_nan=False)
    text = io.StringIO()
    view = panel(link.identity.board, description.channel_names, statuses[-1], 60, "#")
    Console(file=text, width=60, color_system=None).print(view)
    assert not any(ord(c) < 32 and c != "\n" for c in text.getvalue()), "a control character"


def _record(link: Link) -> None:
    if link.identity.rate_hz <= 1000:  # a faster one takes long, but not for ever
        dataset = record_dataset(link, ["a"], 1, Timing(0.05, 0.05, 0.3))
        assert dataset.channels == link.identity.channels


def _inject(link: Link) -> None:
    inject(link, np.zeros((50, link.identity.channels), np.int32), hops=1)


_USES: tuple[Callable[[Link], None], ...] = (_monitor, _record, _inject)


def main() -> None:
    import tempfile
    from pathlib import Path

    import atheris

    logging.disable()
    for name, module in list(sys.modules.items()):
        if name.startswith(("edgeemg.armband.", "edgeemg.live.", "edgeemg.cli.printing.dashboard")):
            for function in _functions(module):
                atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, "-max_len=5000", "-timeout=60", corpus], check)
        atheris.Fuzz()


def _functions(holder: object) -> Iterator[Callable[..., object]]:
    """Those written in a module, methods included. Instrumenting NumPy too would take minutes."""
    import inspect

    home = getattr(holder, "__module__", None) or holder.__name__  # type: ignore[attr-defined]
    for value in list(vars(holder).values()):
        if getattr(value, "__module__", None) == home:
            if inspect.isclass(value):
                yield from _functions(value)
            elif inspect.isfunction(value) and value.__code__.co_filename.endswith(".py"):
                yield inspect.unwrap(value)


if __name__ == "__main__":
    main()
