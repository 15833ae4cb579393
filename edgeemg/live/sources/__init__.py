"""Live signal from whatever ``--port`` names. Each kind of source is a module."""

from edgeemg.armband import link as links
from edgeemg.armband.port import BLUETOOTH
from edgeemg.errors import InputError
from edgeemg.live.sources import brainflow, lsl, text
from edgeemg.live.sources.armband import ArmbandSource
from edgeemg.live.sources.base import Source
from edgeemg.loading.options import ReadOptions

_SCHEMES = {"lsl": lsl.LslSource, "brainflow": brainflow.BrainFlowSource}


def open_source(port: str, baud: int | None = None, options: ReadOptions | None = None) -> Source:
    """Of ``options``, a source heeds the rate, unit, channels, envelope and decimal mark."""
    options = (options or ReadOptions()).checked("--rate")
    scheme, colon, address = port.partition(":")
    if colon and scheme in _SCHEMES:
        if baud is not None:
            raise InputError(f"--baud is for serial ports, and {port} is not one. Leave it out.")
        return _SCHEMES[scheme](port, address, options)
    if options.rate is not None and not port.startswith(BLUETOOTH):
        return _text_or_armband(port, baud, options)
    try:
        return _armband(links.connect(port, baud, hands_over=True), options)
    except links.StrangerError as found:
        if not (found.heard.missed_start and found.heard.is_printing(found.heard.reads[-1][0])):
            return _text_or_armband(port, baud, options, found)
        found.port.close()  # opening it again resets the board, which repeats its header
    return _text_or_armband(port, baud, options)


def _text_or_armband(
    port: str, baud: int | None, options: ReadOptions, found: links.StrangerError | None = None
) -> Source:
    try:
        return text.TextSource(port, baud, options, found)
    except text.NotTextError as error:
        # An armband says nothing until it is asked.
        try:
            link = links.connect(port, baud)
        except links.LinkError:
            raise error from None
    return _armband(link, options)


def _armband(link: links.Link, options: ReadOptions) -> Source:
    try:
        return ArmbandSource(link, options)
    except BaseException:
        link.__exit__()
        raise
