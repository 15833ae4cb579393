"""Reads a .emg file into a model, trusting none of it."""

import io
import json
import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from pydantic import ValidationError

from edgeemg import limits
from edgeemg.errors import InputError
from edgeemg.files import PathLike
from edgeemg.model.classifiers import TABLES
from edgeemg.model.file.writing import (
    FLOAT_MODEL,
    FORMAT,
    FORMAT_VERSION,
    MANIFEST,
    MODEL_FIELDS,
    OPTIONAL_TABLES,
    PREPROCESSOR_FIELDS,
)
from edgeemg.model.tables.base import TableError, check, stored_key
from edgeemg.model.tables.encoding import decode
from edgeemg.model.tables.guard import EnvelopeGuard, Guard
from edgeemg.model.tables.preprocessor import Preprocessor, RunningAnalyses
from edgeemg.model.tables.rational_log import RationalLog
from edgeemg.spec.pipeline import Spec
from edgeemg.spec.validation_errors import explain

# What zipfile, json and NumPy raise on bytes that are not what they expect.
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    tokenize.TokenError,
    TypeError,
)


Stored = TypeVar("Stored")


def read_archive(path: PathLike, kind: type[Stored], optional_fields: Collection[str]) -> Stored:
    """``kind`` is the model's class, whose annotations say what each field must be."""
    if not Path(path).is_file():
        cause = "is not a file" if Path(path).exists() else "does not exist"
        raise InputError(f"The model {path} {cause}. Give a .emg file made by `edgeemg train`.")
    with Path(path).open("rb") as stream:
        try:
            with zipfile.ZipFile(stream) as archive:
                return _read(archive, path, kind, optional_fields)
        except InputError:
            raise
        except _UNREADABLE as error:
            cause = " ".join(str(error).split())[:300].rstrip(".")
            raise InputError(
                f"{path} is damaged or is not an edgeemg model: {cause}. Restore it from a copy, "
                "or train it again."
            ) from error


def _read(
    archive: zipfile.ZipFile, path: PathLike, kind: type[Stored], optional_fields: Collection[str]
) -> Stored:
    size = sum(entry.file_size for entry in archive.infolist())
    check(size <= limits.MAX_MODEL_BYTES, f"it unpacks to over {limits.MAX_MODEL_BYTES} bytes")
    manifest = json.loads(_member(archive, MANIFEST))
    check(type(manifest) is dict and manifest.get("format") == FORMAT, "its manifest is not ours")
    version = manifest.get("version")
    check(type(version) is int and version >= 1, "its manifest has no version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this edgeemg reads up to "
            f"{FORMAT_VERSION}. Upgrade edgeemg."
        )

    def field(name: str, annotation: Any, within: dict[str, Any] = manifest) -> Any:
        check(name in within, f"its manifest lacks {name}")
        return decode(annotation, within[name], name, lambda array: _array(archive, array))

    preprocessor_types, model_types = get_type_hints(Preprocessor), get_type_hints(kind)
    table = field("classifier_table", str)
    check(table in TABLES, f"its classifier {table!r} is unknown")
    optional = field(OPTIONAL_TABLES, dict) if version > 1 else {}
    preprocessor = {name: field(name, preprocessor_types[name]) for name in PREPROCESSOR_FIELDS}
    guard = EnvelopeGuard if preprocessor["envelope"] else Guard
    own_tables = {"guard": guard, "running": RunningAnalyses, "rational_log": RationalLog}
    for name, table_type in own_tables.items():
        if name in optional:
            preprocessor[name] = field(name, table_type, {name: optional.pop(name)})
    for name in optional:
        check(name in optional_fields, f"its table {name!r} is unknown")
    fields = dict(
        preprocessor=Preprocessor(spec=_spec(field("spec", dict)), **preprocessor),
        classifier=field("classifier", TABLES[table]),
        float_model=_member(archive, FLOAT_MODEL),
        provenance=field("provenance", dict),
        **{name: field(stored_key(name), model_types[name]) for name in MODEL_FIELDS},
        **{name: field(name, model_types[name], optional) for name in optional},
    )
    return kind(**fields)


def _spec(fields: dict[str, Any]) -> Spec:
    try:
        return Spec.model_validate(fields)
    except ValidationError as error:
        raise TableError(f"in its spec, {explain(error, fields)}") from error


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    check(name in archive.namelist(), f"it lacks {name}")
    check(archive.getinfo(name).compress_type in (0, zipfile.ZIP_DEFLATED), f"{name} is unreadable")
    return archive.read(name)


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Only plain numbers, and only as many as the bytes hold."""
    stream = io.BytesIO(_member(archive, f"arrays/{name}.npy"))
    check(npy.read_magic(stream) == (1, 0), f"{name} is not a version 1.0 array")
    with warnings.catch_warnings(action="ignore"):  # NumPy takes a damaged header for an old one
        shape, fortran_order, dtype = npy.read_array_header_1_0(stream)
    content = stream.read()
    plain = dtype.kind in "iuf" and not fortran_order and min(shape, default=0) >= 0
    check(plain and math.prod(shape) * dtype.itemsize == len(content), f"{name} is malformed")
    return np.frombuffer(content, dtype).reshape(shape)
