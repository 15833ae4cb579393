from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from edgeemg.cli.options.common import AsJson, DataPaths, ModelPath, grouped
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.printing import console
from edgeemg.errors import CheckFailedError


@grouped
def report(
    model: ModelPath,
    data: DataPaths,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="HTML", help="The page.")],
    as_json: AsJson = False,
    *,
    reading: DataOptions,
) -> None:
    """Write one HTML page on a model: accuracy, faults, signals, verification, cost and fit.

    \b
    Example:
      edgeemg report demo/model.emg demo/recordings --where rep=4 -o report.html
    """
    from edgeemg.data.relative_names import with_relative_sources
    from edgeemg.evaluation.checks import caution_of_ends
    from edgeemg.files import check_output
    from edgeemg.model.model import load_model
    from edgeemg.report.model import model_report

    loaded = load_model(model)
    check_output(output, inputs=[model])
    dataset = reading.load_to_write(output, data, loaded)
    dataset = with_relative_sources(dataset, data)
    caution = caution_of_ends(loaded, reading.where)
    page, evaluation, verification, stress = model_report(loaded, dataset, model.name, caution)
    page.write(output)
    if as_json:
        parts = {"evaluation": evaluation, "verification": verification}
        results = {name: part.to_json() if part else None for name, part in parts.items()}
        console.print_json({"output": str(output), **results, "stress": list(map(asdict, stress))})
    else:
        console.say(f"Wrote {output}")
    if verification and verification.failure:
        raise CheckFailedError(verification.failure)
