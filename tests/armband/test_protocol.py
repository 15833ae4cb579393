import zlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgeemg.armband import protocol
from edgeemg.armband.framing import Decoder, Packet, encode
from edgeemg.armband.protocol import Cue


def test_the_bytes_of_a_packet_are_frozen():
    crc = zlib.crc32(b"\x01\x03\x07\x05").to_bytes(4, "little")
    assert encode(protocol.SetStreams(5), 7) == b"\0\x09\x01\x03\x07\x05" + crc + b"\0"
    counts = np.array([[1, -2], [-(1 << 23), 1 << 30]])
    assert protocol.pack_counts(counts) == bytes.fromhex("010000 feffff 000080 ffff7f")


@given(st.lists(st.tuples(st.binary(max_size=40), st.binary(max_size=512))), st.integers(1, 600))
def test_packets_survive_noise_between_them_and_any_cut(traffic, size):
    data = b"".join(noise + encode(Cue(label), 3) for noise, label in traffic)
    decoder = Decoder()
    packets = [p for at in range(0, len(data), size) for p in decoder.feed(data[at : at + size])]
    assert packets == [Packet(3, Cue(label)) for _, label in traffic]


def test_no_flipped_bit_gets_through():
    whole = encode(protocol.Samples(7, 2, 0, 0, bytes(range(12))))
    for bit in range(8, 8 * len(whole) - 8):
        data = bytearray(whole)
        data[bit // 8] ^= 1 << bit % 8
        decoder = Decoder()
        assert decoder.feed(bytes(data)) == []
        assert decoder.bad_packets
