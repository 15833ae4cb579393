"""Turns a description of constant C data into cffi objects."""

from typing import Any

import numpy as np

from edgeemg.core.library import library
from edgeemg.model.cdata import Function, Pointer, Struct, Value


class Bound:
    """Owns a struct and all that it points to; ``pointer`` is valid while this lives."""

    def __init__(self, struct: Struct) -> None:
        self._ffi, self._lib = library()
        self._owned: list[Any] = []
        self.pointer = self._convert(Pointer((struct,)))

    def _convert(self, value: Value) -> Any:
        ffi = self._ffi
        if isinstance(value, Struct):
            return {name: self._convert(field) for name, field in value.fields.items()}
        if isinstance(value, Function):
            return getattr(self._lib, value.name)
        if isinstance(value, Pointer):
            if not value.items:
                return ffi.NULL
            items = [self._convert(item) for item in value.items]
            self._owned.append(ffi.new(f"{value.items[0].c_type}[]", items))
            return self._owned[-1]
        if isinstance(value, np.ndarray):
            if not value.size:
                return ffi.NULL
            copy = np.array(value, order="C")
            self._owned.append(ffi.from_buffer(f"{value.dtype.name}_t[]", copy))
            return self._owned[-1]
        return ffi.NULL if value is None else int(value)
