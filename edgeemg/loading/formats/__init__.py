"""File formats. Each reader turns a file's bytes into tables."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from edgeemg.decoding import read_bytes
from edgeemg.errors import InputError
from edgeemg.loading.formats import raw
from edgeemg.loading.formats.public_sets import name_tags
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import NoSignalError, Table

__all__ = ["name_tags"]

# Module, the ways its files begin, and their usual endings. A module has
# ``read(content, path, options) -> list[Table]`` and is imported when a file needs it.
_READERS: tuple[tuple[str, tuple[bytes, ...], tuple[str, ...]], ...] = (
    ("edf", (b"0       ", b"\xffBIOSEMI"), (".edf", ".bdf")),
    ("hdf5", (b"\x89HDF", b"MATLAB 7.3"), (".h5", ".hdf5")),
    ("matlab", (b"MATLAB 5.0",), (".mat",)),
    ("numpy_files", (b"\x93NUMPY",), (".npy", ".npz")),
    ("xlsx", (), (".xlsx", ".xlsm")),
    ("wav", (b"RIFF",), (".wav",)),
    ("wfdb_records", (), (".hea",)),
    ("xdf", (b"XDF:",), (".xdf", ".xdfz")),
    ("c3d", (), (".c3d",)),
    ("biopac", (), (".acq",)),
    ("json_files", (), (".json", ".jsonl", ".ndjson")),
    ("raw", (), (".bin", ".raw")),
    ("text", (), (".csv", ".tsv", ".txt", ".dat", ".log", ".asc", ".tab")),
)
SUFFIXES = tuple(suffix for _, _, suffixes in _READERS for suffix in suffixes)
LAB_SUFFIXES = (".hea", ".xdf", ".xdfz", ".c3d", ".acq")
BINARY_SUFFIXES = (".bin", ".raw", ".dat")
SPARE_SUFFIXES = (".json", ".jsonl", ".ndjson", ".bin", ".raw")

_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])')
_ZIP = b"PK\x03\x04"
_UNREAD = (
    (b"\xd0\xcf\x11\xe0", "an old Excel workbook", "Save it as .xlsx or CSV."),
    (b"PAR1", "a Parquet file", "Export it as CSV."),
    (b"%PDF", "a PDF document", "Export the data as CSV."),
    (b"version https://git-lfs", "a Git LFS pointer, not the data", "Run git lfs pull."),
    (_ZIP, "a zip archive", "Unpack it or, if it is a spreadsheet, save it as .xlsx or CSV."),
)


def read_tables(path: Path, options: ReadOptions) -> list[Table]:
    content = read_bytes(path)
    if not content:
        raise NoSignalError(f"{path} is empty. Record or export it again.")
    kind = "raw" if options.binary else format_of(content, path)
    if kind in ("text", "raw") and not options.binary and raw.is_binary(content):
        header = path.with_suffix(".hea")
        if path != header and header.is_file():
            return read_tables(header, options)
    tables: list[Table] = import_module(f"{__name__}.{kind}").read(content, path, options)
    return tables


def read_variables(content: bytes, path: Path, options: ReadOptions) -> dict[str, NDArray[Any]]:
    """The named arrays of a file, or none when its format has no such thing."""
    module = import_module(f"{__name__}.{format_of(content, path)}")
    return module.variables_in(content, path, options) if hasattr(module, "variables_in") else {}


def format_of(content: bytes, path: Path) -> str:
    """By how the file begins where that settles it, since files get renamed; else by its name."""
    name = path.name.lower().removesuffix(".gz")
    named = next((module for module, _, ends in _READERS if name.endswith(ends)), "text")
    if content.startswith(_ZIP) and named in ("xlsx", "numpy_files"):
        return named
    for start, what, fix in _UNREAD:
        if content.startswith(start):
            raise InputError(f"{path} is {what}. {fix}")
    if name.endswith((".adicht", ".adidat")):
        raise InputError(f"{path} is in LabChart's own format. Export it as text or for MATLAB.")
    if named == "raw" and not raw.is_binary(content) and content[:4096].isascii():
        named = "text"
    if named == "text" and _JSON.match(content, 0, 256):
        return "json_files"
    marked = next((module for module, starts, _ in _READERS if content.startswith(starts)), named)
    # A table of numbers aligned with spaces can begin as an EDF file does.
    return named if marked == "edf" and b"\n" in content[:256] else marked
