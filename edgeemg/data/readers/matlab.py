"""MATLAB files up to v7. Version 7.3 is HDF5."""

from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from edgeemg.data.options import ReadOptions
from edgeemg.data.readers.damage import reading_as
from edgeemg.data.readers.variables import Variables, tables_from
from edgeemg.data.table import Table


def read(content: bytes, path: Path, options: ReadOptions) -> list[Table]:
    variables: Variables = {}
    with reading_as("a MATLAB", path):
        for name, value in loadmat(BytesIO(content)).items():
            if not name.startswith("__"):
                _flatten(name, value, variables)
    return tables_from(variables, path, options)


def _flatten(key: str, value: Any, variables: Variables) -> None:
    """A struct's fields become variables of their own; those of a struct array become cells."""
    if type(value) is not np.ndarray:
        return  # sparse matrices, tables and other objects
    if value.dtype.names:
        for field in value.dtype.names:
            cells = value[field].ravel()
            _flatten(f"{key}.{field}", cells[0] if len(cells) == 1 else cells, variables)
    elif value.dtype == object:
        variables[key] = cells = np.empty(value.size, object)
        for index, cell in enumerate(value.ravel()):
            cells[index] = cell.item() if np.size(cell) == 1 else cell
    else:
        variables[key] = value
