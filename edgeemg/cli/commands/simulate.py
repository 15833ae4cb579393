import signal
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeemg.cli.options.common import AsJson, OptionalDataPaths, grouped
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.firmware import FirmwareOptions
from edgeemg.cli.printing import console
from edgeemg.errors import InputError

if TYPE_CHECKING:
    from edgeemg.boards.image import Image
    from edgeemg.data.dataset import Dataset


@grouped
def simulate(
    source: Annotated[
        Path | None,
        typer.Argument(metavar="MODEL|IMAGE", help="A trained .emg file, or what build wrote."),
    ] = None,
    data: OptionalDataPaths = None,
    *,
    firmware: FirmwareOptions,
    link: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Also offer the port under this name.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after so many emulated seconds.")
    ] = None,
    flash: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep a stored calibration between runs.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:VALUE][@FROM[-TO]]",
            help="flat, rail, step, noise, hum, motion or lead-off (of a channel), gain, "
            "turn (electrodes), mirror, off, no-chip, ads1298, ads1299, drdy-stuck or "
            "corrupt-frame; times in seconds.",
        ),
    ] = None,
    fast: Annotated[bool, typer.Option("--fast", help="Run faster than real time.")] = False,
    reading: DataOptions,
    as_json: AsJson = False,
) -> None:
    """Run the firmware on a virtual armband, and print the serial port that it answers on.

    The electrodes carry DATA, or else synthetic gestures. With --rate and no MODEL or IMAGE, the
    firmware only records. Ctrl-C stops it.

    \b
    Examples:
      edgeemg simulate model.emg --board nrf52840-dk --link armband
      edgeemg simulate --rate 2000 --board nucleo-f411re --fault lead-off@5-8
      edgeemg simulate model.emg --board nrf52840-dk --fault flat:3@5-8 --fault turn:1@10
    """
    from edgeemg.virtual.armband import VirtualArmband
    from edgeemg.virtual.fault_injection import Fault, schedule
    from edgeemg.virtual.simulator import (
        pseudo_terminal,
        require_pseudo_terminals,
        serve,
        wearer_for,
    )

    require_pseudo_terminals()
    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds is {seconds:g}. Give a time above 0.")
    faults = [Fault.parse(text) for text in fault or ()]
    image, dataset = _inputs(source, data or [], firmware, reading)
    armband = VirtualArmband(image, wearer_for(image, dataset), flash_file=flash)
    schedule(faults, armband, wearer_for(image, dataset))
    earlier = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        with pseudo_terminal(link) as (terminal, port), suppress(KeyboardInterrupt):
            _announce(port, link, image, dataset is None, as_json)
            serve(armband, terminal, seconds, real_time=not fast)
    finally:
        signal.signal(signal.SIGTERM, earlier)
        armband.close()


def _inputs(
    source: Path | None, data: list[Path], firmware: FirmwareOptions, reading: DataOptions
) -> tuple["Image", "Dataset | None"]:
    from edgeemg.boards.image import is_image

    if source is None:
        replace(reading, rate=None).warn_unused()
        return firmware.build(None, reading.rate), None
    if reading.rate is not None and source.suffix.lower() != ".emg" and not is_image(source):
        dataset = reading.load([source, *data])
        if firmware.channel_count is None:
            firmware = replace(firmware, channel_count=dataset.channels)
        return firmware.build(None, reading.rate), dataset
    image = firmware.image(source, None if data else reading.rate)
    if not data:
        replace(reading, rate=None).warn_unused()
        return image, None
    return image, reading.load(data, image)


def _announce(port: str, link: Path | None, image: "Image", synthetic: bool, as_json: bool) -> None:
    info = image.info
    if as_json:
        facts = {key: info[key] for key in ("board", "baud", "rate_hz", "channels", "digest")}
        console.print_json({"port": port, **facts, "virtual": True, "synthetic": synthetic})
    else:
        console.say(port)
    signal_name = "synthetic gestures" if synthetic else "the data"
    command = "monitor" if info["digest"] else "record -o recordings"
    console.note(
        f"An emulated {info['board']} is replaying {signal_name}. "
        f"In another terminal, run: edgeemg {command} --port {link or port}"
    )
