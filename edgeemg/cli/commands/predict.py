from pathlib import Path
from typing import Annotated

import typer

from edgeemg.cli.options.common import AsJson, DataPaths, ModelPath, grouped
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.printing import console


@grouped
def predict(
    model: ModelPath,
    data: DataPaths,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="CSV", help="One row a hop.")],
    as_json: AsJson = False,
    *,
    reading: DataOptions,
) -> None:
    """Write a model's decisions on recordings, labelled or not.

    \b
    Example:
      edgeemg predict demo/model.emg demo/recordings -o decisions.csv
    """
    from edgeemg.evaluation.predictions import write_outputs, write_predictions
    from edgeemg.files import check_output
    from edgeemg.model.model import load_model

    loaded = load_model(model)
    check_output(output, inputs=[model])
    dataset = reading.load_to_write(output, data, loaded)
    hops = sum(loaded.preprocessor.geometry.hops(len(r.samples)) for r in dataset.recordings)
    if loaded.outputs:
        withdrawn = write_outputs(loaded, dataset, output)
        if as_json:
            found = {"hops": hops, "outputs": loaded.outputs, "withdrawn": withdrawn}
            console.print_json({"output": str(output), **found})
        else:
            console.say(f"Wrote {hops} hops to {output}; {withdrawn} have their outputs withdrawn")
        return
    counts = write_predictions(loaded, dataset, output)
    if as_json:
        console.print_json({"output": str(output), "hops": hops, "decisions": counts})
        return
    console.table(["label", "hops"], [*counts.items(), ("(none)", hops - sum(counts.values()))])
    console.say(f"Wrote {hops} decisions to {output}")
