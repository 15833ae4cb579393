"""The core's sources as an export holds them: in one flat folder, since users compile src/*.c."""

import re
from collections.abc import Iterable
from pathlib import Path

from edgeemg.sources import NATIVE

CORE_FOLDER = "edgeemg/src"

_INCLUDE = re.compile(r'^\s*#\s*include "([\w/.]+)"', re.MULTILINE)
_STAGE_FOLDER = re.compile(r'(?<=#include ")(?!edgeemg/)\w+/')
_RENAMED_MODULES = {"steadying": "smoothing"}  # earlier exports name the former


def core_files(modules: Iterable[str]) -> dict[str, str]:
    """These modules of the core and all that they include, by their exported paths."""
    homes = {f"{CORE_FOLDER}/{path.name}": path for path in NATIVE.glob("src/*/*")}
    waiting = [f"{CORE_FOLDER}/{module}.c" for module in modules]
    files: dict[str, str] = {}
    while waiting:
        path = waiting.pop()
        if path not in files:
            source = homes.get(path, NATIVE / "include" / path)
            files[path] = _STAGE_FOLDER.sub("", source.read_text(encoding="utf-8"))
            if (twin := path.removesuffix(".h") + ".c") in homes:  # what a header declares
                waiting.append(twin)
            waiting += [
                name if name.startswith("edgeemg/") else f"{CORE_FOLDER}/{name}"
                for name in _INCLUDE.findall(files[path])
            ]
    return dict(sorted(files.items()))


def current_core_files(exported: Iterable[str]) -> dict[str, str]:
    """This release's core for a model that needed the files ``exported`` when it was written."""
    listed = (Path(path).stem for path in exported if path.startswith(f"{CORE_FOLDER}/"))
    modules = {_RENAMED_MODULES.get(module, module) for module in listed}
    return core_files(modules & {path.stem for path in NATIVE.glob("src/*/*.c")})
