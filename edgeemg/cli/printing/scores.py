"""Prints an evaluation."""

from typing import TYPE_CHECKING, Any, cast

from edgeemg.cli.printing import console
from edgeemg.cli.printing.console import percent
from edgeemg.cli.printing.outputs import print_outputs, print_r2
from edgeemg.text import band_placement, output_shares

if TYPE_CHECKING:
    from edgeemg.evaluation.scores import Evaluation

OPTIMISTIC = " (optimistic: training and test share takes)"
RAW = "that is the classifier alone"  # before the guard and the decision stage

_WIDEST_MATRIX = 16  # classes; a larger one is in the JSON and the report


def outputs_of(result: "Evaluation") -> str:
    return output_shares(result.outputs_right, result.outputs_wrong, result.outputs_still)


def print_scores(result: "Evaluation", what: str, synthetic: bool = False) -> None:
    what += " of synthetic data" * synthetic + OPTIMISTIC * result.optimistic
    if hasattr(result, "r2"):
        print_r2(cast(Any, result), what)
        return
    console.say(f"Outputs: {outputs_of(result)}")
    console.say(f"Accuracy {percent(result.accuracy)} in integers on {result.windows} {what}")
    console.say(
        f"  {RAW}; balanced {percent(result.balanced_accuracy)}, "
        f"macro F1 {percent(result.macro_f1)}"
    )
    console.say(
        f"  float {percent(result.float_accuracy)}; the two agree on {result.agreement:.2%}"
    )
    if result.repetitions:
        differs = result.repetition_accuracy != result.repetitions_right
        console.say(
            f"Repetitions: {percent(result.repetitions_right)} of {result.repetitions} right by "
            "majority of the outputs"
            + f" ({percent(result.repetition_accuracy)} by the classifier alone)"
            * differs
        )


def _print_steadiness(result: "Evaluation") -> None:
    if result.contractions:
        parts = [f"hold {percent(result.hold)}"] if result.hold is not None else []
        parts.append(f"{result.wrong_runs_per_contraction:.2f} wrong runs a contraction")
        if result.onset_delay_ms is not None:
            parts.append(f"median delay {result.onset_delay_ms:.0f} ms")
        console.say(f"  contractions: {result.contractions}; {', '.join(parts)}")
    if result.activations_per_minute is not None:
        console.say(f"  {result.activations_per_minute:.1f} activations a minute of rest")
    if result.untaught_activation_rate is not None:
        console.say(f"  untaught labels move on {percent(result.untaught_activation_rate)} of hops")


def _print_band(result: "Evaluation") -> None:
    if result.turn is not None:
        console.say(f"  the band is most often {band_placement(result.turn, result.mirrored)}")
    if result.left_out_rate:
        console.say(f"  a channel is left out on {percent(result.left_out_rate)} of hops")
    if result.fault_rate:
        console.say(f"  the guard withdraws {percent(result.fault_rate)} of hops")


def print_details(result: "Evaluation") -> None:
    if hasattr(result, "r2"):
        print_outputs(cast(Any, result))
        return
    console.say(f"  rejected {percent(result.rejection_rate)}")
    if result.false_activations is not None:
        console.say(
            f"  false activations at rest: {result.false_activations}, "
            f"{percent(result.false_activation_rate)} of its windows"
        )
    measured = result.measured_delay_ms
    console.say(
        f"  decision delay {result.decision_delay_ms:.0f} ms by design"
        + ("" if measured is None else f", {measured:.0f} ms after a change of label (median)")
    )
    _print_steadiness(result)
    _print_band(result)
    console.say()
    matrix = len(result.labels) <= _WIDEST_MATRIX
    header = ["true \\ decided", *result.labels] if matrix else ["class", "windows"]
    rows = [
        [label, *(row if matrix else [sum(row)]), percent(result.per_class_f1[label])]
        for label, row in zip(result.labels, result.confusion, strict=True)
    ]
    console.table([*header, "F1"], rows)
