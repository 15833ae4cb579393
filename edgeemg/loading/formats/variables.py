"""Finding the signal among named arrays, as MATLAB, NumPy and HDF5 files hold them."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.checks import check_channel_count
from edgeemg.data.recording import Span
from edgeemg.data.repetitions import label_text
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.columns.from_values import role_of_values
from edgeemg.loading.formats.matlab_exports import exported_tables
from edgeemg.loading.formats.public_sets import public_tables
from edgeemg.loading.options import ReadOptions, channel_items
from edgeemg.loading.rows.electrode_files import without_electrode
from edgeemg.loading.table import Column, NoSignalError, Role, RowsRecognisedError, Table
from edgeemg.loading.values.variables import add_columns, wanted_variables, without
from edgeemg.text import listing

# By path, such as "rec.emg". A cell array or a ragged array is a 1-D array of objects.
Variables = dict[str, NDArray[Any]]

_SIGNAL_WORDS = ("data", "signal", "signals", "samples", "x", "raw", "trials", "recordings")
_CHANNEL_NAMES = ("channel names", "ch names", "channels", "channel labels", "names", "columns")
_MOST_REPEATS = 100_000
_LEAST_FRAMES = 32  # in a variable whose name does not say that it is the signal


def tables_from(variables: Variables, path: Path, options: ReadOptions) -> list[Table]:
    if exported := exported_tables(variables, path, options):
        return exported
    everything, targets = variables, wanted_variables(variables, options)
    variables = without(everything, targets)
    tables = public_tables(everything, path) or _own_tables(variables, path, options)
    add_columns(tables, everything, targets, path)
    rates = [
        rate
        for key, v in variables.items()
        if names.is_rate(_leaf(key)) and (rate := _one_number(v))
    ]
    units = _texts(variables, ("unit", "units"))
    for table in tables:
        table.rate_hz = rates[0] if rates else table.rate_hz
        table.unit = units[0] if len(set(units)) == 1 else table.unit
    return tables


def _own_tables(variables: Variables, path: Path, options: ReadOptions) -> list[Table]:
    variables = {
        key: from_one_hot(array) if _role(key, options) is Role.LABEL else array
        for key, array in variables.items()
    }
    matrices = [
        key
        for key, array in variables.items()
        if array.ndim == 2 and min(array.shape) > 1 and _holds_signal(key, array)
        if _role(key, options) in (None, Role.EMG)
    ]
    each_a_gesture = options.rows == "trials" or (
        options.rows == "samples" and not any(_is_named_as_signal(key) for key in matrices)
    )
    if each_a_gesture and options.channels is None and len(matrices) > 1:
        return _gesture_matrices(matrices, variables, path, options)
    name = _signal_variable(variables, path, options)
    if variables[name].dtype == object or np.squeeze(variables[name]).ndim == 3:
        return _trials(name, variables, path, options)
    return [_continuous(name, variables, path, options)]


def _gesture_matrices(
    keys: list[str], variables: Variables, path: Path, options: ReadOptions
) -> list[Table]:
    """Variables such as fist_ch1, fist_ch2 and open_ch1 name their gesture and their electrode."""
    tables = [_continuous(key, variables, path, options) for key in keys]
    labels = [without_electrode(_leaf(key)) for key in keys]
    if named := len(set(labels)) > 1:
        log.info(f"Took each variable's label from its name ({listing(dict.fromkeys(labels), 4)}).")
    for table, key, label in zip(tables, keys, labels, strict=True):
        table.part = key
        table.spans = (Span(0, len(variables[key]), label, ""),) if named else table.spans
    return tables


def _leaf(key: str) -> str:
    return key.rsplit(".", 1)[-1]


def _parent(key: str) -> str:
    return _leaf(key.rpartition(".")[0])


def _one_number(array: NDArray[Any]) -> float | None:
    """The value of a scalar, or the one that each channel or trial repeats."""
    values = array.ravel()[:_MOST_REPEATS].tolist()
    if values and all(type(value) in (int, float) and value == values[0] for value in values):
        return float(values[0])
    return None


def from_one_hot(array: NDArray[Any]) -> NDArray[Any]:
    """Labels as a column for each class become the number of the column that is set."""
    if array.ndim != 2 or min(array.shape) < 2 or array.dtype.kind not in "iufb":
        return array
    rows = array if array.shape[0] >= array.shape[1] else array.T
    one_hot = np.isin(rows, (0, 1)).all() and np.all(rows.sum(axis=1) == 1)
    return rows.argmax(axis=1) if one_hot else array


def _role(key: str, options: ReadOptions) -> Role | None:
    leaf = names.words(_leaf(key))
    if options.label_column and leaf == names.words(str(options.label_column)):
        return Role.LABEL
    if names.role_named(_parent(key)) is Role.IMU and names.role_named(_leaf(key)) is None:
        return Role.IMU  # gyroscope.y, accelerometer.data
    if leaf == "y":
        return Role.LABEL
    return None if leaf in _SIGNAL_WORDS else names.role_named(_leaf(key))


def _texts(variables: Variables, leaves: tuple[str, ...]) -> list[str]:
    for key, array in variables.items():
        if names.words(_leaf(key)) in leaves and array.dtype.kind in "OUS":
            return [label_text(item).strip() for item in array.ravel()]
    return []


def _is_named_as_signal(key: str) -> bool:
    return names.words(_leaf(key)) in _SIGNAL_WORDS or names.role_named(_leaf(key)) is Role.EMG


def _holds_signal(key: str, array: NDArray[Any]) -> bool:
    named = _is_named_as_signal(key)
    if array.dtype != object:
        least = 2 if named else _LEAST_FRAMES
        return array.dtype.kind in "iuf" and max(array.shape, default=0) >= least
    return (
        named
        and array.size > 0
        and all(isinstance(item, np.ndarray) and item.dtype.kind in "iuf" for item in array.flat)
    )


def _signal_variable(variables: Variables, path: Path, options: ReadOptions) -> str:
    usable = [key for key, array in variables.items() if _holds_signal(key, array)]
    wanted = set(channel_items(options.channels or ()))
    open_to_use = [key for key in usable if _role(key, options) in (None, Role.EMG)]
    for candidates in (
        [key for key in usable if wanted & {key, _leaf(key)}][:1],
        [key for key in open_to_use if names.words(_leaf(key)) == "emg"],
        [key for key in open_to_use if _role(key, options) is Role.EMG],
        [key for key in open_to_use if names.words(_leaf(key)) in _SIGNAL_WORDS],
        [key for key in open_to_use if names.is_numbered_channel(_leaf(key))],
        [key for key in open_to_use if np.squeeze(variables[key]).ndim > 1],
        open_to_use,
    ):
        shapes = {np.squeeze(variables[key]).shape for key in candidates}
        if len(candidates) == 1 or (len(shapes) == 1 and len(next(iter(shapes))) == 1):
            return candidates[0]  # vectors of one length are channels side by side
        if candidates:
            raise InputError(
                f"{path} has several variables that could be the signal: "
                f"{_contents(variables, candidates)}. Name one with --channels or, if each is a "
                "gesture, say what its rows are: --rows samples or --rows trials."
            )
    raise NoSignalError(
        f"{path} holds no signal: none of its variables is an array of samples, or a cell array "
        "with a name such as emg or trials. It has: "
        f"{_contents(variables, list(variables)) or 'nothing'}. Save the EMG as a numeric matrix "
        "named emg."
    )


def _contents(variables: Variables, keys: list[str]) -> str:
    return listing(
        f"{key} ({'×'.join(map(str, variables[key].shape)) or '1'}"
        f"{' cells' if variables[key].dtype == object else ''})"
        for key in keys
    )


def _oriented(array: NDArray[Any], name: str, path: Path, rows: str | None) -> NDArray[Any]:
    """As frames × channels. Unless told, time runs along the longer side."""
    array = array if array.ndim == 2 else np.squeeze(array)
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"{path}: '{name}' has the shape {array.shape}. Save it as samples × channels, or as "
            "trials × samples × channels."
        )
    if array.ndim == 1:
        return array[:, None]
    if rows is None and 1 < array.shape[0] < array.shape[1]:
        log.info(
            "Took each row as a channel, since rows are fewer. If a row is a trial, give --rows "
            "trials; if it is a sample, --rows samples."
        )
    turned = rows == "channels" if rows else array.shape[0] < array.shape[1]
    array = array.T if turned else array
    if rows != "trials":
        check_channel_count(array.shape[1], str(path))
    return array


def _signal_columns(name: str, matrix: NDArray[Any], variables: Variables) -> list[Column]:
    count, leaf = matrix.shape[1], _leaf(name)
    titles = _texts(variables, _CHANNEL_NAMES)
    if len(titles) != count:
        # Left without names, the columns of a plain matrix may turn out to be time or labels.
        titles = [leaf] if count == 1 else [""] * count
    columns = [Column(title, matrix[:, i], group=leaf) for i, title in enumerate(titles)]
    if names.role_named(leaf) is Role.EMG or (count == 1 and not names.is_numbered_channel(leaf)):
        for column in columns:
            column.assign(Role.EMG, f"from the variable '{leaf}'")
    return columns


def _continuous(name: str, variables: Variables, path: Path, options: ReadOptions) -> Table:
    """The signal, and every vector that runs beside it."""
    array, rows = variables[name], options.rows or ("samples" if options.row_channels else None)
    if rows is None and _has_label_for_each_row(array, variables, options):
        log.info(f"Took each row of '{name}' as a trial, since each has a label.")
        raise RowsRecognisedError(rows="trials")
    matrix = _oriented(array, name, path, rows)
    table = Table(_signal_columns(name, matrix, variables), open_rows=matrix.shape == array.shape)
    frames, parent = len(matrix), name.removesuffix(_leaf(name))
    for key, array in variables.items():
        role, leaf = _role(key, options), _leaf(key)
        if key == name or array.dtype.kind not in "iufbOUS":
            continue
        if array.size == frames == max(array.shape, default=0):
            column = Column(leaf, _plain(array.ravel()), group=leaf)
            if role is Role.LABEL and names.role_named(leaf) is not Role.LABEL:
                column.name = "label" if leaf.lower() == "y" else leaf
            if role is None and _is_positional_labels(leaf, column):
                column.name = ""
            elif role is None and (matrix.shape[1] > 1 or not key.startswith(parent)):
                column.assign(Role.OTHER, f"not part of '{_leaf(name)}'")
            table.columns.append(column)
        elif role is Role.LABEL and array.size == 1:
            label = label_text(array.item()).strip()
            table.spans = (Span(0, frames, label, ""),) if label else ()
        elif role is Role.TAG and array.size == 1:
            table.tags[names.tag_named(leaf)] = label_text(array.item())
        elif role is Role.LABEL and array.size > matrix.shape[1]:
            log.warning(
                f"{path}: '{key}' has {array.size} values but the signal has {frames} samples, so "
                "it was not used for labels."
            )
    return table


def _has_label_for_each_row(
    array: NDArray[Any], variables: Variables, options: ReadOptions
) -> bool:
    """Labels that repeat cannot be the names of channels."""
    return (
        array.ndim == 2
        and 1 < array.shape[0] < array.shape[1]
        and any(
            other.size == len(array) > len(set(map(str, other.flat))) > 1
            for key, other in variables.items()
            if _role(key, options) is Role.LABEL
        )
    )


def _is_positional_labels(leaf: str, column: Column) -> bool:
    """np.savez(file, samples, labels) calls them arr_0 and arr_1."""
    return leaf.startswith("arr_") and role_of_values(column)[0] is Role.LABEL


def _plain(vector: NDArray[Any]) -> NDArray[Any]:
    if vector.dtype.kind in "OUS":
        return np.array([label_text(item) for item in vector.tolist()], object)
    return vector.astype(np.uint8) if vector.dtype.kind == "b" else vector


def _trials(name: str, variables: Variables, path: Path, options: ReadOptions) -> list[Table]:
    """A cell array, or a 3-D array whose trials are first (NumPy) or last (MATLAB)."""
    array = (
        variables[name].ravel() if variables[name].dtype == object else variables[name].squeeze()
    )
    vectors = [v.ravel() for key, v in variables.items() if _role(key, options) is Role.LABEL]
    sizes = {len(vector) for vector in vectors}
    last = array.shape[-1] in sizes if sizes else path.suffix.lower() == ".mat"
    if array.ndim == 3 and len(array) not in sizes and last:
        longest = int(np.argmax(array.shape))
        array = np.moveaxis(array, 2, 0) if longest != 2 or sizes else array
    labels = next((vector for vector in vectors if len(vector) == len(array)), None)
    log.info(f"Took '{name}' as {len(array)} trials{'' if labels is None else ', with labels'}.")
    tables = []
    for index, trial in enumerate(array):
        matrix = _oriented(trial, name, path, None if options.rows == "trials" else options.rows)
        table = Table(_signal_columns(name, matrix, variables), part=f"trial {index + 1}")
        label = np.asarray("" if labels is None else labels[index])
        if label.size == len(matrix):
            table.columns.append(Column("label", _plain(label.ravel())))
        elif label.size == 1 and (text := label_text(label.item()).strip()):
            table.spans = (Span(0, len(matrix), text, ""),)
        tables.append(table)
    return tables
