from edgeemg.cli.options.common import AsJson, DataPaths, ModelPath, grouped
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.printing import console
from edgeemg.cli.printing.scores import print_details, print_scores


@grouped
def evaluate(
    model: ModelPath, data: DataPaths, as_json: AsJson = False, *, reading: DataOptions
) -> None:
    """Score a model on labelled recordings.

    \b
    Example:
      edgeemg evaluate demo/model.emg demo/recordings --where rep=4
    """
    from edgeemg.evaluation import run as evaluation
    from edgeemg.evaluation.checks import caution_of_ends
    from edgeemg.model.model import load_model

    loaded = load_model(model)
    dataset = reading.load(data, loaded)
    caution_of_ends(loaded, reading.where)
    result = evaluation.evaluate(loaded, dataset)
    if as_json:
        console.print_json(result.to_json())
        return
    print_scores(result, "windows", dataset.synthetic)
    print_details(result)
