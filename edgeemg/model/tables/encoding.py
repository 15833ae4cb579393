"""Tables as JSON plus named arrays, and back with every type checked."""

import dataclasses
import json
import math
import types
from collections.abc import Callable
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from edgeemg.model.tables.base import Table, TableError, check, stored_key

Arrays = dict[str, NDArray[Any]]


def encode(value: Any, name: str, arrays: Arrays) -> Any:
    """Arrays are added to ``arrays`` and leave their name in their place."""
    if isinstance(value, Table):
        keys = _keys(value).items()
        return {key: encode(getattr(value, field), f"{name}.{key}", arrays) for field, key in keys}
    if isinstance(value, tuple):
        return [encode(item, f"{name}.{index}", arrays) for index, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[name] = np.array(value, value.dtype.newbyteorder("<"), order="C")
        return name
    return value.item() if isinstance(value, np.generic) else value


def _keys(table: Any) -> dict[str, str]:
    return {field.name: stored_key(field.name) for field in dataclasses.fields(table)}


def decode(annotation: Any, stored: Any, name: str, read_array: Callable[[str], Any]) -> Any:
    """Raises TableError when ``stored`` is not of the annotated type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, types.UnionType):
        return None if stored is None else decode(arguments[0], stored, name, read_array)
    if origin is tuple:
        check(type(stored) is list, f"{name} is not a list")
        return tuple(decode(arguments[0], item, name, read_array) for item in stored)
    if origin is not None:
        check(type(stored) is str, f"{name} does not name an array")
        return read_array(stored)
    if issubclass(annotation, Table):
        return _decode_table(annotation, stored, name, read_array)
    if annotation is float and type(stored) is int and abs(stored) < 1 << 63:
        stored = float(stored)
    check(type(stored) is annotation, f"{name} is not of type {annotation.__name__}")
    check(annotation is not float or math.isfinite(stored), f"{name} is not finite")
    check(annotation is not int or abs(stored) < 1 << 63, f"{name} is too large")
    return stored


def _decode_table(table: Any, stored: Any, name: str, read_array: Callable[[str], Any]) -> Table:
    hints, keys = get_type_hints(table), _keys(table)
    if type(stored) is not dict or sorted(stored) != sorted(keys.values()):
        raise TableError(f"{name} does not have the fields {', '.join(keys.values())}")
    return table(
        **{
            field: decode(hints[field], stored[key], f"{name}.{key}", read_array)
            for field, key in keys.items()
        }
    )


def canonical_bytes(value: Any) -> bytes:
    """The same bytes for the same content, to take a digest of."""
    arrays: Arrays = {}
    tree = encode(value, "", arrays)
    shapes = {name: [array.dtype.str, array.shape] for name, array in arrays.items()}
    head = json.dumps([tree, shapes], sort_keys=True).encode()
    return head + b"".join(array.tobytes() for array in arrays.values())
