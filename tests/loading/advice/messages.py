"""Finds, in the source, each message about data that names an option for reading it."""

import ast
import re

from tests.support import ROOT

_PLACES = (
    "loading",
    "data",
    "training",
    "evaluation",
    "decoding.py",
    "model/intake.py",
    "cli/commands/inspect.py",
)
_OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]+")


def options_in(text):
    return set(_OPTION.findall(text))


def _texts(node):
    """Each string, with {} for what an f-string fills in. Docstrings are left out."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.JoinedStr):
        parts = (part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        yield node.lineno, "".join(parts)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.lineno, node.value
    else:
        for child in ast.iter_child_nodes(node):
            yield from _texts(child)


def messages_with_options(reading_options):
    """(place, text) for each."""
    for place in _PLACES:
        root = ROOT / "edgeemg" / place
        for path in sorted(root.rglob("*.py")) if root.is_dir() else [root]:
            for line, text in _texts(ast.parse(path.read_text(encoding="utf-8"))):
                is_sentence = text.endswith(".") or ". " in text  # not a column's "why"
                if is_sentence and options_in(text) & reading_options:
                    yield f"{path.relative_to(ROOT)}:{line}", text
