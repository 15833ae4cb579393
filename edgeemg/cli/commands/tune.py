from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeemg.cli.options.common import AsJson, DataPaths, grouped
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.spec import SpecOptions
from edgeemg.cli.options.study import HeldOut, ReportPath, check_outputs
from edgeemg.cli.printing import console
from edgeemg.cli.printing.scores import outputs_of, print_scores

if TYPE_CHECKING:
    from edgeemg.studies.tuning.results import Tuning


@grouped
def tune(
    data: DataPaths,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The .emg file.")],
    test: HeldOut = None,
    budget: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The most time to search; training then follows."),
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="Steps of each search; 200 to 1500 unasked.")
    ] = None,
    paper_protocol: Annotated[
        bool,
        typer.Option(
            "--paper-protocol", help="Also score as Gupta and Crouch did, which flatters. Slow."
        ),
    ] = False,
    report: ReportPath = None,
    as_json: AsJson = False,
    *,
    pipeline: SpecOptions,
    reading: DataOptions,
) -> None:
    """Tune each channel's thresholds to the wearer, and train.

    Anneals the onset, ZC and WAMP thresholds of the preset gupta, or those of --config.
    Ctrl-C ends the search and still writes the best model so far.

    \b
    Example:
      edgeemg tune demo/recordings --budget 60 -o tuned.emg --report tuning.html
    """
    from edgeemg.report.tuning import tuning_page
    from edgeemg.studies.tuning import run as tuning

    check_outputs(output, report, data)
    config = pipeline.to_config("gupta")
    dataset = reading.load(data)
    result = tuning.tune(
        dataset, config, test=test, steps=steps, budget=budget, paper_protocol=paper_protocol
    )
    result.model.save(output)
    if report:
        tuning_page(result, result.model.describe()).write(report)
    if as_json:
        written = {"model": str(output), "digest": result.model.digest.hex()}
        console.print_json(written | result.to_json())
        return
    _print(result)
    console.say(f"Wrote {output}" + (f" and {report}" if report else ""))


def _print(result: "Tuning") -> None:
    from edgeemg.report import tuning as shown

    console.say(result.model.describe())
    print_scores(result.evaluation, "windows that the search never saw")
    gain = 100 * (result.evaluation.outputs_right - result.untuned.outputs_right)
    console.say(f"Outputs untuned: {outputs_of(result.untuned)}; tuning gains {gain:+.1f} points")
    if result.stopped:
        console.say(shown.STOPS[result.stopped])
    if len(result.searches) > 1:
        console.say()
        console.table(*shown.people_table(result))
    console.say()
    console.table(*shown.ratio_table(result))
    console.say(shown.fit_line(result))
    if result.paper_protocol:
        console.say()
        console.say(shown.PAPER_CAVEAT)
        console.table(*shown.paper_table(result.paper_protocol))
