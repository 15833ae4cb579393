"""Cuts the virtual armband's power at every flash operation of storing a calibration."""

import zlib
from collections import Counter
from collections.abc import Callable, Sequence

from bench.armband.rig import RestartedError, Rig, random_calibration
from edgeemg.armband import protocol
from edgeemg.boards.image import Image


def survive_cuts(image: Image, size: int, progresses: Sequence[float]) -> dict[str, Counter[str]]:
    """What was in use after each cut: "old", "new" or "lost". Both slots start out full.

    A progress is the share of its bits that the interrupted erase or write had changed.
    """
    rig = Rig(image, chip_id=None)
    older, old, new = (
        protocol.calibration_bytes(*random_calibration(size, n)[:2]) for n in range(3)
    )
    rig.upload(size, 12, older)
    rig.upload(size, 12, old)
    before = bytes(rig.armband.flash.memory)
    changes: dict[str, tuple[Callable[[], None], tuple[int, int]]] = {
        "replace": (lambda: rig.upload(size, 12, new), _in_use(new)),
        "clear": (lambda: rig.tell(protocol.CalibrationClear()), (protocol.Stored.NONE, 0)),
    }
    return {
        name: sweep(rig, before, change, progresses, {_in_use(old): "old", result: "new"})
        for name, (change, result) in changes.items()
    }


def _in_use(data: bytes) -> tuple[int, int]:
    return protocol.Stored.IN_USE, zlib.crc32(data)


def sweep(
    rig: Rig,
    before: bytes,
    change: Callable[[], None],
    progresses: Sequence[float],
    names: dict[tuple[int, int], str],
) -> Counter[str]:
    flash, outcomes = rig.armband.flash, Counter[str]()

    def restore() -> None:
        flash.memory[:] = before
        rig.armband.power_cycle()

    restore()
    first = flash.operations
    change()
    for operation in range(flash.operations - first):
        for progress in progresses:
            restore()
            flash.cut_power(operation, progress)
            try:
                change()
            except RestartedError:
                status = rig.ask(protocol.GetCalibration())
                outcomes[names.get((status.stored, status.crc), "lost")] += 1
            else:
                raise RuntimeError(f"the power was not cut at operation {operation}")
    return outcomes
