"""Gives the firmware's names our prefix, since a sketch shares them with its core and libraries.

The bare-metal firmware keeps the short names, which users' actuators are written against.
"""

import re
from collections.abc import Mapping
from functools import cache

_COMMENT = r"/\*.*?\*/"
_TOKEN = re.compile(rf'{_COMMENT}|"(?:\\.|[^"\\\n])*"|#include <[^>]*>|\w+', re.DOTALL)
_INCLUDE = re.compile(r'^#include "([^"]+)"', re.MULTILINE)
_MACRO = re.compile(r"^#define (\w+)", re.MULTILINE)
_ENUM = re.compile(r"\benum \{(.*?)\}", re.DOTALL)
_DECLARED = re.compile(
    r"^(?:[A-Za-z][\w ]* \**(\w+)\(|extern [\w ]*? (\w+)(?:\[|;)|(?:typedef|\}).* (\w+_t);)",
    re.MULTILINE,
)
_OURS = ("edgeemg_", "EDGEEMG_")


def with_prefix(sources: Mapping[str, str], firmware_folder: str) -> dict[str, str]:
    """Each of ``sources``, with the names that files in ``firmware_folder`` define changed.

    Another file changes only in the names that it includes, whatever its own core calls things.
    """
    defined = {
        path: _names(text, path.endswith(".h"))
        for path, text in sources.items()
        if path.startswith(firmware_folder)
    }
    everything = frozenset[str]().union(*defined.values())

    @cache
    def visible(path: str) -> frozenset[str]:
        included = [name for name in _INCLUDE.findall(sources[path]) if name in sources]
        return frozenset(defined.get(path, ())).union(*map(visible, included))

    return {
        path: _renamed(text, everything if path in defined else visible(path))
        for path, text in sources.items()
    }


def _names(text: str, is_header: bool) -> set[str]:
    """Its macros, and a header's functions, variables, types and enumerators."""
    code = re.sub(_COMMENT, "", text, flags=re.DOTALL)
    names = set(_MACRO.findall(code))
    if is_header:
        names.update("".join(groups) for groups in _DECLARED.findall(code))
        names.update(re.findall(r"\b[A-Z]\w+", " ".join(_ENUM.findall(code))))
    return {name for name in names if not name.startswith(_OURS)}


def _renamed(text: str, names: frozenset[str]) -> str:
    def rename(token: re.Match[str]) -> str:
        name = token[0]
        if name not in names:
            return name
        return f"EDGEEMG_FW_{name}" if name.isupper() else f"edgeemg_{name}"

    return _TOKEN.sub(rename, text) if names else text
