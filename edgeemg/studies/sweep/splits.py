"""Whose recordings train a cell, and whose test it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from edgeemg.data.dataset import Dataset
from edgeemg.data.people import PERSON_TAG
from edgeemg.data.selection import SelectionLike, parse
from edgeemg.errors import InputError
from edgeemg.evaluation.splits import Split, ends_advice, hold_out, repetition_folds
from edgeemg.text import listing

PROTOCOLS = ("own", "other", "pooled")

_EVERYONE = "all"


@dataclass(frozen=True)
class Trial:
    """One fit."""

    split: Split
    tests: Mapping[str, Dataset]  # the held-out side, by person


@dataclass(frozen=True)
class Protocol:
    name: str  # "own", "pooled", or "other-N" for N people trained on
    people: int  # that each model is trained on
    trials: Sequence[Trial]
    deployed: Dataset  # what a final model would be trained on, which can decide its size


def make_protocols(
    data: Dataset,
    asked: Iterable[str] | str | None,
    counts: Iterable[int] | int | None,
    test: SelectionLike | None,
    by: str | None,
) -> list[Protocol]:
    tag = by or PERSON_TAG
    people = data.group_by(tag) if by or tag in data.tags else {_EVERYONE: data}
    holds_out_people = test is not None and any(term.tag == tag for term in parse(test).terms)
    names = _names(asked, len(people), holds_out_people, counts is not None)
    protocols = []
    for name in names:
        if name != "pooled" and holds_out_people:
            raise InputError(
                f"--test names the {tag}, but the protocol {name} tests every {tag} in turn. Hold "
                "out sessions or repetitions, or use --protocol pooled."
            )
        if name == "other":
            protocols += _other(people, _counts(counts, len(people), tag), test)
        elif name == "own":
            protocols.append(_own(name, 1, people, test))
        else:
            protocols.append(_own(name, len(people), {_EVERYONE: data}, test))
    return protocols


def _names(
    asked: Iterable[str] | str | None, people: int, holds_out_people: bool, counted: bool
) -> list[str]:
    if asked is None:
        if counted:
            return ["other"]
        return ["pooled"] if holds_out_people else ["own", "other"][: min(people, 2)]
    names = list(dict.fromkeys([asked] if isinstance(asked, str) else asked))
    if not names or not set(names) <= set(PROTOCOLS):
        raise InputError(
            f"Cannot use the protocols '{listing(names)}'. Choose from {listing(PROTOCOLS)}."
        )
    if counted and "other" not in names:
        raise InputError("--people counts other people. Add other to --protocol.")
    return names


def _counts(asked: Iterable[int] | int | None, people: int, tag: str) -> list[int]:
    if people < 2:
        raise InputError(
            f"Training on other people needs two or more, and the data has one {tag}. Put "
            f"{{{tag}}} in --pattern, or name the tag that tells people apart with --by."
        )
    if asked is None:
        return [people - 1]
    counts = list(dict.fromkeys(asked)) if isinstance(asked, Iterable) else [asked]
    if not counts or not all(isinstance(n, Integral) and 0 < n < people for n in counts):
        raise InputError(
            f"--people {listing(counts)} is impossible with {people} people, one of whom is "
            f"tested. Give 1 to {people - 1}."
        )
    return [int(count) for count in counts]


def _joined(parts: Iterable[Dataset]) -> Dataset:
    return Dataset(tuple(recording for part in parts for recording in part.recordings))


def _held_out(person: str, data: Dataset, test: SelectionLike) -> Split:
    try:
        return hold_out(data, test)
    except InputError as error:
        raise error if person == _EVERYONE else InputError(f"For {person}: {error}") from None


def _own(
    name: str, count: int, people: Mapping[str, Dataset], test: SelectionLike | None
) -> Protocol:
    trials = []
    for person, data in people.items():
        splits = repetition_folds(data) if test is None else [_held_out(person, data, test)]
        if not splits:
            raise InputError(
                f"Cannot cross-validate {data.recordings[0].source or 'the data'} and its like: "
                "there are no labels, or a class has only one repetition. Give labelled "
                f"repetitions, or hold some out with --test.{ends_advice(data) * bool(data.labels)}"
            )
        trials += [Trial(split, {person: split.held_out}) for split in splits]
    whole = people.values() if test is None else [trial.split.training for trial in trials]
    largest = max(whole, key=lambda data: sum(len(r.samples) for r in data.recordings))
    return Protocol(name, count, trials, largest)


def _other(
    people: Mapping[str, Dataset], counts: Sequence[int], test: SelectionLike | None
) -> list[Protocol]:
    """Each run of neighbours in the circle of people trains a model, and all the rest test it.

    Everyone trains and tests equally often, in as many fits as there are people.
    """
    own = {} if test is None else {p: _held_out(p, data, test) for p, data in people.items()}
    gap_s = max((split.gap_s for split in own.values()), default=0)

    def trial(run: Sequence[str]) -> Trial:
        training = _joined(own[p].training if own else people[p] for p in people if p in run)
        tests = {p: own[p].held_out if own else people[p] for p in people if p not in run}
        return Trial(Split(training, _joined(tests.values()), gap_s=gap_s), tests)

    circle, protocols = list(people) * 2, []
    for count in counts:
        trials = [trial(circle[first : first + count]) for first in range(len(people))]
        protocols.append(Protocol(f"other-{count}", count, trials, trials[0].split.training))
    return protocols
