"""Reads an exported C folder or Arduino library back, as it now is."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edgeemg.errors import InputError
from edgeemg.export.c.core import CORE_FOLDER
from edgeemg.export.c.folder import edited_files
from edgeemg.export.c.sources import DEFAULT_NAME, c_files
from edgeemg.files import PathLike
from edgeemg.model.lowering.model import CORE_VERSION
from edgeemg.model.model import Model
from edgeemg.text import listing, printable

_MODEL_HEADER = re.compile(r"([A-Za-z]\w*)_model\.h", re.ASCII)
_MACRO = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+(.*?)[ \t]*(?:/[*/].*)?$", re.MULTILINE)
_LONGEST_QUOTE = 70


@dataclass(frozen=True)
class Export:
    """A model and its core, by paths that compile with ``-I.``."""

    files: dict[str, str]
    name: str = DEFAULT_NAME
    edited: tuple[str, ...] = ()  # of those files, since they were exported
    others_edited: tuple[str, ...] = ()  # sources that only a board's own tools can build

    @property
    def macros(self) -> dict[str, str]:
        """The model header's."""
        return dict(_MACRO.findall(self.files[f"{self.name}_model.h"]))

    @property
    def core_version(self) -> int:
        return _number(dict(_MACRO.findall(self.files["edgeemg/edgeemg.h"])), "EMG_CORE_VERSION")

    @property
    def memory_words(self) -> int:
        return _number(self.macros, f"{self.name.upper()}_MEMORY_WORDS")


def _number(macros: dict[str, str], name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", macros.get(name, "")):
        raise InputError(f"The folder's {name} is missing or no plain number. Export it again.")
    return int(macros[name])


def read_export(folder: PathLike, model: Model, name: str | None = None) -> Export:
    """Without ``name``, the folder's only model, or the one that has this model's digest."""
    place = Path(folder)
    if not place.is_dir():
        raise InputError(f"{place} is not a folder. Give the one that edgeemg export wrote.")
    root = next((one for one in (place, place / "src") if _names(one)), None)
    if root is None or not (root / "edgeemg/edgeemg.h").is_file():
        raise InputError(
            f"{place} holds no exported model: it has no NAME_model.c and .h beside "
            "edgeemg/edgeemg.h. Give the folder that edgeemg export wrote."
        )
    name = _choose(root, model, name)
    paths = [root / f"{name}_model.c", *root.glob("*.h"), *root.glob("edgeemg/*.h")]
    paths += root.glob(f"{CORE_FOLDER}/*.[ch]")
    files = {path.relative_to(root).as_posix(): _text(path) for path in paths}
    edited = [(place / file).relative_to(root) for file in _edited(place, root)]
    built = [file.as_posix() for file in edited if _is_built(file, name)]
    others = [file.as_posix() for file in edited if not _is_built(file, name)]
    export = Export(files, name, tuple(built), tuple(others) if root != place else ())
    if export.core_version > CORE_VERSION:
        raise InputError(f"{place} was exported by a newer edgeemg. Update this one.")
    return export


def _edited(place: Path, root: Path) -> list[str]:
    with suppress(InputError):  # the manifest only explains a failure
        return [file for file in edited_files(place) if (place / file).is_relative_to(root)]
    return []


def _is_built(file: Path, name: str) -> bool:
    return file.stem == f"{name}_model" or file.parent.as_posix() in ("edgeemg", CORE_FOLDER)


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the folder.") from None


def _names(root: Path) -> list[str]:
    headers = (_MODEL_HEADER.fullmatch(path.name) for path in sorted(root.glob("*_model.h")))
    return [found[1] for found in headers if found and (root / f"{found[1]}_model.c").is_file()]


def _choose(root: Path, model: Model, name: str | None) -> str:
    names = _names(root)
    if name is not None and name not in names:
        raise InputError(f"{root} has no model named {name!r}. Its models: {listing(names)}.")
    if name is not None or len(names) == 1:
        return name or names[0]
    digest = re.compile(r",\s*".join(map(str, model.digest)))
    own = [one for one in names if digest.search(_text(root / f"{one}_model.c"))]
    if len(own) != 1:
        raise InputError(f"{root} holds the models {listing(names)}. Say which with --name.")
    return own[0]


def wrong_macros(export: Export, model: Model) -> list[str]:
    """What the header tells its users wrongly. The memory needed is for the core to judge."""
    fresh, own = Export(c_files(model, export.name), export.name).macros, export.macros
    prefix = export.name.upper()
    return [
        f"{macro} is {value}" + (f", not {fresh[macro]}" if macro in fresh else ", but no class")
        for macro, value in own.items()
        if macro != f"{prefix}_MEMORY_WORDS"
        and (macro in fresh or macro.startswith(f"{prefix}_CLASS_"))
        and value.split() != fresh.get(macro, "").split()
    ]


def first_edit(export: Export, model: Model) -> str:
    """A sentence on what has changed since the export, if that is known."""
    if not export.edited:
        return ""
    sentence = f"Edited since the export: {listing(export.edited)}."
    fresh = c_files(model, export.name)
    file = export.edited[0]
    if export.core_version != CORE_VERSION or file not in fresh or file not in export.files:
        return sentence
    was, now = fresh[file].splitlines(), export.files[file].splitlines()
    pairs = enumerate(zip(was, now, strict=False))
    line = next((number for number, (a, b) in pairs if a.split() != b.split()), None)
    if line is None:
        return sentence
    found, wanted = (printable(lines[line].strip()[:_LONGEST_QUOTE]) for lines in (now, was))
    return f"{sentence} Line {line + 1} of {file} is `{found}`, and a fresh export has `{wanted}`."
