"""edgeemg record"""

import shlex
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any

import typer

from edgeemg.cli.options.common import AsJson, exclusive, grouped
from edgeemg.cli.options.port import SourceOptions, SourcePort, Web
from edgeemg.cli.printing import console
from edgeemg.cli.printing.prompts import Prompter
from edgeemg.errors import InputError
from edgeemg.interrupts import deferred_signals
from edgeemg.text import listing

_GESTURES = ("rest", "fist", "open", "flex", "extend")
_INTERRUPTED = 130


def _seconds(text: str) -> Any:
    return typer.Option(metavar="SECONDS", help=text)


@grouped
def record(
    port: SourcePort,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to make or add to.")
    ],
    # The list is an argument because Typer has no option whose value may be left out.
    named_positions: Annotated[str | None, typer.Argument(metavar="POSITIONS", hidden=True)] = None,
    gestures: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...",
            help=f"Default: those of the armband's model, or else {','.join(_GESTURES)}.",
        ),
    ] = None,
    axes: Annotated[
        str | None,
        typer.Option(
            metavar="A,B/C,...",
            help="For regression, in place of gestures: follow a moving target along each axis. "
            "grip runs from 0 to 1, and flex/extend from -1 to 1.",
        ),
    ] = None,
    reps: Annotated[int, typer.Option(metavar="N", help="Repetitions of each gesture.")] = 3,
    hold: Annotated[
        float, _seconds("Signal kept of each repetition, or one move of a target.")
    ] = 3.0,
    countdown: Annotated[float, _seconds("Time to relax before each.")] = 2.0,
    reaction: Annotated[float, _seconds("Time left out after each prompt.")] = 0.7,
    tag: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A tag for --where and --test; repeatable."),
    ] = None,
    positions: Annotated[
        bool,
        typer.Option(
            "--positions",
            help="Prompt each gesture in four arm positions, tagged position=down, bent, forward "
            "and up; or follow it with your own: --positions low,high.",
        ),
    ] = False,
    ring: Annotated[
        bool, typer.Option("--ring", help="The channels go round the limb in order, evenly spaced.")
    ] = False,
    web: Web = False,
    as_json: AsJson = False,
    *,
    reading: SourceOptions,
) -> None:
    """Prompt gestures and record them from a live source, into a folder that train reads.

    \b
    Examples:
      edgeemg record --port /dev/ttyACM0 -o mine --gestures rest,fist,open --tag day=1
      edgeemg record --port /dev/ttyUSB0 -o mine --web
      edgeemg record --port /dev/ttyACM0 -o moves --axes grip,flex/extend
    """
    from edgeemg.armband.description import describe
    from edgeemg.cli.printing.page import open_page
    from edgeemg.data.axes import check_axes
    from edgeemg.live.record import Prompt, Timing, check_plan, record_takes
    from edgeemg.live.replugging import Replugging
    from edgeemg.live.sources.armband import ArmbandSource
    from edgeemg.loading.files.writing import RecordingFolder
    from edgeemg.web.feed import Feed

    timing, tags = Timing(countdown, reaction, hold), _parse_tags(tag or [])
    labels = [] if gestures is None else [name.strip() for name in gestures.split(",")]
    if axes is not None:
        exclusive(axes=axes, gestures=gestures)
        labels = [name.strip() for name in axes.split(",")]
        check_axes(labels)
    check_plan(labels or _GESTURES, reps)
    places = _parse_positions(positions, named_positions, tags)
    saved: list[dict[str, Any]] = []
    with reading.open(port) as source, ExitStack() as stack:
        if not labels and isinstance(source, ArmbandSource):
            labels = describe(source.link).labels
        labels = labels or list(_GESTURES)
        folder = RecordingFolder(
            output,
            source.rate_hz,
            source.unit,
            channel_names=source.stored_names,
            envelope=source.envelope,
            synthetic=source.synthetic,
            ring=ring,
            value_names=labels if axes else (),
            # A --rate is only a guess that was close enough, so it gives way as well.
            rate_is_measured=source.rate_is_measured or reading.rate is not None,
        )
        folder.check_channels(source.channels)
        console.note(f"Recording {listing(labels)} from {port} ({source}). Ctrl-C stops.")
        rate_hz = int(folder.rate_hz) if folder.rate_hz.is_integer() else folder.rate_hz
        summary = {"folder": str(output), "channels": source.channels}
        summary |= {"rate_hz": rate_hz, "labels": labels, "virtual": source.synthetic}
        summary |= {"axes": labels} if axes else {}
        prompter, feed = Prompter(), Feed(source) if web else None

        def show(prompt: Prompt) -> None:
            prompter(prompt)
            if feed:
                feed.show_prompt(prompt)

        try:
            if feed:
                stack.enter_context(open_page(feed, wait=True))
            reopen = Replugging(lambda: stack.enter_context(reading.open(port)), console.note)
            with closing(
                record_takes(source, labels, reps, timing, show, places, bool(axes), reopen)
            ) as takes:
                for take in takes:
                    # Ctrl-C between a repetition's file and its line in the index would lose it.
                    with deferred_signals():
                        path = folder.add(
                            take.samples, take.label, tags | take.tags, take.gaps, take.values
                        )
                        saved.append(
                            {"file": path.name, "label": take.label, "samples": len(take.samples)}
                            | {"gaps": len(take.gaps), "warnings": take.warnings}
                            | take.tags
                        )
                        console.note(f"Saved {take.label} as {path.name}")
                    if feed:
                        feed.show_notes([f"{take.label}: {text}" for text in take.warnings])
        except (KeyboardInterrupt, InputError) as stop:
            kept = f"Finished repetitions kept in {output}: {len(saved)}. Record again to add more."
            if as_json:
                _report(summary, saved, complete=False)
            if isinstance(stop, InputError):
                raise InputError(f"{stop} {kept}" if saved else str(stop)) from stop
            console.note(f"Stopped. {kept}")
            raise typer.Exit(_INTERRUPTED) from stop
    if as_json:
        _report(summary, saved, complete=True)
        return
    doubtful = sum(bool(entry["warnings"]) for entry in saved)
    console.say(
        f"Recorded {len(saved)} repetitions in {output}, {doubtful or 'none'} with warnings."
    )
    console.say(f"Next: edgeemg train {shlex.quote(str(output))} -o model.emg")


def _report(summary: dict[str, Any], saved: list[dict[str, Any]], complete: bool) -> None:
    console.print_json({**summary, "complete": complete, "recordings": len(saved), "files": saved})


def _parse_positions(wanted: bool, named: str | None, tags: dict[str, str]) -> list[str]:
    from edgeemg.live.record import POSITION_TAG, POSITIONS, check_positions

    if not wanted:
        if named is not None:
            raise InputError(f"'{named}' belongs to no option. Name the folder with -o.")
        return []
    if POSITION_TAG in tags:
        raise InputError(f"--positions sets the tag {POSITION_TAG} itself. Leave that --tag out.")
    positions = list(POSITIONS) if named is None else [name.strip() for name in named.split(",")]
    check_positions(positions)
    return positions


def _parse_tags(given: list[str]) -> dict[str, str]:
    tags = {}
    for text in given:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name.isidentifier() and value.isprintable() and value) or name in ("rep", "label"):
            raise InputError(
                f"--tag {text} is not usable. Give NAME=VALUE, such as day=2; record sets rep and "
                "label itself."
            )
        tags[name] = value
    return tags
