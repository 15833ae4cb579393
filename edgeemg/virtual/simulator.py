"""Offers a virtual armband as a serial port, with a wearer who follows the host's prompts."""

import os
import select
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from edgeemg.armband.framing import Decoder
from edgeemg.armband.protocol import Cue
from edgeemg.boards.fit import RATE_TOLERANCE
from edgeemg.boards.image import Image
from edgeemg.data import axes
from edgeemg.data.dataset import Dataset
from edgeemg.data.units import COUNT_MAX, COUNT_MIN, VOLTS_PER_COUNT, VOLTS_PER_UNIT
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.wearer import Counts, Wearer, recorded_wearer, synthetic_wearer

_EXCURSION_S = 2.0  # of a wearer who moves each of a regression model's outputs in turn
_SLICE_SECONDS = 0.01
_MOST_TO_CATCH_UP = 0.25  # seconds, after the emulator has fallen behind
_PATIENCE_SECONDS = 1.0  # with a host that does not read, before its bytes are dropped
_WIRE_BYTES = 4096  # queued towards the board; more wait in the port


class Overheard:
    """The armband as a serial port, except that its wearer hears each Cue that is written."""

    def __init__(self, armband: VirtualArmband) -> None:
        vars(self).update(armband=armband, _decoder=Decoder())

    def __getattr__(self, name: str) -> Any:
        return getattr(self.armband, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self.armband, name, value)

    def write(self, data: bytes) -> int:
        for _, message in self._decoder.feed(data):
            if isinstance(message, Cue):
                self.armband.ads.wearer.cue(message.label.decode(errors="replace"))
        return self.armband.write(data)


def wearer_for(image: Image, data: Dataset | None = None) -> Wearer:
    """One who replays ``data``, or without it makes synthetic gestures."""
    info = image.info
    if data is None:
        rest = None if info["rest"] is None else info["labels"][info["rest"]]
        routine = info["labels"] or [axes.Path(name, _EXCURSION_S).cue for name in image.outputs]
        return synthetic_wearer(routine, info["channels"], info["rate_hz"], rest)
    if (
        data.channels != info["channels"]
        or abs(data.rate_hz / info["rate_hz"] - 1) > RATE_TOLERANCE
    ):
        raise InputError(
            f"The data has {data.channels} channels at {data.rate_hz:g} Hz, but the firmware takes "
            f"{info['channels']} at {info['rate_hz']} Hz. Check --channels and --rate."
        )
    if data.envelope:
        raise InputError("The data is an envelope, but electrodes carry raw EMG. Use raw data.")
    scale = _counts_per_unit(image, data)
    recordings: list[Counts] = []
    repetitions: defaultdict[str, list[Counts]] = defaultdict(list)
    for recording in data.recordings:
        scaled = np.rint(recording.samples.astype(np.float64) * scale)
        recordings.append(np.clip(scaled, COUNT_MIN, COUNT_MAX).astype(np.int32))
        for span in recording.spans:
            repetitions[span.label].append(recordings[-1][span.start : span.stop])
    return recorded_wearer(recordings, repetitions, info["rate_hz"])


def _counts_per_unit(image: Image, data: Dataset) -> float:
    """Data with no unit is taken to be like the model's training data."""
    if data.unit is not None and image.info["unit"] is not None:
        return VOLTS_PER_UNIT[data.unit] / VOLTS_PER_COUNT
    if image.info["digest"] is None:
        log.warning("The data has no unit, so it is replayed as ADS1298 counts. See --unit.")
    return float(image.info["counts_per_unit"])


def require_pseudo_terminals() -> None:
    if not hasattr(os, "openpty"):
        raise InputError("simulate needs a pseudo-terminal. Run it on Linux, macOS or WSL.")


@contextmanager
def pseudo_terminal(link: Path | None = None) -> Iterator[tuple[int, str]]:
    """Our end, and the path that a host opens. ``link`` points there meanwhile."""
    import tty

    # Holding the host's end open too lets hosts come and go.
    ours, theirs = os.openpty()
    path = os.ttyname(theirs)
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        if link is not None:
            _make_link(link, path)
        yield ours, path
    finally:
        if link is not None and link.is_symlink() and str(link.readlink()) == path:
            link.unlink()
        os.close(ours)
        os.close(theirs)


def _make_link(link: Path, path: str) -> None:
    if link.is_symlink() and (not link.exists() or str(link.readlink()) == path):
        link.unlink()  # left by a run that was killed
    if link.is_symlink() or link.exists():
        raise InputError(f"{link} already exists. Give --link a new name.")
    try:
        link.symlink_to(path)
    except OSError as error:
        raise InputError(f"Cannot make {link}: {error.strerror}. Give --link another.") from None


def serve(
    armband: VirtualArmband, terminal: int, seconds: float | None = None, real_time: bool = True
) -> None:
    """Run for ``seconds`` of emulated time, or for ever."""
    port, host_reads = Overheard(armband), True
    start = time.monotonic() - armband.seconds
    while seconds is None or armband.seconds < seconds:
        if armband.line.backlog < _WIRE_BYTES:
            with suppress(BlockingIOError):
                port.write(os.read(terminal, _WIRE_BYTES))
        armband.run(_SLICE_SECONDS)
        if armband.in_waiting:
            patience = _PATIENCE_SECONDS if host_reads else 0
            host_reads = _deliver(terminal, armband.read(armband.in_waiting), patience)
        ahead = start + armband.seconds - time.monotonic()
        if ahead < -_MOST_TO_CATCH_UP:
            start -= ahead + _MOST_TO_CATCH_UP
        elif real_time and ahead > 0:
            time.sleep(ahead)


def _deliver(terminal: int, data: bytes, patience: float) -> bool:
    """False if some was dropped, as a real adapter would once its buffer is full."""
    while data:
        if not select.select([], [terminal], [], patience)[1]:
            return False
        try:
            data = data[os.write(terminal, data) :]
        except BlockingIOError:
            return False
    return True
