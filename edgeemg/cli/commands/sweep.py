"""edgeemg sweep"""

import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeemg.cli.options.common import AsJson, DataPaths, grouped, option
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.spec import parse_value
from edgeemg.cli.options.study import check_outputs
from edgeemg.cli.options.sweep import GridOptions
from edgeemg.cli.printing import console
from edgeemg.errors import CheckFailedError, InputError

if TYPE_CHECKING:
    from edgeemg.studies.sweep.results import Sweep

_INTERRUPTED = 130
_MOST_ROWS = 40  # of a table on the terminal


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    test: Annotated[
        str | None, option("SELECTION", "Held out of each person. Default: cross-validate.")
    ] = None
    protocol: Annotated[
        str | None, option("own,other,pooled", "Whose data trains. Default: own,other.")
    ] = None
    people: Annotated[
        str | None, option("N,...", "How many other people to train on. Default: all.")
    ] = None
    by: Annotated[str | None, option("TAG", "What tells people apart. Default: subject.")] = None
    metric: Annotated[
        str,
        option(
            "NAME",
            "Rank by the outputs' accuracy, balanced_accuracy or macro_f1; a regression by r2.",
        ),
    ] = "accuracy"
    target: Annotated[
        str | None, option("CORE", "Add each cell's cost on an emulated core, such as cortex-m4.")
    ] = None
    board: Annotated[str | None, option("NAME", "Add whether each cell fits this board.")] = None
    clock_mhz: Annotated[float | None, option("MHZ", "The target's clock. Default: 64.")] = None
    max_ram: Annotated[int | None, option("BYTES", "The most RAM that fits.")] = None
    max_flash: Annotated[int | None, option("BYTES", "The most flash that fits.")] = None
    jobs: Annotated[int, option("N", "Processes to use; -1 is one a core.")] = 1
    scheduler: Annotated[str | None, option("ADDRESS", "Use this Dask cluster instead.")] = None
    resume: Annotated[bool, typer.Option(help="Keep the fits of earlier runs.")] = True

    def keywords(self) -> dict[str, Any]:
        options = asdict(self)
        for key in ("protocol", "people"):
            if options[key] is not None:
                options[key] = [parse_value(item) for item in options[key].split(",")]
        return options | {"metric": self.metric.replace("-", "_")}


@grouped
def sweep(
    data: DataPaths,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.csv", help="One row a cell.")
    ] = None,
    report: Annotated[Path | None, option("OUT.html", "Heat maps and tables.")] = None,
    as_json: AsJson = False,
    *,
    grid: GridOptions,
    study: StudyOptions,
    reading: DataOptions,
) -> None:
    """Score every combination of some settings, and name the best.

    With no list of values, tries three windows and three normalisations. After an interruption,
    the same command resumes.

    \b
    Example:
      edgeemg sweep demo/recordings --window-ms 100,200 --classifier lda,knn -o sweep.csv
    """
    from edgeemg.studies.sweep import run

    check_outputs(output, report, data)
    axes, fixed = grid.split()
    options = study.keywords()
    if clashes := [key for key in fixed if key in options or key in ("data", "grid")]:
        raise InputError(f"The spec has no key {clashes[0]}. Remove it from --set or --grid.")
    try:
        result = run.sweep(reading.load(data), axes, **options, **fixed)
    except KeyboardInterrupt as stop:
        console.note("Stopped. Finished fits are kept: run the same command to resume.")
        raise typer.Exit(_INTERRUPTED) from stop
    if output:
        result.write_csv(output)
    if report:
        from edgeemg.report.sweep import sweep_page

        sweep_page(result).write(report)
    if as_json:
        console.print_json(result.to_json())
    else:
        _print(result, fixed)
        for path in filter(None, (output, report)):
            console.say(f"Wrote {path}")
    if result.hardware and not any(map(result.best_fit, result.protocols)):
        cell = next(cell for cell in result.cells if cell.cost)
        assert cell.cost
        raise CheckFailedError(f"No cell fits {result.hardware}. {cell.name}: {cell.cost.misfit}")


def _print(result: "Sweep", fixed: Mapping[str, Any]) -> None:
    from edgeemg.studies.sweep import tables

    for protocol in result.protocols:
        console.say(f"{tables.title(result, protocol)}:")
        _table(*tables.ranking(result, protocol))
    if result.comparisons:
        console.say("Each axis, averaged over the others:")
        _table(*tables.effects(result))
    for line in [*tables.skipped(result), tables.LEGEND]:
        console.say(line)
    fitting = f" that fits {result.hardware} (cycles estimated)" if result.hardware else ""
    for protocol in result.protocols:
        if best := (result.best_fit if result.hardware else result.best)(protocol):
            console.say(f"Best{fitting}, {protocol}: {tables.summary(result, best)}")
            if flags := _train_flags({**fixed, **best.settings}):
                console.say(f"  train it with: {flags}")


def _table(header: list[str], rows: list[list[str]], text_columns: int) -> None:
    console.table(header, rows[:_MOST_ROWS], text_columns)
    if len(rows) > _MOST_ROWS:
        console.say(f"and {len(rows) - _MOST_ROWS} more rows (--json and --report have them all)")
    console.say()


def _train_flags(settings: Mapping[str, Any]) -> str:
    from edgeemg.studies.sweep.grid import CONFIG, show

    words = []
    for key, value in settings.items():
        named = key in (CONFIG, "rest")
        words += [f"--{key}", show(value)] if named else ["--set", f"{key}={show(value)}"]
    return shlex.join(words)
