"""Tunes a pipeline's thresholds to its wearer, after Gupta and Crouch."""

import math
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.data.people import PERSON_TAG, warn_of_pooling
from edgeemg.data.quality import warn_of_envelope
from edgeemg.data.selection import SelectionLike
from edgeemg.errors import InputError
from edgeemg.evaluation.checks import warn_of_poor_score
from edgeemg.evaluation.copies import refuse_copies
from edgeemg.evaluation.playing import tally
from edgeemg.evaluation.run import evaluate_held_out
from edgeemg.evaluation.scores import Evaluation
from edgeemg.evaluation.splits import is_optimistic, study_split
from edgeemg.evaluation.tally import Shares
from edgeemg.feedback import log, progress
from edgeemg.spec.base import SpecError
from edgeemg.spec.config import ConfigLike, as_config
from edgeemg.studies.trials import checked_spec, fit_thinned
from edgeemg.studies.tuning import paper as tuning_paper
from edgeemg.studies.tuning.annealing import Annealer, State
from edgeemg.studies.tuning.results import Search, Tuning
from edgeemg.studies.tuning.search import Objective, Space, too_few_repetitions

_MAX_STEPS = 1_000_000


def tune(
    data: Dataset,
    config: ConfigLike = "gupta",
    *,
    test: SelectionLike | None = None,
    steps: int | None = None,
    budget: float | None = None,
    paper_protocol: bool = False,
    **settings: Any,
) -> Tuning:
    """Anneal each channel's thresholds: for each subject, then for all of them together.

    The search and the scored models never see the selection ``test``. Without one, the last fifth
    of the repetitions is held out, and the model returned is then trained on everything.
    Each search takes ``steps``; all end within ``budget`` seconds, or at Ctrl-C, with the best
    so far. ``config`` and ``settings`` are those of ``train``,
    with the classifier given by name.
    """
    _check_effort(steps, budget)
    asked = as_config(config).with_settings(settings)
    try:
        space = Space.of(checked_spec(asked, data), data.channels)
        searches = (len(_people(data)) + 1) * (1 + paper_protocol)
        annealer = Annealer(space.spec.seed, searches, steps, budget)
        with annealer.catching_interrupt():
            result = _tune(space, data, test, annealer)
            if paper_protocol and not annealer.interrupted:
                people = _people(data) or {"": data}
                found = tuning_paper.paper_protocol(space, data, people, annealer)
                result = replace(result, paper_protocol=found)
    except SpecError as error:
        raise asked.refusal(str(error)) from error
    if annealer.interrupted or annealer.out_of_time:
        return replace(result, stopped="interrupt" if annealer.interrupted else "budget")
    return result


def _check_effort(steps: int | None, budget: float | None) -> None:
    if steps is not None and not (isinstance(steps, Integral) and 1 <= steps <= _MAX_STEPS):
        raise InputError(f"--steps is {steps!r}. Give a whole number from 1 to {_MAX_STEPS}.")
    if budget is not None and not (isinstance(budget, Real) and 0 < budget < math.inf):
        raise InputError(f"--budget is {budget!r}. Give a number of seconds above 0.")


def _people(data: Dataset) -> dict[str, Dataset]:
    """Each subject's data, when there are several."""
    tagged = all(PERSON_TAG in recording.tags for recording in data.recordings)
    people = data.group_by(PERSON_TAG) if tagged else {}
    return people if len(people) > 1 else {}


def _tune(space: Space, data: Dataset, test: SelectionLike | None, annealer: Annealer) -> Tuning:
    warn_of_envelope(data)
    split = study_split(data, test, space.spec)
    if split is None:
        raise too_few_repetitions(data, "a class has only one")
    training, held_out = split.training, split.held_out
    refuse_copies(training.recordings)
    warn_of_pooling(training, held_out)
    optimistic = is_optimistic([split], space.spec)
    untuned = evaluate_held_out(fit_thinned(training, space.spec), held_out, optimistic)
    people = _people(training)
    own = _search_each(space, people, annealer)
    start = space.start
    if own:
        start = np.sort([state for state, _ in own], axis=0)[(len(own) - 1) // 2]
    best, search = _search(space, training, None, start, annealer)

    searches = []
    with progress("Training and testing", len(own) + 1) as advance:
        for state, person in own:
            theirs = people[str(person.subject)]
            skipped = annealer.interrupted
            searches.append(person if skipped else _tested(space, state, person, theirs, held_out))
            advance(1)
        model = fit_thinned(training, space.spec_at(best))
        evaluation = evaluate_held_out(model, held_out, optimistic)
        if test is None:
            model = fit_thinned(data, space.spec_at(best))
    warn_of_poor_score(evaluation)
    if evaluation.outputs_right < untuned.outputs_right:
        log.warning("Tuning did not help on the held-out data. `edgeemg train` may serve as well.")
    searches.append(_scored(search, evaluation, untuned))
    return Tuning(model, evaluation, untuned, tuple(searches), None, None)


def _search_each(
    space: Space, people: dict[str, Dataset], annealer: Annealer
) -> list[tuple[State, Search]]:
    found = []
    for subject, own in people.items():
        if annealer.interrupted:
            break
        try:
            found.append(_search(space, own, subject, space.start, annealer))
        except (InputError, SpecError) as error:
            log.warning("Subject %s gets no search of their own. %s", subject, error)
    return found


def _search(
    space: Space, data: Dataset, subject: str | None, start: State, annealer: Annealer
) -> tuple[State, Search]:
    objective = Objective(space, data)
    title = "Tuning" if subject is None else f"Tuning subject {subject}"
    found = annealer.maximise(title, objective, start, len(space.grid))
    return found.best, Search(
        subject, space.ratios(found.best), objective.channel_rms, found.scores
    )


def _tested(
    space: Space, state: State, search: Search, training: Dataset, held_out: Dataset
) -> Search:
    """With the scores of one person's own models, where some of their data is held out."""
    theirs = [r for r in held_out.recordings if r.tags.get(PERSON_TAG) == search.subject]
    if not theirs or not set(Dataset(tuple(theirs)).labels) & set(training.labels):
        return search
    tuned, untuned = (
        tally(fit_thinned(training, spec, trial=True), Dataset(tuple(theirs)))
        for spec in (space.spec_at(state), space.spec)
    )
    return _scored(search, tuned.shares(), untuned.shares()) if tuned.windows else search


def _scored(search: Search, tuned: Shares | Evaluation, untuned: Shares | Evaluation) -> Search:
    return replace(
        search,
        accuracy=tuned.accuracy,
        outputs_right=tuned.outputs_right,
        outputs_wrong=tuned.outputs_wrong,
        outputs_still=tuned.outputs_still,
        untuned_accuracy=untuned.accuracy,
        untuned_outputs_right=untuned.outputs_right,
    )
