"""Selections such as ``subject=1 session=train,test rep=1-4``."""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal

from edgeemg.errors import InputError
from edgeemg.text import listing, natural_key

SelectionLike = str | Mapping[str, object]

_VALUE = r"""(?:"[^"]*"|'[^']*'|[^\s,"'][^\s,]*)"""
_TERM = re.compile(rf"\s*([^\s=!,]+)\s*(!?=)\s*({_VALUE}(?:\s*,\s*{_VALUE})*)(?:\s+|$)")
_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_SHARE = re.compile(r"[0-9]{1,2}(\.[0-9]+)?")
_SPACED_SHARE = re.compile(r"(?<=[0-9])\s+%")
_RANGE = re.compile(r"([0-9]+)[-–]([0-9]+)")


def comparable(value: str) -> Decimal | str:
    """A key under which "01", "1" and "1.0" are equal."""
    return Decimal(value) if _NUMBER.fullmatch(value) else value


def _covers(wanted: str, value: str, ranges: bool) -> bool:
    key = comparable(value)
    if key == comparable(wanted):
        return True
    bounds = _RANGE.fullmatch(wanted) if ranges else None
    if bounds is None or isinstance(key, str):
        return False
    return Decimal(bounds[1]) <= key <= Decimal(bounds[2])


@dataclass(frozen=True)
class Term:
    tag: str
    values: tuple[str, ...]
    negated: bool = False
    ranges: bool = True  # whether "1-4" stands for four values

    def accepts(self, value: str | None) -> bool:
        found = value is not None and any(_covers(v, value, self.ranges) for v in self.values)
        return found != self.negated


@dataclass(frozen=True)
class Selection:
    """Every term must hold; within a term, any value will do."""

    terms: tuple[Term, ...]
    text: str
    last: float | None = None  # 0.3 for last=30%: of the time that the terms leave

    def accepts(self, tags: Mapping[str, str]) -> bool:
        return all(term.accepts(tags.get(term.tag)) for term in self.terms)

    def may_accept(self, tags: Mapping[str, str]) -> bool:
        """Whether a file could match, given only the tags known before it is read."""
        return all(term.accepts(tags[term.tag]) for term in self.terms if term.tag in tags)

    def check(self, known: Mapping[str, Set[str]]) -> None:
        """Refuse a tag or value that the data does not have: it is most likely a typing slip."""
        for term in self.terms:
            if term.tag not in known:
                raise InputError(
                    f"The selection '{self.text}' uses the tag '{term.tag}', which the data does "
                    f"not have. Its tags are: {listing(sorted(known)) or 'none'}. "
                    "--pattern makes tags from file and folder names."
                )
            for wanted in term.values:
                if not any(_covers(wanted, value, term.ranges) for value in known[term.tag]):
                    values = sorted(known[term.tag], key=natural_key)
                    raise InputError(
                        f"The selection '{self.text}' matches nothing with {term.tag}={wanted}. "
                        f"Choose from {term.tag}: {listing(values, 30)}."
                    )

    def refuse_empty(self) -> InputError:
        return InputError(
            f"The selection '{self.text}' matches nothing: no recording meets all of its terms "
            "at once. Run edgeemg inspect on the data to see its tags."
        )


def parse(selection: SelectionLike) -> Selection:
    """From text, or from a mapping of tags to one value or several, taken literally."""
    if not isinstance(selection, str):
        terms = tuple(Term(tag, _values(given), ranges=False) for tag, given in selection.items())
        return Selection(terms, " ".join(f"{t.tag}={','.join(t.values)}" for t in terms))
    found, position, text = [], 0, selection
    selection = _SPACED_SHARE.sub("%", text) if text.rstrip().endswith("%") else text
    while term := _TERM.match(selection, position):
        values = [v[1:-1] if v[0] in "\"'" else v for v in re.findall(_VALUE, term[3])]
        found.append(Term(term[1], tuple(values), negated=term[2] == "!="))
        position = term.end()
    if not found or position < len(selection):
        raise InputError(
            f"Cannot read the selection '{text}'. Write it like 'subject=1 "
            "session=train,test rep=1-4', with quotes around a value that has spaces or commas."
        )
    ends = [term for term in found if term.tag == "last" and term.values[-1].endswith("%")]
    terms = tuple(term for term in found if term not in ends)
    return Selection(terms, text, _last_share(ends, text) if ends else None)


def _last_share(ends: list[Term], text: str) -> float:
    share = ends[0].values[0].removesuffix("%")
    single = len(ends) == len(ends[0].values) == 1 and not ends[0].negated
    if not (single and _SHARE.fullmatch(share) and float(share)):
        raise InputError(f"Cannot hold out '{text}'. Give one share between 0 and 100%.")
    return float(share) / 100


def quoted(value: str) -> str:
    """As a selection has to spell it."""
    quote = "'" if '"' in value else '"'
    return value if re.fullmatch(r"[^\s,\"']+", value) else f"{quote}{value}{quote}"


def _values(given: object) -> tuple[str, ...]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return (str(given),)
