"""Exports a model as C: its tables, the parts of the core that it uses, and a self-test."""

import re
import zlib
from collections import Counter
from functools import cache
from pathlib import Path

import jinja2

from edgeemg import __version__
from edgeemg.errors import InputError
from edgeemg.export.c.checksum import plan_check
from edgeemg.export.c.core import CORE_FOLDER, core_files, current_core_files
from edgeemg.export.c.folder import read_manifest, update_folder
from edgeemg.export.c.selftest import plan_selftest
from edgeemg.export.c.tables import c_definitions, c_string
from edgeemg.files import PathLike
from edgeemg.model.cdata import Function, Struct, walk
from edgeemg.model.lowering.model import CORE_MODULES, lower, memory_words
from edgeemg.model.model import Model
from edgeemg.model.quick import quick_size

DEFAULT_NAME = "gesture"


_NAME = re.compile(r"(?!(edge)?emg(_|$))[a-z][a-z0-9_]{0,23}", re.IGNORECASE | re.ASCII)
_PLAIN_LABEL = re.compile(r"[A-Za-z0-9][A-Za-z0-9 _-]{0,31}")


def export_c(model: Model, folder: PathLike, name: str = DEFAULT_NAME) -> list[Path]:
    """Write a self-contained C folder and return its files.

    ``name`` starts the model's file and symbol names. Models of other names that were exported
    to the folder stay in it, and so do your own files.
    """
    place = Path(folder)
    earlier = read_manifest(place)
    if "library.properties" in earlier.digests:
        raise InputError(f"{place} holds an Arduino library. Add --format arduino, or use another.")
    files = c_files(model, name)
    if clash := next((n for n in earlier.models if n != name and n.lower() == name.lower()), None):
        raise InputError(f"{place} already holds a model named {clash}. Use that name or another.")
    models = {name: sorted(files)}
    for other in earlier.models.keys() - {name}:  # all share one core, so all of it is renewed
        core = current_core_files(earlier.models[other])
        models[other] = sorted([*core, f"{other}_model.c", f"{other}_model.h"])
        files |= core
    models = dict(sorted(models.items()))
    sources = sorted({file for needs in models.values() for file in needs if file.endswith(".c")})
    for file in ("CMakeLists.txt", "README.md", "example.c"):
        files[file] = _render(file, name, names=list(models), sources=sources)
    update_folder(place, earlier, models, files)
    return [place / file for file in sorted(files)]


def c_files(model: Model, name: str = DEFAULT_NAME) -> dict[str, str]:
    """The model and its core by relative path, with no example. They compile with ``-I.``."""
    if not _NAME.fullmatch(name):
        raise InputError(
            f"The name {name!r} cannot start C identifiers. Use a letter and then up to 23 "
            "letters, digits and underscores; emg and edgeemg are taken."
        )
    struct = lower(model)
    core = core_files(_modules(model, struct))
    header = _render(
        "model.h",
        name,
        model=model,
        memory_words=memory_words(model),
        core_version=re.findall(r"#define EMG_CORE_VERSION (\d+)", core["edgeemg/edgeemg.h"])[0],
        quick_bytes=quick_size(model),
        class_macros=_class_macros(model.labels),
    )
    names: dict[int, str] = {}
    definitions = c_definitions(struct, f"{name}_model", names)
    texts = b"".join(text + b"\0" for text in c_labels(model))
    check = plan_check(struct, f"{name}_model", names)
    source = _render(
        "model.c",
        name,
        model=model,
        headers=sorted(path for path in core if not path.startswith(CORE_FOLDER)),
        definitions=definitions,
        check=check._replace(crc=zlib.crc32(model.digest + texts, check.crc)),
        selftest=plan_selftest(model),
    )
    return {f"{name}_model.h": header, f"{name}_model.c": source, **core}


def c_labels(model: Model) -> list[bytes]:
    """The labels, or the outputs' names, as a C program reads them."""
    texts = model.outputs or model.labels
    return [label.encode(errors="replace").partition(b"\0")[0] for label in texts]


def _modules(model: Model, struct: Struct) -> set[str]:
    pointed_to = {value.module for value in walk(struct) if isinstance(value, Function)}
    pointed_to |= {"scale"} if "screen" in pointed_to else set()
    return {*CORE_MODULES, *pointed_to, *model.classifier.NEEDS, "selftest"}


def _class_macros(labels: tuple[str, ...]) -> dict[str, int]:
    """Indices by macro suffix, for the labels that make a plain and distinct one."""
    suffixes = {
        index: re.sub("[ -]", "_", label).upper()
        for index, label in enumerate(labels)
        if _PLAIN_LABEL.fullmatch(label)
    }
    uses = Counter(suffixes.values())
    return {suffix: index for index, suffix in suffixes.items() if uses[suffix] == 1}


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["c_string"] = c_string
    return environment


def _render(template: str, name: str, **values: object) -> str:
    return (
        _templates()
        .get_template(f"{template}.jinja")
        .render(name=name, NAME=name.upper(), version=__version__, **values)
    )
