"""Prints the evaluation of a regression model."""

from typing import TYPE_CHECKING

from edgeemg.cli.printing import console
from edgeemg.cli.printing.console import percent

if TYPE_CHECKING:
    from edgeemg.evaluation.regression.scores import RegressionEvaluation


def print_r2(result: "RegressionEvaluation", what: str) -> None:
    console.say(f"R² {result.r2:.3f} in integers on {result.windows} {what}")
    console.say(f"  float {result.float_r2:.3f}")
    if result.withdrawn_rate:
        console.say(f"  withdrawn on {result.withdrawn_rate:.2%} of them, and scored as rest there")


def print_outputs(result: "RegressionEvaluation") -> None:
    if result.lag_ms is not None:
        console.say(f"  {'lag' if result.lag_ms >= 0 else 'lead'} {abs(result.lag_ms):.0f} ms")
    if result.jitter_at_rest is not None:
        console.say(
            f"  at rest: jitter {result.jitter_at_rest:.2%} of the range a hop, "
            f"output {percent(result.output_at_rest)} of the range"
        )
    console.say()
    rows = [
        [name, "-" if r2 is None else f"{r2:.3f}", f"{result.rmse[name]:.4g}"]
        for name, r2 in result.r2_by_output.items()
    ]
    console.table(["output", "R²", "RMSE"], rows)
