"""Bytes on the line for real recordings, plain and packed by the firmware on the virtual armband.

Run from the checkout: python -m bench.armband.packing DATA_FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import edgeemg
from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import framing
from edgeemg.armband.protocol import PackedSamples, Samples, SetStreams, Streams
from edgeemg.boards.build import BuildOptions, build_firmware
from edgeemg.boards.catalogue import BOARDS
from edgeemg.data.units import VOLTS_PER_COUNT, VOLTS_PER_UNIT
from edgeemg.virtual.wearer import Replay

_FRAMES = 6000


def _signals(data: Path) -> dict[str, tuple[NDArray[np.float64], int]]:
    """In counts, with their rates. A set with no unit keeps its own converter's integers."""
    gestures = sorted(data.glob("3dc/Participant1/train/EMG/3dc_EMG_gesture_0_*.txt"))
    part = _FRAMES // len(gestures)
    forearm = np.concatenate([np.loadtxt(file, delimiter=",")[1000:][:part] for file in gestures])
    (shoulder,) = edgeemg.load(next(data.glob("formats/c3d/*.c3d"))).recordings
    volts = shoulder.samples[-_FRAMES:] * VOLTS_PER_UNIT[shoulder.unit or "V"]
    strongest = np.argsort(volts.std(axis=0))[-8:]
    return {
        "3DC, its own integers": (forearm[:, :8], 1000),
        "pyomeca's C3D, 8 strongest, in volts": (volts[:, strongest] / VOLTS_PER_COUNT, 2000),
    }


def measure(counts: NDArray[np.int32], rate_hz: int, streams: Streams) -> tuple[float, float]:
    """Bytes a second, and the estimated load. Fails unless every sample arrives."""
    image = build_firmware(None, BOARDS["nrf52840-dk"], BuildOptions(rate_hz=rate_hz))
    rig, seconds = Rig(image, Replay(counts, loop=True)), len(counts) / rate_hz
    rig.tell(SetStreams(streams))
    rig.run(START_SECONDS)
    cycles = rig.armband.cpu.cycles
    rig.run(seconds)
    blocks = [*rig.heard(Samples), *rig.heard(PackedSamples)]
    blocks.sort(key=lambda block: block.first)
    heard = np.concatenate([b.counts if isinstance(b, Samples) else b.readings for b in blocks])
    np.testing.assert_array_equal(heard[: len(counts)], counts)
    size = sum(len(framing.encode(block)) - 1 for block in blocks)
    load = (rig.armband.cpu.cycles - cycles) / (seconds * rig.armband.cpu.hz)
    return size / len(heard) * rate_hz, load


def main(data: str) -> None:
    for name, (signal, rate_hz) in _signals(Path(data)).items():
        counts = np.rint(signal).astype(np.int32)
        plain, plain_load = measure(counts, rate_hz, Streams.SAMPLES)
        packed, load = measure(counts, rate_hz, Streams.SAMPLES | Streams.PACKED)
        print(
            f"{name}: rms {counts.std(axis=0).mean():,.0f} counts at {rate_hz} Hz; "
            f"{plain:,.0f} to {packed:,.0f} bytes a second ({plain / packed:.2f} times); "
            f"estimated load {plain_load:.1%} to {load:.1%}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
