"""Renaming, merging and dropping labels, as in ``--relabel '1=rest 2,3=fist 7='``."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from edgeemg.data.recording import Span
from edgeemg.data.repetitions import label_text
from edgeemg.data.selection import Term
from edgeemg.errors import InputError

Relabel = str | Sequence[str] | Mapping[Any, Any]
Rules = dict[str, str]  # from a label in the files to its new name, which is "" to drop it

_NAME = r"""(?:"[^"]*"|'[^']*'|[^\s,="'][^\s,=]*)"""
_RULE = re.compile(rf"({_NAME}(?:\s*,\s*{_NAME})*)=({_NAME})?(?:\s*,\s*|\s+|$)")


def parse_rules(given: Relabel | None) -> Rules:
    """From text, several texts, or a mapping in which None or "" drops a label."""
    pairs: Iterable[tuple[Any, Any]]
    if isinstance(given, Mapping):
        pairs = given.items()
    else:
        texts = given if isinstance(given, list | tuple) else [] if given is None else [given]
        pairs = [pair for text in texts for pair in _pairs(str(text).strip())]
    rules: Rules = {}
    for pair in pairs:
        if any(isinstance(name, Collection) and not isinstance(name, str) for name in pair):
            raise InputError(f"Cannot relabel {pair[0]!r} as {pair[1]!r}. Map one label to one.")
        old, new = (label_text(name).strip() for name in pair)
        if rules.setdefault(old, new) != new:
            raise _twice(old)
    return rules


def _pairs(text: str) -> Iterable[tuple[str, str]]:
    position = 0
    while position < len(text):
        rule = _RULE.match(text, position)
        if rule is None:
            raise InputError(
                f"Cannot read the relabelling '{text}'. Write it like '1=rest 2,3=fist 7=', with "
                "no space beside an equals sign, and quotes around a label that has spaces, "
                "commas or equals signs."
            )
        yield from ((_bare(old), _bare(rule[2] or "")) for old in re.findall(_NAME, rule[1]))
        position = rule.end()


def _bare(name: str) -> str:
    return name[1:-1] if name.startswith(('"', "'")) else name


def _twice(label: str) -> InputError:
    return InputError(f"The relabelling gives '{label}' two different names. Give it one.")


def new_names(rules: Rules, labels: Collection[str]) -> tuple[Rules, list[str]]:
    """What becomes of those of ``labels`` that a rule covers, and the rules that cover none.

    As in a selection, 1 also covers 01 and 1-4 is a range, unless a label is spelt just so.
    """
    names = {old: new for old, new in rules.items() if old in labels}
    unused = []
    for old, new in rules.items():
        if old not in labels:
            covered = list(filter(Term("label", (old,)).accepts, labels))
            unused += [] if covered else [old]
            for label in covered:
                if label not in rules and names.setdefault(label, new) != new:
                    raise _twice(label)
    return names, unused


def renamed(spans: Sequence[Span], names: Rules) -> tuple[Span, ...]:
    """Neighbours that only now have one label become one run of it."""
    result: list[Span] = []
    for index, span in enumerate(spans):
        label = names.get(span.label, span.label)
        merges = result and (result[-1].stop, *result[-1][2:]) == (span.start, label, span.rep)
        if merges and spans[index - 1].label != span.label:
            result[-1] = result[-1]._replace(stop=span.stop)
        elif label:
            result.append(span._replace(label=label))
    return tuple(result)
