from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeemg.cli import console
from edgeemg.cli.data_options import DataOptions
from edgeemg.cli.options import AsJson, DataPaths, grouped
from edgeemg.cli.scores import print_scores
from edgeemg.cli.spec_options import SpecOptions

if TYPE_CHECKING:
    from edgeemg.model.model import Model


@grouped
def train(
    data: DataPaths,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="MODEL", help="The .emg file.")],
    test: Annotated[
        str | None,
        typer.Option(
            metavar="SELECTION",
            help="Hold these out and train on the rest. Without it: cross-validate by "
            "repetition, then train on everything.",
        ),
    ] = None,
    as_json: AsJson = False,
    *,
    pipeline: SpecOptions,
    reading: DataOptions,
) -> None:
    """Train a model on labelled recordings.

    \b
    Example:
      edgeemg train demo/recordings --test rep=4 -o model.emg
    """
    from dataclasses import fields

    from edgeemg.files import check_output
    from edgeemg.training.evaluate import Evaluation, train_and_test

    check_output(output, inputs=data)
    config = pipeline.to_config()
    model, result = train_and_test(reading.load(data), config, test)
    model.save(output)
    if as_json:
        scores = result.to_json() if result else {field.name: None for field in fields(Evaluation)}
        scores["labels"] = model.labels
        console.print_json({"model": str(output), "digest": model.digest.hex(), **scores})
        return
    console.say(describe(model))
    if result:
        print_scores(result, "held-out windows" if test else "cross-validated windows")
    console.say(f"Wrote {output}")


def describe(model: "Model") -> str:
    spec, milliseconds = model.spec, 1000 / model.front.geometry.rate_hz
    stages = [*map(str, spec.filters), *[spec.normalize.kind] * (spec.normalize.kind != "none")]
    stages += [" ".join(spec.features), spec.classifier.kind]
    return (
        f"{len(model.labels)} classes, {model.channels} channels at {model.rate_hz:g} Hz, "
        f"{model.front.geometry.window * milliseconds:.4g} ms windows every "
        f"{model.front.geometry.step * milliseconds:.4g} ms: {', '.join(stages)}"
    )
