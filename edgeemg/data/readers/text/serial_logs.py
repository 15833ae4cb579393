"""Rows as serial monitors and print() leave them, rewritten as plain rows, line for line."""

import re

from edgeemg.data.readers.text.layout import probe_lines

_MONITOR_TIME = re.compile(r"^\[?(\d\d:\d\d:\d\d[.:]\d{3})\]? ?(?:->|>)? ", re.MULTILINE)
_NUMBER = r"-?[0-9]+(?:\.[0-9]*)?(?:[eE][+-]?[0-9]+)?"
_KEY = re.compile(r"(?<![\w.])>?([^\W\d]\w{0,30}(?: \d{1,3})?) ?[:=] ?(?=-?[0-9])")
_PAIRS = re.compile(rf"(?:{_KEY.pattern}{_NUMBER}[,;\t ]*+)++")
_LIST = re.compile(rf"[\[(] *{_NUMBER}(?:(?:, ?| +){_NUMBER})++ *[\])]")
_LIST_MARKS = re.compile(r"\"?[\[(] *(?=-?[0-9])|(?<=[0-9.]) *[\])]\"?")
_WRAPPINGS = (  # how such a row looks, and what to remove
    (re.compile(r"b'.*'$"), re.compile(r"^b'|(?:\\[rn]){0,2}'$", re.MULTILINE)),
    (
        re.compile(r'"(?![-+0-9.]*,?[0-9]*")[^"]*[,;\t ][^"]*"[,;\t]*$'),
        re.compile(r'^"|"[,;\t]*+$', re.MULTILINE),
    ),
    (re.compile(r"[^;]*[0-9][,\t ][^;]*;++$"), re.compile(r"(?<!;);++$", re.MULTILINE)),
    (re.compile(r"[^,]*[0-9][;\t ][^,]*,++$"), re.compile(r"(?<!,),++$", re.MULTILINE)),
)


def as_plain_rows(text: str) -> tuple[str, list[str]]:
    """The text, and the column names that its rows carried, as in ``emg1:512,emg2:498``."""
    text, lines = _unwrapped(text)
    keys: list[str] = []
    stamped = _most(lines, _MONITOR_TIME, start=True)
    if stamped:
        lines = [_MONITOR_TIME.sub("", line) for line in lines]
    if _most(lines, _PAIRS, start=True):
        patterns = [tuple(_KEY.findall(line)) for line in lines]
        usual = max(patterns, key=patterns.count)
        text, keys = _without_keys(text, usual), ["time"] * stamped + list(usual)
        lines = [_KEY.sub("", line) for line in lines]
    elif _most(lines, _LIST):
        text = _LIST_MARKS.sub("", text)
    if stamped:
        separator = next((mark for mark in "\t;," if any(mark in line for line in lines)), " ")
        text = _MONITOR_TIME.sub(rf"\1{separator}", text)
    return text, keys


def _unwrapped(text: str) -> tuple[str, list[str]]:
    """Without quotes around whole rows, or a mark that ends rows but separates nothing."""
    lines = probe_lines(text)
    for row, wrapping in _WRAPPINGS:
        if _most(lines, row, start=True):
            text = wrapping.sub("", text)
            lines = probe_lines(text)
    return text, lines


def _most(lines: list[str], pattern: re.Pattern[str], start: bool = False) -> bool:
    find = pattern.match if start else pattern.search
    return sum(bool(find(line[:2000])) for line in lines) > 0.6 * len(lines)


def _without_keys(text: str, keys: tuple[str, ...]) -> str:
    """Lines with other keys keep them, so that they are refused rather than misread."""
    lines = text.split("\n")
    for index, line in enumerate(lines):
        found = tuple(_KEY.findall(line))
        if found == keys[: len(found)]:
            lines[index] = _KEY.sub("", line)
    return "\n".join(lines)
