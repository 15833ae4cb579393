import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import protocol as p
from edgeemg.armband.link import Link
from edgeemg.armband.packing import unpack_readings
from edgeemg.boards.links import samples_baud
from edgeemg.errors import InputError
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.wearer import Replay
from tests.armband.scripted import ScriptedArmband
from tests.firmware.images import recorder

LOWEST, HIGHEST = -(1 << 23), (1 << 23) - 1


def bits(*fields):
    """Pairs of a value and its width, the first in the lowest bits."""
    text = "".join(f"{value % (1 << width):0{width}b}" for value, width in reversed(fields))
    return int(text, 2).to_bytes(-(-len(text) // 8), "little")


HEIGHTS = (0, 1), (3, 5), (-5, 24), (0, 3), (7, 3), (2, 3)
STEPS = (1, 1), (2, 5), (100, 24), (2, 2), (3, 2)


def test_a_worked_example():
    assert unpack_readings(bits(*HEIGHTS, *STEPS), 3, 2).T.tolist() == [[-5, 2, -3], [100, 101, 99]]


@pytest.mark.parametrize(
    ("data", "frames", "channels"),
    [
        (bits(*HEIGHTS), 3, 2),
        (bits(*HEIGHTS, *STEPS), 3, 1),
        (bits(*HEIGHTS) + b"\0", 3, 1),
        (bits(*HEIGHTS, (1, 1)), 3, 1),
        (bits(*HEIGHTS), 0, 1),
        (b"", 3, 0),
        (bits((0, 1), (25, 5), (0, 24), (0, 25)), 1, 1),
        (bits((1, 1), (2, 5), (HIGHEST, 24), (2, 2)), 2, 1),
    ],
)
def test_anything_but_a_whole_block_is_refused(data, frames, channels):
    with pytest.raises(ValueError, match=r"short|long|empty|24 bits"):
        unpack_readings(data, frames, channels)


def every_kind_of_block():
    rng = np.random.default_rng(0)
    spreads = np.repeat(2 ** rng.integers(0, 24, (25, 8)), 20, axis=0)
    signal = rng.integers(-spreads, spreads) + rng.integers(LOWEST, HIGHEST, 8) // 2
    signal[:40] = [[LOWEST, HIGHEST, 0, -1] * 2]
    signal[40:60:2, 0], signal[41:60:2, 0] = LOWEST, HIGHEST
    signal[60:80] = rng.integers(LOWEST, HIGHEST, (20, 8))  # which packing would lengthen
    signal[80:120] = np.cumsum(rng.integers(-900, 50_000, (40, 8)), axis=0)
    return np.clip(signal, LOWEST, HIGHEST).astype(np.int32)


def test_the_firmwares_packing_loses_nothing():
    signal = every_kind_of_block()
    rig = Rig(recorder(), Replay(signal))
    needed = rig.ask(p.SetStreams(p.Streams.SAMPLES | p.Streams.PACKED)).value
    assert needed == pytest.approx(samples_baud(8, 1000), abs=15)
    rig.run(START_SECONDS + 0.5)
    blocks = [b.counts if isinstance(b, p.Samples) else b.readings for b in rig.streamed]
    np.testing.assert_array_equal(np.concatenate(blocks)[: len(signal)], signal)
    assert [block.first for block in rig.heard(p.Samples)] == [60]


def test_a_link_makes_packed_readings_the_models_counts():
    signal = every_kind_of_block()[120:] // 4096
    armband = VirtualArmband(recorder(front_end="ads1299", baud=230400), Replay(signal))
    link = Link(armband, "it", lambda: armband.seconds)
    link.set_streams(p.Streams.SAMPLES)  # plain, they would need 293,000 baud
    blocks = [link.receive(2).counts for _ in range(10)]
    np.testing.assert_array_equal(np.concatenate(blocks), signal[:200])


def test_firmware_that_cannot_pack_is_told_apart():
    armband = ScriptedArmband()
    link = armband.link()
    armband.answer = lambda command: (
        p.Ack(command.kind, p.Status.BAD_ARGUMENT)
        if command.streams & p.Streams.PACKED
        else p.Ack(command.kind, p.Status.TOO_FAST, 1_200_000)
    )
    with pytest.raises(InputError, match=r"need 1200000 baud.*newer firmware packs"):
        link.set_streams(p.Streams.SAMPLES)
