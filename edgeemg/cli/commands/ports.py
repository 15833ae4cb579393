"""edgeemg ports"""

from typing import Annotated

import typer

from edgeemg.cli.options.common import AsJson
from edgeemg.cli.printing import console
from edgeemg.errors import InputError

_MOST_SECONDS = 600


def ports(
    seconds: Annotated[float, typer.Option(metavar="S", help="How long to listen for.")] = 5.0,
    as_json: AsJson = False,
) -> None:
    """List what --port can name: serial ports, and Bluetooth armbands in range.

    \b
    Example:
      edgeemg ports
    """
    from edgeemg.armband.discovery import find_ports
    from edgeemg.text import printable

    if not 0 < seconds <= _MOST_SECONDS:
        raise InputError(f"--seconds {seconds:g} is out of range. Give up to {_MOST_SECONDS}.")
    found = find_ports(seconds)
    if as_json:
        console.print_json({"ports": [port._asdict() for port in found]})
        return
    width = max((len(printable(port.port)) for port in found), default=0)
    for port in found:
        console.say(f"{printable(port.port):{width}}  {printable(port.description)}")
    if not found:
        console.say("No port was found. Start a virtual armband with: edgeemg simulate")
