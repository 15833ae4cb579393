from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeemg.cli.options.common import AsJson, DataPaths, grouped, needs
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.spec import SpecOptions
from edgeemg.cli.options.study import HeldOut, ReportPath, check_outputs
from edgeemg.cli.printing import console
from edgeemg.cli.printing.scores import print_scores

if TYPE_CHECKING:
    from edgeemg.studies.selection.run import Ranking


@grouped
def select(
    data: DataPaths,
    test: HeldOut = None,
    rule: Annotated[
        str,
        typer.Option(
            metavar="max-min|pool",
            help="Add next the gesture farthest from its nearest chosen one, or from their pool.",
        ),
    ] = "max-min",
    keep: Annotated[
        int | None, typer.Option(metavar="N", help="Train on the first N classes, rest included.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="MODEL", help="Save that model.")
    ] = None,
    report: ReportPath = None,
    as_json: AsJson = False,
    *,
    pipeline: SpecOptions,
    reading: DataOptions,
) -> None:
    """Find the gestures that the wearer makes most distinctly.

    Orders them by KL divergence and shows the outputs against their number, with the preset delao
    unless --config is given.

    \b
    Example:
      edgeemg select demo/recordings --keep 4 -o four.emg --report gestures.html
    """
    from edgeemg.report.selection import selection_page
    from edgeemg.studies.selection import run as selection

    needs("-o", output, "--keep", keep)
    check_outputs(output, report, data)
    config = pipeline.to_config("delao")
    result = selection.select(reading.load(data), config, test=test, rule=rule, keep=keep)
    written = {}
    if output and result.model:
        result.model.save(output)
        written = {"model": str(output), "digest": result.model.digest.hex()}
    if report:
        selection_page(result, result.model.describe() if result.model else "").write(report)
    if as_json:
        console.print_json(result.to_json() | written)
        return
    _print(result)
    if output or report:
        console.say(f"Wrote {' and '.join(str(path) for path in (output, report) if path)}")


def _print(result: "Ranking") -> None:
    from edgeemg.report.selection import CURVES_CAPTION, curve_table

    if result.curves:
        console.say(CURVES_CAPTION)
    console.table(*curve_table(result), text_columns=2)
    if result.model and result.kept:
        console.say()
        console.say(f"Kept {', '.join(result.kept)}")
        console.say(result.model.describe())
    if result.evaluation:
        print_scores(result.evaluation, "held-out windows")
