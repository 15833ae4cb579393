"""The options of every command that talks to an armband or another live source."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from edgeemg.cli.options.common import named_option

if TYPE_CHECKING:
    from edgeemg.live.sources.base import Source

_PORT = typer.Option(
    "--port", metavar="PORT", help="The armband's port: /dev/ttyACM0, COM5 or ble:NAME."
)

Port = Annotated[str, _PORT]
OptionalPort = Annotated[str | None, _PORT]
Baud = Annotated[
    int | None,
    typer.Option("--baud", metavar="N", help="The firmware's baud rate, if not 1000000 or 115200."),
]

_SOURCE_PORT = typer.Option(
    "--port",
    metavar="PORT",
    help="A serial port (/dev/ttyACM0, COM5), ble:NAME, lsl:NAME or brainflow:BOARD.",
)
SourcePort = Annotated[str, _SOURCE_PORT]
OptionalSourcePort = Annotated[str | None, _SOURCE_PORT]
SourceBaud = Annotated[
    int | None,
    named_option("--baud", "N", "Default: the usual ones are tried."),
]
Web = Annotated[bool, typer.Option("--web", help="Also show it on a page in your browser.")]


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    rate: Annotated[
        float | None,
        named_option("--rate", "HZ", "Rows a second of plain text. Default: measured."),
    ] = None
    baud: SourceBaud = None
    unit: Annotated[
        str | None, named_option("--unit", "V|mV|uV", "Unit of the samples, if it is not stated.")
    ] = None
    channels: Annotated[
        str | None, named_option("--channels", "LIST", "Channels by number or name, such as 1-8.")
    ] = None
    envelope: Annotated[
        bool | None,
        typer.Option("--envelope", help="The signal is already rectified and smoothed."),
    ] = None

    def open(self, port: str) -> "Source":
        from edgeemg.live.sources import open_source
        from edgeemg.loading.options import ReadOptions

        options = ReadOptions(
            rate=self.rate, unit=self.unit, channels=self.channels, envelope=self.envelope
        )
        return open_source(port, self.baud, options)
