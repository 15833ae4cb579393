"""Notices that a data set is of several people."""

import re
import shlex

from edgeemg.data.dataset import Dataset
from edgeemg.data.selection import quoted
from edgeemg.feedback import log
from edgeemg.text import listing, natural_key

PERSON_TAG = "subject"

_WORDS = (PERSON_TAG, "subj", "sub", "participant", "person", "patient", "volunteer", "user")
_NUMBERED = re.compile(rf"(?<![a-z])(?:{'|'.join(_WORDS)})[ _-]?[0-9]+", re.IGNORECASE)
_FOLDER = re.compile(r"(?<![^/\\])(?:s|p|male|female)[ _-]?[0-9]+(?=[/\\])", re.IGNORECASE)


def warn_of_pooling(training: Dataset, held_out: Dataset | None = None) -> None:
    """Silent when the score is already that of people who were not trained on."""
    tag, people = _people(training)
    if len(people) < 2 or (held_out and not set(_people(held_out)[1]) & set(people)):
        return
    if tag:
        advice = f"hold one out with --test {shlex.quote(f'{tag}={quoted(people[-1])}')}"
    else:
        advice = f"tag them with {{{PERSON_TAG}}} in --pattern, and hold one out with --test"
    log.warning(
        "%d people %s pooled (%s). The model suits them, and will do far worse on anyone else. "
        "To see by how much, %s.",
        len(people),
        "are" if tag else "seem to be",
        listing(people, 4),
        advice,
    )


def _people(data: Dataset) -> tuple[str | None, list[str]]:
    """The tag that tells them apart, or None if only their files' names do; and their names."""
    tags = data.tags
    if tag := next((tag for tag in tags if tag.lower() in _WORDS), None):
        return tag, list(tags[tag])
    named = (
        _NUMBERED.findall(one.source) or _FOLDER.findall(one.source) for one in data.recordings
    )
    return None, sorted({found[-1].lower() for found in named if found}, key=natural_key)
