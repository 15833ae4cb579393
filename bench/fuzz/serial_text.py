"""Fuzz the parser of live text.

    pip install atheris
    python -m bench.fuzz.serial_text -max_total_time=300

An input is what a port sends, over and over. It must give finite frames of one width, or be
refused. One that begins with D is damage to a known stream: every untouched row must come through
unchanged and in order, with a break wherever one is missing.
"""

import random
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

FORMS = (
    "{0},{1}\r\n",
    "{0} {1}\n",
    "emg1:{0},emg2:{1}\n",
    ">a:{0}\n>b:{1}\n",
    "[{0}, {1}]\n",
    "{0} mV;{1} mV\n",
    "12:00:00.000 -> {0}\t{1}\n",
)
SEEDS = (
    b"Damage",
    b"x1040100X",
    b"1,5;2,25\n",
    b"n,emg\n1,2\n2,7\n",
    *(f.format(-1.5, 2).encode() for f in FORMS),
)


def check(data: bytes) -> None:
    (_check_damage if data[:1] == b"D" else _check_bytes)(data)
    _check_opening(data)


def _check_opening(data: bytes) -> None:
    """The same bytes as they come before any answer, as their times, and as a Ganglion's count."""
    from edgeemg.armband.unasked import Unasked
    from edgeemg.live.sources.brainflow_boards import GanglionPackets, rails_uv
    from edgeemg.live.sources.pace import pace_of

    heard = Unasked(None)
    for tick in range(24):
        heard.hear(data, tick / 20)
    if heard.is_printing(1.2):
        assert any(byte in b"\n\r\v\f\x1c\x1d\x1e\x85\xa8\xa9" for byte in data)
    values = np.frombuffer(data, np.uint8).astype(np.float64)
    pace = pace_of([(time, n) for n, time in enumerate(np.cumsum(values).tolist())])
    assert pace is None or pace >= 1 / 256
    assert all(0 < lost <= 200 for lost in GanglionPackets().losses(values).values())
    rails = rails_uv("cyton_daisy", data.decode("latin-1"), [0])
    assert rails and 187_000 < rails[1] <= 4.5e6


def _check_bytes(data: bytes) -> None:
    from edgeemg.live.sources.text_rows import Lines, Rows, learn
    from edgeemg.live.sources.ticks import Ticks, as_blocks

    lines = Lines().feed(data * 24)
    if layout := learn(lines):
        values, breaks = Rows(layout).feed(lines)
        assert values.shape[1] == len(layout.names) == len(layout.units)
        assert all(0 < row <= len(values) for row in breaks)
        column = np.clip(values[:, 0], -1e30, 1e30)
        ticks = Ticks.found_in(column)
        blocks = list(as_blocks(values, ticks.losses(column) if ticks else {}))
        assert all(np.isfinite(block.samples).all() and block.lost >= 0 for block in blocks)


def _check_damage(data: bytes) -> None:
    from edgeemg.live.sources.text_rows import Lines, Rows, learn

    rng = random.Random(data)
    form, sent = rng.choice(FORMS), [[1000 + row, -7000 - row] for row in range(60)]
    texts = [form.format(*row).encode() for row in sent]
    rows = Rows(learn(Lines().feed(b"".join(texts))))
    hit = rng.randrange(5, 50)
    cut = rng.randrange(len(texts[hit]))
    noise = data[1:40] + b"?"  # a line that still parses whole could not be told from a row
    texts[hit] = texts[hit][:cut] + noise + texts[hit][cut:]
    stream, reader = b"".join(texts), Lines()
    split = rng.randrange(len(stream))
    values, breaks = rows.feed(reader.feed(stream[:split]) + reader.feed(stream[split:]))
    found, tail = values.tolist(), sent[hit + 2 :]
    assert found[:hit] == sent[:hit] and found[-len(tail) :] == tail
    assert found == sent or any(hit <= row <= len(found) - len(tail) for row in breaks), texts[hit]


def main() -> None:
    import atheris

    import_module("edgeemg")
    sys.meta_path.insert(0, PathFinder)  # see text_reader
    with atheris.instrument_imports(include=["edgeemg.live.sources", "edgeemg.armband.unasked"]):
        import_module("edgeemg.live.sources")
    with TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], "-timeout=10", "-max_len=512", *sys.argv[1:], corpus], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
