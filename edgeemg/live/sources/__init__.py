"""Live signal from whatever ``--port`` names. Each kind of source is a module."""

from edgeemg.armband import link as links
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
    if options.rate is not None and not (colon and scheme == "ble"):
        try:
            return text.TextSource(port, baud, options)
        except text.NotTextError as error:
            # An armband says nothing until it is asked.
            try:
                link = links.connect(port, baud)
            except links.LinkError:
                raise error from None
    else:
        link = links.connect(port, baud)
    try:
        return ArmbandSource(link, options)
    except BaseException:
        link.__exit__()
        raise
