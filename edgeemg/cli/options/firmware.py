"""The options of every command that builds firmware."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeemg.boards.catalogue import BOARDS, Board, find_board
from edgeemg.boards.front_ends import FRONT_ENDS
from edgeemg.cli.options.common import named_option
from edgeemg.errors import InputError

if TYPE_CHECKING:
    from edgeemg.boards.image import Image

FrontEndName = Annotated[
    str | None,
    named_option("--front-end", "CHIP", f"One of {', '.join(FRONT_ENDS)}. [default: ads1298]"),
]
LowPower = Annotated[
    bool | None,
    typer.Option("--low-power", help="The ADS1298's low-power mode: less current, more noise."),
]
NoDcDc = Annotated[
    bool | None,
    typer.Option("--no-dc-dc", help="For an nRF52840 board of your own with no DC/DC inductor."),
]


@dataclass(frozen=True, kw_only=True)
class FirmwareOptions:
    board: Annotated[str | None, named_option("--board", "B", f"One of {', '.join(BOARDS)}.")] = (
        None
    )
    front_end: FrontEndName = None
    pin: Annotated[
        list[str] | None,
        named_option(
            "--pin", "NAME=PIN", "Move a signal, as in drdy=P1.04 or cs=PB12. Repeatable."
        ),
    ] = None
    baud: Annotated[int | None, named_option("--baud", "N", "Serial speed. [default: 1000000]")] = (
        None
    )
    channel_count: Annotated[
        int | None,
        named_option("--channel-count", "N", "Channels of a recording-only image. [default: all]"),
    ] = None
    actuator: Annotated[
        Path | None, named_option("--actuator", "FILE.c", "Your own actuator_update function.")
    ] = None
    no_lead_off: Annotated[
        bool | None, typer.Option("--no-lead-off", help="Switch lead-off detection off.")
    ] = None
    low_power: LowPower = None
    no_dc_dc: NoDcDc = None
    compiler: Annotated[
        str | None, named_option("--compiler", "zig|gcc", "Cross compiler. [default: zig]")
    ] = None

    def image(self, source: Path | None, rate_hz: float | None = None) -> "Image":
        """From a model file, an image file, or with neither a recording-only one at this rate."""
        from edgeemg.boards.image import is_image, load_image

        if source is None:
            return self.build(None, rate_hz)
        if not is_image(source):
            from edgeemg.model.model import load_model

            return self.build(load_model(source), rate_hz)
        typed = [f.name for f in fields(self)[1:] if getattr(self, f.name) is not None]
        if typed or rate_hz is not None:
            flag = "--" + (typed or ["rate"])[0].replace("_", "-")
            raise InputError(
                f"{source} is already built, so {flag} cannot change it. Give {flag} to: "
                "edgeemg build"
            )
        return load_image(source, None if self.board is None else find_board(self.board))

    def build(self, model: Any, rate_hz: float | None = None) -> "Image":
        from edgeemg.boards.build import BuildOptions, build_firmware

        options = BuildOptions(
            rate_hz=rate_hz,
            channels=self.channel_count,
            baud=self.baud,
            pins=self._pins(),
            actuator=self.actuator,
            lead_off=not self.no_lead_off,
            compiler=self.compiler,
            front_end=self.front_end,
            low_power=bool(self.low_power),
            dc_dc=not self.no_dc_dc,
        )
        return build_firmware(model, self.named_board(), options)

    def named_board(self) -> Board:
        if self.board is None:
            raise InputError(f"Name the board with --board. Choose one of: {', '.join(BOARDS)}.")
        return find_board(self.board)

    def _pins(self) -> dict[str, str]:
        pins: dict[str, str] = {}
        for text in ",".join(self.pin).split(",") if self.pin else ():
            role, equals, pin = text.lower().replace(" ", "").partition("=")
            if not equals or pins.setdefault(role, pin) != pin:
                raise InputError(
                    f"--pin cannot use {text!r}. Give each signal once, as in --pin drdy=P1.04."
                )
        return pins
