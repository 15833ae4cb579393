"""edgeemg monitor"""

import gc
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from edgeemg.cli.options.common import grouped
from edgeemg.cli.options.port import SourceOptions, SourcePort, Web
from edgeemg.errors import InputError


@grouped
def monitor(
    port: SourcePort,
    model_path: Annotated[
        Path | None,
        typer.Argument(metavar="MODEL", help="Run this .emg file on the computer."),
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="Stop after this long, by the source's clock."),
    ] = None,
    lsl: Annotated[
        bool,
        typer.Option("--lsl", help="Also publish samples and gestures to the network with LSL."),
    ] = False,
    web: Web = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line of JSON for each decision.")
    ] = False,
    *,
    reading: SourceOptions,
) -> None:
    """Show signal levels, the gesture and the source's health, live.

    With MODEL, the core runs on this computer. Without, an armband shows its own decisions, and
    any other source its signal alone.

    \b
    Examples:
      edgeemg monitor --port /dev/ttyACM0
      edgeemg monitor model.emg --port /dev/ttyUSB0 --web
    """
    from edgeemg.armband.description import describe
    from edgeemg.cli.printing.dashboard import display
    from edgeemg.cli.printing.page import open_page
    from edgeemg.cli.printing.pipe import PacedLines
    from edgeemg.live.lsl_outlet import Outlets
    from edgeemg.live.monitor import prepare, statuses
    from edgeemg.live.sources.armband import ArmbandSource
    from edgeemg.model.model import load_model
    from edgeemg.web.feed import Feed, Outline

    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds {seconds:g} is out of range. Give a time above 0.")
    model = None if model_path is None else load_model(model_path)
    if model:
        prepare(model)
    with suppress(KeyboardInterrupt), reading.open(port) as source, ExitStack() as stack:
        names, outline = list(source.channel_names), Outline.of_model(model) if model else None
        if model is None and isinstance(source, ArmbandSource):
            description = describe(source.link)
            names = description.channel_names
            outline = Outline.of_armband(description, source.rate_hz)
        ranges = outline.outputs if outline else ()
        if outlets := Outlets(source, names, [name for name, *_ in ranges]) if lsl else None:
            source.listeners.append(outlets.push_block)
            stack.callback(outlets.push_label, None)  # listeners must not keep the last gesture
            stack.callback(outlets.push_outputs, None)
        feed = Feed(source, names, outline) if web else None
        found = statuses(source, model, needs_samples=lsl)
        if feed:
            stack.enter_context(open_page(feed))
        show = (
            PacedLines()
            if as_json
            else stack.enter_context(display(str(source), names, source.unit is not None, ranges))
        )
        gc.freeze()  # or a collection would go through every library's objects, in mid-hop
        stack.callback(gc.unfreeze)
        for status in stack.enter_context(closing(found)):
            if feed:
                feed.show_status(status)
            if outlets:
                outlets.push_label(status.label)
                outlets.push_outputs(status.outputs)
            show(status)  # last, since it may block
            if seconds is not None and status.time_s >= seconds:
                break
