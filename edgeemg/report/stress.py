"""The report's table of how a model behaves when the signal goes wrong."""

from collections.abc import Sequence

from edgeemg.evaluation.stress import OutputStress, Stress
from edgeemg.report.page import Page

_ALARMING = 0.1  # more movement at rest than on sound signal
_METHOD = (
    "The faults are synthetic: added to this data by arithmetic, at sizes set by its own level. A "
    "channel's fault is the mean over up to eight channels in turn. "
)
_GESTURES = (
    "Accuracy is the classifier's own choice. The other columns are shares of the outputs; a "
    "withdrawn one is no decision, which moves nothing."
)
_OUTPUTS = "The output at rest is a share of its range. A withdrawn output is scored as at rest."
_GESTURE_COLUMNS = {
    "Right": "outputs_right",
    "Wrong gesture": "wrong_moves",
    "No movement": "outputs_still",
    "Moves at rest": "moves_at_rest",
    "Withdrawn": "withdrawn",
    "Accuracy": "accuracy",
}
_OUTPUT_COLUMNS = {"R²": "r2", "Output at rest": "output_at_rest", "Withdrawn": "withdrawn"}


def add_stress(page: Page, rows: Sequence[Stress | OutputStress]) -> None:
    if not rows:
        return
    page.heading("Under faults")
    at_rest = [row.moves_at_rest if isinstance(row, Stress) else row.output_at_rest for row in rows]
    if at_rest[0] is not None:
        unsafe = [
            row.description[0].lower() + row.description[1:]
            for row, share in zip(rows, at_rest, strict=True)
            if (share or 0) > at_rest[0] + _ALARMING
        ]
        page.verdict(
            f"These would move a resting hand: {'; '.join(unsafe)}."
            if unsafe
            else f"No fault adds more than {_ALARMING:.0%} to the movement at rest.",
            good=not unsafe,
        )
    gestures = isinstance(rows[0], Stress)
    columns = _GESTURE_COLUMNS if gestures else _OUTPUT_COLUMNS
    page.table(
        ("Signal", *columns),
        ((row.description, *(_shown(row, name) for name in columns.values())) for row in rows),
    )
    page.text(_METHOD + (_GESTURES if gestures else _OUTPUTS))


def _shown(row: Stress | OutputStress, name: str) -> str:
    value = getattr(row, name)
    return "n/a" if value is None else format(value, ".3f" if name == "r2" else ".1%")
