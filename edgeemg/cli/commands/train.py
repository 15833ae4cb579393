from pathlib import Path
from typing import Annotated

import typer

from edgeemg.cli.options.common import AsJson, DataPaths, grouped
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.spec import SpecOptions
from edgeemg.cli.printing import console
from edgeemg.cli.printing.scores import print_scores


@grouped
def train(
    data: DataPaths,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The .emg file.")],
    test: Annotated[
        str | None,
        typer.Option(
            metavar="SELECTION",
            help="Hold these out ('rep=4', or 'last=30%' in time) and train on the rest. "
            "Without it: cross-validate by "
            "repetition, then train on everything.",
        ),
    ] = None,
    as_json: AsJson = False,
    *,
    pipeline: SpecOptions,
    reading: DataOptions,
) -> None:
    """Train a model on labelled recordings, or on continuous outputs (--value-column).

    \b
    Example:
      edgeemg train demo/recordings --test rep=4 -o model.emg
    """
    from dataclasses import fields

    from edgeemg.evaluation.regression.scores import RegressionEvaluation
    from edgeemg.evaluation.run import Evaluation, train_and_test

    config = pipeline.to_config()
    dataset = reading.load_to_write(output, data)
    model, result = train_and_test(dataset, config, test)
    model.save(output)
    if as_json:
        unmeasured = {field.name: None for field in fields(Evaluation)} | {"labels": model.labels}
        if model.outputs:
            unmeasured = dict.fromkeys(f.name for f in fields(RegressionEvaluation))
            unmeasured["outputs"] = model.outputs
        scores = result.to_json() if result else unmeasured
        console.print_json({"model": str(output), "digest": model.digest.hex(), **scores})
        return
    console.say(model.describe())
    if result:
        which = "held-out" if test else "cross-validated"
        print_scores(result, f"{which} windows", dataset.synthetic)
    console.say(f"Wrote {output}")
    if pipeline.config is None and not model.outputs:
        console.say(
            "For a band that is worn, try --config everyday: it decides steadily, and copes with a "
            "failed electrode and, with --ring, a band that has turned."
        )
