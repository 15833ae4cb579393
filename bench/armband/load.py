"""The `reference` firmware at 2 kHz on the virtual armband: estimated load, current and losses.

Run from the checkout: python -m bench.armband.load [SECONDS]
"""

import sys
import time

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband.protocol import SetStreams, Streams
from edgeemg.boards.build import build_firmware
from edgeemg.boards.catalogue import BOARDS
from edgeemg.boards.image import Image
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.feedback import progress
from edgeemg.training.train import train
from edgeemg.virtual.current import current_parts_ma
from edgeemg.virtual.simulator import wearer_for

TARGET_BOARD, TARGET_LOAD = "nrf52840-dk", 0.05
_BRIEF_SECONDS = 5
_EVERYTHING = Streams.SAMPLES | Streams.DECISIONS | Streams.HEALTH


def measure(image: Image, streams: Streams, seconds: int) -> tuple[float, int]:
    """The share of time awake, and the frames lost; prints a line."""
    rig = Rig(image, wearer_for(image))
    cpu, ads = rig.armband.cpu, rig.armband.ads
    rig.tell(SetStreams(streams))
    rig.run(START_SECONDS + 0.25)
    cycles, host_start = cpu.cycles, time.process_time()
    with progress("Emulating", seconds) as advance:
        for _ in range(seconds):
            rig.run(1)
            advance(1)
    load = (cpu.cycles - cycles) / (seconds * cpu.hz)
    speed = seconds / (time.process_time() - host_start)
    conversions, health = ads.conversions, rig.health()
    # The chip's own count catches a loss that the firmware failed to notice.
    unread = max(0, conversions - health.counter - 2)
    lost = health.overruns + health.bad_frames + health.restarts + unread
    decisions = rig.decisions()
    lost += decisions[-1].counter - decisions[-1].frame
    print(
        f"{image.board.name:20} {streams.name or '':25} {seconds:4} s  load {load:6.2%}"
        f"  {sum(current_parts_ma(rig.armband, load).values()):5.2f} mA (estimated)"
        f"  lost {lost} of {conversions}  {len(decisions)} decisions  {speed:.1f}x real time",
        flush=True,
    )
    return load, lost


def main(seconds: int = 120) -> int:
    model = train(synthetic_dataset(8, 2000), "reference")
    met = True
    for name, board in BOARDS.items():
        image = build_firmware(model, board)
        targeted = name == TARGET_BOARD
        load, lost = measure(image, Streams.DECISIONS, seconds if targeted else _BRIEF_SECONDS)
        lost += measure(image, _EVERYTHING, _BRIEF_SECONDS)[1]
        print(f"{'':20} flash {image.figures['flash_bytes']}, RAM {image.figures['ram_bytes']}")
        met &= not lost and (load <= TARGET_LOAD or not targeted)
    print(
        f"At most {TARGET_LOAD:.0%} on the {TARGET_BOARD}, none lost: {'met' if met else 'MISSED'}"
    )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
