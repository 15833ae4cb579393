"""Finding the files to read, and what their names and their dataset.toml say about them."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.files import manifest
from edgeemg.loading.files.manifest import Entry, Manifest, read_manifest
from edgeemg.loading.files.pattern import Pattern
from edgeemg.loading.formats import (
    BINARY_SUFFIXES,
    LAB_SUFFIXES,
    SPARE_SUFFIXES,
    SUFFIXES,
    name_tags,
)
from edgeemg.loading.options import ReadOptions
from edgeemg.text import listing, natural_key

_LITTER = re.compile(r"\.|~\$|__MACOSX$|Thumbs\.db$|desktop\.ini$")
_SIDE_FILE = re.compile(
    r"(readme|licen[cs]e|changes|changelog|citation)\b|participants\.tsv$|"
    r".*_(events|channels|electrodes|scans|sessions)\.tsv$",
    re.IGNORECASE,
)
_LEVELS_UP = 4  # how far above a path its dataset.toml may be


@dataclass(frozen=True)
class Source:
    path: Path
    options: ReadOptions
    tags: dict[str, str]  # with "label", when the name or dataset.toml gives it
    gaps: tuple[int, ...] = ()
    required: bool = True  # False for a file that merely lies in a folder
    relative_path: str = ""  # as --pattern would see it


@dataclass
class Found:
    sources: list[Source] = field(default_factory=list)
    skipped: int = 0
    manifests: list[Manifest] = field(default_factory=list)
    # JSON and bare binary mostly lie beside recordings, so they are read only if nothing else is.
    spares: list[Source] = field(default_factory=list)

    def use_spares(self) -> None:
        self.skipped += len(self.sources)
        self.sources, self.spares = self.spares, []


def discover(paths: list[Path], options: ReadOptions) -> Found:
    if not paths:
        raise InputError("No data was given. Name at least one file or folder.")
    found = Found()
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        _add(path.parent if path.name.lower() == manifest.NAME else path, options, found)
    unique = {source.path.resolve(): source for source in reversed(found.sources)}
    found.sources = list(reversed(unique.values()))
    _leave_out_twins(found)
    if not found.sources:
        found.use_spares()
    if not found.sources:
        raise _nothing_found(paths, options)
    return found


def _leave_out_twins(found: Found) -> None:
    """A WFDB record is read through its header; a file that was also exported, only once."""
    endings = defaultdict(set)
    for source in found.sources:
        endings[source.path.parent, source.path.stem].add(source.path.suffix.lower())

    def is_twin(source: Source) -> bool:
        own = source.path.suffix.lower()
        others = endings[source.path.parent, source.path.stem] - {own}
        exported = others & set(SUFFIXES) - {".dat", ".txt", ".log", *LAB_SUFFIXES}
        exported |= others & {".txt"} if own == ".acq" else set()
        return (own == ".dat" and ".hea" in others) or (
            own in LAB_SUFFIXES and not source.required and bool(exported)
        )

    kept = [source for source in found.sources if not is_twin(source)]
    found.skipped += sum(is_twin(s) and s.path.suffix != ".dat" for s in found.sources)
    found.sources = kept


def _add(path: Path, given: ReadOptions, found: Found, named: Path | None = None) -> None:
    """``named`` is the folder that the user gave, if ``path`` is one inside it."""
    files = list(_files_under(path)) if path.is_dir() else [path]
    home, described = _manifest_for(path, files)
    if described is None and path.is_dir() and given.pattern is None and _has_data_sets(files):
        for child in sorted(path.iterdir(), key=lambda child: natural_key(child.name)):
            if child.is_dir() and not child.is_symlink() and not _LITTER.match(child.name):
                _add(child, given, found, named or path)
        files = [file for file in files if file.parent == path]
    options = given.over(described.options(home / manifest.NAME)) if described else given
    entries = {entry.file: entry for entry in described.recording} if described else {}
    if described:
        found.manifests.append(described)
    if entries and given.pattern is None and path.is_dir():
        _compare_listing(home, path, entries, files)
    pattern = Pattern(options.pattern) if options.pattern else None
    for file in files:
        if file.name.lower() == manifest.NAME:
            continue
        entry = entries.get(_relative(file, home))
        if pattern:
            tags = _match(pattern, file, path if given.pattern else home)
            if tags is None and file == path and not given.pattern:
                tags = {}  # named on the command line, so wanted whatever dataset.toml matches
        elif entry:
            tags = {**entry.tags, **({"label": entry.label} if entry.label else {})}
        else:
            usable = _ends_in(file, BINARY_SUFFIXES) if options.binary else may_hold_data(file)
            tags = {} if file == path or (not entries and usable) else None
        if tags is None:
            found.skipped += 1
            continue
        required = bool(pattern or entry or file == path)
        gaps = tuple(entry.gaps) if entry else ()
        spare = not required and not options.binary and _ends_in(file, SPARE_SUFFIXES)
        relative = file.name if file == path else _relative(file, named or path)
        source = Source(file, options, name_tags(file) | tags, gaps, required, relative)
        (found.spares if spare else found.sources).append(source)


def _files_under(folder: Path) -> Iterator[Path]:
    seen = set()
    for parent, folders, files in os.walk(folder, onerror=_refuse_folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted((name for name in folders if not _LITTER.match(name)), key=natural_key)
        paths = (Path(parent, n) for n in sorted(files, key=natural_key) if not _LITTER.match(n))
        yield from (path for path in paths if path.is_file())


def _refuse_folder(error: OSError) -> None:
    raise InputError(f"Cannot read {error.filename}: {error.strerror}. Check its permissions.")


def _has_data_sets(files: list[Path]) -> bool:
    return any(file.name.lower() == manifest.NAME for file in files)


def _relative(file: Path, folder: Path) -> str:
    whole, start = str(file), f"{folder}{os.sep}"
    inside = whole.startswith(start) and ".." not in whole  # relpath is slow for thousands
    return (whole[len(start) :] if inside else os.path.relpath(file, folder)).replace(os.sep, "/")


def _manifest_for(path: Path, files: list[Path]) -> tuple[Path, Manifest | None]:
    """The dataset.toml in the folder, or one above it that lists or matches these files."""
    folder = path if path.is_dir() else path.parent
    for level, home in enumerate([folder, *folder.resolve().parents][: _LEVELS_UP + 1]):
        spellings = (home / name for name in (manifest.NAME, "dataset.TOML", "Dataset.toml"))
        index = next((index for index in spellings if os.access(index, os.R_OK)), None)
        if index is None:
            continue
        described = read_manifest(index)
        relative = {_relative(file, home) for file in files}
        if (
            level == 0
            or any(entry.file in relative for entry in described.recording)
            or (described.pattern and any(map(Pattern(described.pattern).match, relative)))
        ):
            return home, described
    return folder, None


def _compare_listing(home: Path, path: Path, entries: dict[str, Entry], files: list[Path]) -> None:
    present = {
        _relative(file, home)
        for file in files
        if may_hold_data(file) and not _ends_in(file, SPARE_SUFFIXES)
    }
    if unlisted := sorted(present - set(entries)):
        log.warning(
            f"Skipped files that {home / manifest.NAME} does not list: {listing(unlisted)}."
        )
    if home == path and (missing := [name for name in entries if not (home / name).exists()]):
        log.warning(f"{home / manifest.NAME} lists files that are missing: {listing(missing)}.")


def _match(pattern: Pattern, file: Path, root: Path) -> dict[str, str] | None:
    if file != root:
        return pattern.match(_relative(file, root))
    # A file named on its own is matched by as much of its path as the pattern describes.
    parts = file.absolute().parts
    matches = (pattern.match("/".join(parts[-count:])) for count in range(1, len(parts)))
    return next((tags for tags in matches if tags is not None), None)


def _ends_in(file: Path, suffixes: tuple[str, ...]) -> bool:
    return file.name.lower().removesuffix(".gz").endswith(suffixes)


def may_hold_data(file: Path, side_files: bool = False) -> bool:
    wanted = not _SIDE_FILE.match(file.name.lower().removesuffix(".gz")) or side_files
    return wanted and _ends_in(file, SUFFIXES) and not _LITTER.match(file.name)


def _nothing_found(paths: list[Path], options: ReadOptions) -> InputError:
    root = paths[0]
    names = [_relative(f, root) for f in _files_under(root)] if root.is_dir() else [root.name]
    if not names:
        return InputError(f"{root} holds no files. Check the path.")
    if options.pattern or manifest.NAME in names:
        return InputError(
            f"No file in {listing(paths, 3)} matches "
            f"{f'the pattern {options.pattern!r}' if options.pattern else 'its dataset.toml'}. "
            f"A pattern covers the whole path below the folder, such as: {listing(names, 3)}."
        )
    return InputError(
        f"{listing(paths, 3)} holds no recordings in a format that edgeemg reads "
        f"({', '.join(SUFFIXES)}), only: {listing(names, 3)}. Export the data as CSV, or choose "
        "text files of another name with --pattern."
    )
