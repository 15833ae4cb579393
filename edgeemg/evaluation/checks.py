"""What a user must be told before they rely on a score."""

from collections import Counter
from typing import Any

from numpy.typing import NDArray

from edgeemg.data.dataset import Dataset
from edgeemg.data.selection import parse
from edgeemg.errors import InputError
from edgeemg.evaluation.regression.scores import RegressionEvaluation
from edgeemg.evaluation.scores import Evaluation
from edgeemg.evaluation.tally import withdrawn_share
from edgeemg.feedback import log
from edgeemg.model.model import Model
from edgeemg.model.trace import FAULTS
from edgeemg.text import listing
from edgeemg.training.provenance import recordings_seen

MUCH_WITHDRAWN = 0.1  # of the hops

_ABOVE_CHANCE = 0.15  # of balanced accuracy; with many classes, twice chance is enough
_LEAST_R2 = 0.1
_MUCH_LOST = 0.25  # of the windows, between the classifier and the output

_SAME_RULES = "If it was trained with --relabel, give the same rules here."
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
            + f" {_SAME_RULES} To score untaught movement, include a taught class too."
            * bool(dataset.labels)
        )
    unknown = [label for label in dataset.labels if label not in model.labels]
    if unknown:
        log.warning(
            "Not scored, since the model has no such class: %s. %s", listing(unknown), _SAME_RULES
        )


def warn_if_seen(model: Model, dataset: Dataset) -> int:
    """Returns how many of the recordings hold signal that the model has learned from."""
    if seen := recordings_seen(model, dataset):
        log.warning(
            "Samples in %d of these recordings were trained on, which flatters the score. Choose "
            "others with --where.",
            seen,
        )
    return seen


def warn_of_clipping(samples: int) -> None:
    if samples:
        log.warning(
            "%d samples clipped at the model's full scale. Check --unit and the electrodes.",
            samples,
        )


def commonest_fault(model: Model, decisions: NDArray[Any]) -> str:
    """As in "flat on ch3". Some of the DECISION records must have a fault."""
    faults = decisions[["fault", "fault_channel"]][decisions["fault"] != 0]
    (fault, channel), _ = Counter(faults.tolist()).most_common(1)[0]
    return f"{FAULTS[fault]} on {model.channel_names[channel - 1]}"


def warn_of_faults(model: Model, decisions: NDArray[Any]) -> float:
    """Returns the share of the DECISION records that the guard withdraws."""
    withdrawn = withdrawn_share(decisions)
    if withdrawn > MUCH_WITHDRAWN:
        log.warning(
            "The guard withdraws %.0f%% of the hops, most often for the fault %s. Check that "
            "electrode, and that the signal has the scale of the training data.",
            *(100 * withdrawn, commonest_fault(model, decisions)),
            extra={"topic": "withdrawn"},
        )
    return withdrawn


def warn_of_poor_shares(shares: Any, classes: int | None) -> None:
    """``shares`` has the fields of ``Shares``. With no ``classes``, chance is not known."""
    chance = 1 / classes if classes else 0
    if shares.balanced_accuracy < chance + min(chance, _ABOVE_CHANCE):
        log.warning(
            "A balanced accuracy of %.0f%% is no better than, or near, chance (%.0f%% with %d "
            "classes). Likely causes: %s",
            *(100 * shares.balanced_accuracy, 100 * chance, classes, _CAUSES),
        )
    elif shares.accuracy - shares.outputs_right > _MUCH_LOST:
        log.warning(
            "The classifier is right on %.0f%% of the windows, but the output on only %.0f%%. The "
            "decision stage holds the others back, unless the guard does: the gestures are too "
            "alike for it, or decision.reject or decision.gate is too strict.",
            *(100 * shares.accuracy, 100 * shares.outputs_right),
        )


def warn_of_poor_score(result: Evaluation | RegressionEvaluation) -> None:
    """Silent where ``warn_of_faults`` has named the cause."""
    if isinstance(result, Evaluation):
        if result.fault_rate <= MUCH_WITHDRAWN:
            several = sum(map(any, result.confusion)) > 1
            warn_of_poor_shares(result, len(result.labels) if several else None)
    elif result.r2 < _LEAST_R2 and result.withdrawn_rate <= MUCH_WITHDRAWN:
        log.warning(
            "An R² of %.2f is no better than, or near, chance (0). Likely causes: %s",
            *(result.r2, _CAUSES),
        )


def caution_of_ends(model: Model, where: str | None) -> str | None:
    """Says, and returns, what a score on the ends of takes cannot tell."""
    if model.regression or where is None or parse(where).last is None:
        return None
    text = "If the model was trained on the start of these takes, a new take will score lower."
    log.info(text)
    return text
