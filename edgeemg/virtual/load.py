"""Runs an image on the virtual armband, for its load, its lost frames and its current."""

from typing import NamedTuple

from edgeemg.armband.link import Link
from edgeemg.armband.protocol import Streams
from edgeemg.boards.image import Image
from edgeemg.feedback import progress
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.current import Parts, current_parts_ma
from edgeemg.virtual.wearer import Wearer

_SECONDS, _FEWEST_HOPS = 1.0, 4  # that are timed
_UNPUBLISHED_FRAMES = 2  # the one being read, and the one just converted


class Load(NamedTuple):
    mean_cpu_load: float  # the share of estimated cycles spent awake
    lost_frames: int
    current_parts_ma: Parts


def run_image(image: Image, wearer: Wearer) -> Load:
    """Times whole hops from the first full window on, with decisions sent to a host."""
    armband = VirtualArmband(image, wearer)
    window, step = (image.info[key] / image.rate_hz for key in ("window_frames", "step_frames"))
    hops = max(_FEWEST_HOPS, round(_SECONDS / step))
    with (
        progress(f"Running it on the virtual {image.board.name}", hops) as advance,
        Link(armband, f"the virtual {image.board.name}", lambda: armband.seconds) as link,
    ):
        link.require_front_end()
        link.set_streams(Streams.DECISIONS)
        armband.run(window + step)
        cycles, start = armband.cpu.cycles, armband.seconds
        for hop in range(1, hops + 1):
            armband.run(start + hop * step - armband.seconds)
            advance(1)
        load = (armband.cpu.cycles - cycles) / ((armband.seconds - start) * armband.cpu.hz)
        conversions, health = armband.ads.conversions, link.health()
    # The chip's own count catches a loss that the firmware failed to notice.
    unread = max(0, conversions - health.counter - _UNPUBLISHED_FRAMES)
    lost = health.overruns + health.bad_frames + health.restarts + unread
    return Load(load, lost, current_parts_ma(armband, load))
