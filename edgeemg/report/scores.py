"""The figures that every page leads with."""

from edgeemg.evaluation.checks import MUCH_WITHDRAWN
from edgeemg.evaluation.regression.scores import RegressionEvaluation
from edgeemg.evaluation.scores import Evaluation
from edgeemg.report.page import Page

OUTPUTS = (
    "Outputs are what a device would act on. No movement is no decision, or rest in place of a "
    "gesture. Accuracy is of the classifier alone, before the guard and the decision stage. A "
    "repetition is right by majority when its own class is its commonest output; no decision "
    "counts as an answer of its own, and a tie is wrong."
)


def output_facts(result: Evaluation) -> dict[str, str]:
    facts = {
        "outputs right": f"{result.outputs_right:.1%}",
        "wrong gesture": f"{result.outputs_wrong:.1%}",
        "no movement": f"{result.outputs_still:.1%}",
    }
    if result.repetitions:
        facts[f"of {result.repetitions} repetitions right by majority"] = (
            f"{result.repetitions_right:.1%}"
        )
    if result.repetition_accuracy != result.repetitions_right:
        facts["by majority of the classifier alone"] = f"{result.repetition_accuracy:.1%}"
    return facts


def add_optimism(page: Page, optimistic: bool) -> None:
    if optimistic:
        page.verdict("These scores are optimistic: training and test share takes.", good=False)


def add_cautions(page: Page, result: Evaluation | RegressionEvaluation, seen: int) -> None:
    """``seen`` counts the recordings that hold signal which the model was trained on."""
    if seen:
        page.verdict(
            f"The model was trained on {seen} of these recordings, in whole or in part, so these "
            "scores are optimistic.",
            good=False,
        )
    withdrawn = result.fault_rate if isinstance(result, Evaluation) else result.withdrawn_rate
    if withdrawn > MUCH_WITHDRAWN:
        page.verdict(
            f"The guard withdraws {withdrawn:.0%} of the hops: check the electrodes.", good=False
        )
    if result.clipped_samples:
        page.verdict(f"{result.clipped_samples:,} samples clipped at full scale.", good=False)
