from pathlib import Path
from typing import Annotated

import typer

from edgeemg.cli.options.common import AsJson, grouped
from edgeemg.cli.options.firmware import FirmwareOptions
from edgeemg.cli.printing import console


@grouped
def build(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the image files.")
    ],
    model: Annotated[
        Path | None, typer.Argument(metavar="MODEL", help="A trained .emg file.")
    ] = None,
    *,
    firmware: FirmwareOptions,
    rate: Annotated[
        float | None,
        typer.Option(
            "--rate", metavar="HZ", help="With no MODEL: build an image that only records."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Build the armband's firmware as ELF, HEX, BIN and, where the board takes it, UF2.

    \b
    Examples:
      edgeemg build --rate 2000 --board nrf52840-dk -o recorder
      edgeemg build model.emg --board xiao-nrf52840 --front-end ads1299 -o armband
    """
    from edgeemg.boards.fit import DoesNotFitError
    from edgeemg.boards.image import STEM
    from edgeemg.files import check_writable

    check_writable(output / f"{STEM}.hex")
    trained = None
    if model is not None:
        from edgeemg.model.model import load_model

        trained = load_model(model)
    try:
        image = firmware.build(trained, rate)
    except DoesNotFitError as error:
        if as_json:
            console.print_json({"board": firmware.board, "fits": False, **error.figures})
        raise
    files = [str(path) for path in image.save(output)]
    info, figures, board = image.info, image.figures, image.board
    if as_json:
        shown = (
            "board",
            "rate_hz",
            "channels",
            "gain",
            "baud",
            "pins",
            "digest",
            "labels",
            "front_end",
            "low_power",
            "dc_dc",
        )
        facts = {key: info[key] for key in shown}
        console.print_json({**facts, "fits": True, **figures, "files": files})
        return
    console.say(
        f"Built {'firmware' if trained else 'a recording-only image'} for the {board.name}: "
        f"{info['channels']} channels at {info['rate_hz']} Hz, {info['baud']} baud, "
        f"{info['front_end'].upper()}{' in low-power mode' * info['low_power']}"
    )
    console.say(f"Flash  {figures['flash_bytes']:,} of {len(board.code):,} bytes")
    console.say(f"RAM    {figures['ram_bytes']:,} of {len(board.ram):,} bytes")
    if trained:
        console.say(f"Load   {console.percent(figures['cpu_load'])} at worst, estimated")
    console.say("Pins   " + " ".join(f"{role}={pin}" for role, pin in info["pins"].items()))
    console.say("Files  " + " ".join(files))
    console.say(f"Next: edgeemg flash {files[1]} --board {board.name}, or simulate with no board")
