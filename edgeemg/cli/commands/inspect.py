"""``edgeemg inspect``."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from edgeemg.cli.options.common import AsJson, grouped
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.printing import console
from edgeemg.errors import InputError
from edgeemg.text import listing

Paths = Annotated[
    list[Path], typer.Argument(metavar="DATA|MODEL", help="Files, folders or a .emg file.")
]


@grouped
def inspect(paths: Paths, as_json: AsJson = False, *, data: DataOptions) -> None:
    """Show how recordings are read and what is wrong with them, or describe a model.

    \b
    Examples:
      edgeemg inspect demo/recordings
      edgeemg inspect logs --rate 1000 --pattern '{label}_{rep}.csv'
      edgeemg inspect demo/model.emg
    """
    is_model = any(path.suffix.lower() == ".emg" and not path.is_dir() for path in paths)
    if is_model and len(paths) > 1:
        raise InputError("inspect takes either recordings or one model. Run it once for each.")
    if is_model:
        from edgeemg.model.model import load_model

        summary = load_model(paths[0]).summary()
    else:
        from edgeemg.loading.summary import summarize

        summary = summarize(paths, data.read_options())
    if as_json:
        console.print_json(summary)
    else:
        (_print_model if is_model else _print_data)(summary)


def _print_model(summary: Mapping[str, Any]) -> None:
    """The plain values. The whole spec is left to --json."""
    width = max(map(len, summary))
    for key, value in summary.items():
        if not isinstance(value, Mapping):
            shown = listing(value, 24) if isinstance(value, list) else value
            console.say(f"{key:{width}}  {'none' if shown in (None, '') else shown}")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _print_data(summary: Mapping[str, Any]) -> None:
    console.say(
        f"{_counted(summary['recordings'], 'recording')} in {_counted(summary['files'], 'file')}: "
        f"{summary['samples']:,} samples a channel, {summary['seconds']:,.1f} s"
    )
    console.say(
        f"{_counted(summary['channels'], 'channel')} of "
        f"{'EMG envelope' if summary['envelope'] else 'EMG'} at {summary['rate_hz']:.7g} Hz "
        f"(from {summary['rate_source']}), unit {summary['unit'] or 'unknown'}"
    )
    if summary["ring"]:
        console.say("The channels are a ring: they go round the limb in order.")
    if summary["synthetic"]:
        console.say("This data is synthetic: it was not recorded from a person.")
    for note in summary["notes"]:
        console.say(f"Note: {note}")
    for tag, values in summary["tags"].items():
        console.say(f"Tag {tag}: {listing(values)}")
    console.say()
    _print_columns(summary["columns"])
    console.say()
    if summary["values"]:
        console.table(
            ["Output", "Least", "Most"],
            (
                [name, f"{v['least']:.5g}", f"{v['most']:.5g}"]
                for name, v in summary["values"].items()
            ),
        )
        if not summary["classes"]:
            return
        console.say()
    if not summary["classes"]:
        console.say("No labels. --label-column, --labels or {label} in --pattern gives them.")
        return
    console.table(
        ["Label", "Repetitions", "Seconds"],
        (
            [label, found["repetitions"], f"{found['samples'] / summary['rate_hz']:.1f}"]
            for label, found in summary["classes"].items()
        ),
    )
    if (lag := summary["label_lag_ms"]) is not None:
        console.say()
        console.say(f"Label lag: about {lag} ms from a change of label to the movement")


def _print_columns(columns: list[Mapping[str, str]]) -> None:
    groups = defaultdict(list)
    for index, column in enumerate(columns):
        groups[column["role"], column["why"]].append(index)
    rows = []
    for (role, why), indices in groups.items():
        names = [columns[index]["name"] for index in indices]
        in_a_row = indices[-1] - indices[0] + 1 == len(indices) > 3
        shown = f"{names[0]} to {names[-1]}" if in_a_row else listing(names, 3)
        rows.append([role, why, shown])
    console.table(["Role", "Why", "Columns"], rows, text_columns=3)
