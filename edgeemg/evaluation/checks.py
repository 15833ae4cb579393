"""What a user must be told before they rely on a score."""

from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.evaluation.regression.scores import RegressionEvaluation
from edgeemg.evaluation.scores import Evaluation
from edgeemg.feedback import log
from edgeemg.model.model import Model
from edgeemg.text import listing
from edgeemg.training.provenance import recordings_seen

_ABOVE_CHANCE = 0.15  # of balanced accuracy; with many classes, twice chance is enough
_LEAST_R2 = 0.1
_MUCH_LOST = 0.25  # of the windows, between the classifier and the output

_CAUSES = (
    "the wearer did not follow the prompts, the labels are shifted in time or in the wrong column, "
    "the electrodes miss the muscles, or the test is of another person or placement. Look at the "
    "signal with `edgeemg inspect` and `edgeemg report`."
)


def check_labels(model: Model, dataset: Dataset, any_window: bool) -> None:
    if not any_window:
        found = f"are {listing(dataset.labels)}" if dataset.labels else "are missing"
        raise InputError(
            f"No window of {dataset.recordings[0].source or 'the data'} has one of the model's "
            f"labels ({listing(model.labels)}); the data's labels {found}. Say where they are with "
            "--label-column or --pattern, or use `edgeemg predict` on unlabelled data."
            + " To score untaught movement, include a taught class too."
            * bool(dataset.labels)
        )
    unknown = [label for label in dataset.labels if label not in model.labels]
    if unknown:
        log.warning("Not scored, since the model has no such class: %s.", listing(unknown))


def warn_if_seen(model: Model, dataset: Dataset) -> int:
    """Returns how many of the recordings hold signal that the model has learned from."""
    if seen := recordings_seen(model, dataset):
        log.warning(
            "%d of these recordings were trained on, which flatters the score even if only a part "
            "was. Choose others with --where.",
            seen,
        )
    return seen


def warn_of_clipping(samples: int) -> None:
    if samples:
        log.warning(
            "%d samples clipped at the model's full scale. Check --unit and the electrodes.",
            samples,
        )


def warn_near_chance(balanced_accuracy: float, classes: int) -> bool:
    chance = 1 / classes
    if poor := balanced_accuracy < chance + min(chance, _ABOVE_CHANCE):
        log.warning(
            "A balanced accuracy of %.0f%% is no better than, or near, chance (%.0f%% with %d "
            "classes). Likely causes: %s",
            *(100 * balanced_accuracy, 100 * chance, classes, _CAUSES),
            extra={"topic": "chance"},
        )
    return poor


def warn_of_poor_score(result: Evaluation | RegressionEvaluation) -> None:
    if isinstance(result, RegressionEvaluation):
        if result.r2 < _LEAST_R2:
            log.warning(
                "An R² of %.2f is no better than, or near, chance (0). Likely causes: %s",
                *(result.r2, _CAUSES),
            )
        return
    several = sum(map(any, result.confusion)) > 1
    if several and warn_near_chance(result.balanced_accuracy, len(result.labels)):
        return
    if result.accuracy - result.outputs_right > _MUCH_LOST:
        cause = (
            f"The guard withdraws {result.fault_rate:.0%} of hops: check the electrodes."
            if result.fault_rate > _MUCH_LOST / 2
            else "The decision stage holds the others back: the gestures are too alike for it, or "
            "decision.reject or decision.gate is too strict."
        )
        log.warning(
            "The classifier is right on %.0f%% of the windows, but the output on only %.0f%%. %s",
            *(100 * result.accuracy, 100 * result.outputs_right, cause),
        )
