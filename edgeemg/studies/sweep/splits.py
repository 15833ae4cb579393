"""Whose recordings train a cell, and whose test it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from edgeemg.data.dataset import Dataset
from edgeemg.data.duplicates import refuse_shared
from edgeemg.data.selection import SelectionLike, parse
from edgeemg.data.time_split import SPLIT_IN_TIME, last_share
from edgeemg.errors import InputError
from edgeemg.evaluation.regression.tracks import output_folds
from edgeemg.feedback import log
from edgeemg.text import listing

PERSON_TAG = "subject"
PROTOCOLS = ("own", "other", "pooled")

_EVERYONE = "all"


@dataclass(frozen=True)
class Split:
    training: Dataset
    tests: Mapping[str, Dataset]  # by person


@dataclass(frozen=True)
class Protocol:
    name: str  # "own", "pooled", or "other-N" for N people trained on
    people: int  # that each model is trained on
    splits: Sequence[Split]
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
    if last_share(test) and not data.value_names and names != ["other"]:
        log.warning(SPLIT_IN_TIME)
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
    for protocol in protocols:
        for split in protocol.splits:
            refuse_shared(split.training, _joined(split.tests.values()))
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


def _held_out(person: str, data: Dataset, test: SelectionLike) -> tuple[Dataset, Dataset]:
    try:
        return data.split(test)
    except InputError as error:
        raise error if person == _EVERYONE else InputError(f"For {person}: {error}") from None


def _own(
    name: str, count: int, people: Mapping[str, Dataset], test: SelectionLike | None
) -> Protocol:
    splits = []
    for person, data in people.items():
        folds = output_folds if data.value_names else Dataset.folds
        pairs = folds(data) if test is None else [_held_out(person, data, test)]
        if not pairs:
            raise InputError(
                f"Cannot cross-validate {data.recordings[0].source or 'the data'} and its like: "
                "there are no labels, or a class has only one repetition. Give labelled "
                "repetitions, or hold some out with --test; --test last=30% splits single takes in "
                "time, which is optimistic."
            )
        splits += [Split(training, {person: held_out}) for training, held_out in pairs]
    whole = people.values() if test is None else [split.training for split in splits]
    largest = max(whole, key=lambda data: sum(len(r.samples) for r in data.recordings))
    return Protocol(name, count, splits, largest)


def _other(
    people: Mapping[str, Dataset], counts: Sequence[int], test: SelectionLike | None
) -> list[Protocol]:
    """Each run of neighbours in the circle of people trains a model, and all the rest test it.

    Everyone trains and tests equally often, in as many fits as there are people.
    """
    sides = {
        person: (data, data) if test is None else _held_out(person, data, test)
        for person, data in people.items()
    }
    circle, protocols = list(people) * 2, []
    for count in counts:
        runs = [circle[first : first + count] for first in range(len(people))]
        splits = [
            Split(
                _joined(sides[person][0] for person in people if person in run),
                {person: sides[person][1] for person in people if person not in run},
            )
            for run in runs
        ]
        protocols.append(Protocol(f"other-{count}", count, splits, splits[0].training))
    return protocols
