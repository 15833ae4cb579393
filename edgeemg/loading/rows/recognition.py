"""Deciding what to do about rows that seem to hold more than one sample of each channel."""

from pathlib import Path

import numpy as np

from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.columns import names
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.rows.electrode_files import electrode_in
from edgeemg.loading.rows.packing import SMOOTH, Columns, Packing, is_only_hum, packing_of_names
from edgeemg.loading.rows.unpacking import sample_columns
from edgeemg.loading.table import Role, RowsRecognisedError, Table

_LEAST_COLUMNS, _LEAST_ROWS, _MOST_VALUES, _MOST_ROWS = 4, 16, 1 << 19, 1 << 14
_SURE_COLUMNS = 12  # fewer can repeat their levels by chance
_LEAST_TRIAL = 24  # samples; no band or amplifier with a low rate has this many channels
_LEAST_BLOCKS = 4
_UNRELATED = 0.1  # correlation
_ROWS_OF_A_GRID = 8  # for each column; a table this long may well be many electrodes


def recognise_rows(table: Table, path: Path, options: ReadOptions) -> None:
    """Raises RowsRecognisedError where the numbers leave no doubt, and warns where they do."""
    if not table.open_rows or options.rows in ("samples", "channels") or options.row_order:
        return
    if len(table.columns) < _LEAST_COLUMNS or len(table.columns[0].values) < _LEAST_ROWS:
        return
    columns = sample_columns(table, options, options.row_channels or 1)
    if len(columns) < _LEAST_COLUMNS:
        return
    most = int(np.clip(_MOST_VALUES // len(columns), _LEAST_ROWS, _MOST_ROWS))
    values = np.stack([column.values[:most] for column in columns], axis=1).astype(np.float64)
    values = values[np.all(np.abs(values) < 1e30, axis=1)]  # the others are refused later
    if len(values) < _LEAST_ROWS or not np.ptp(values, axis=0).any():
        return
    measured, titles = Columns(values), [column.name for column in columns]
    named = packing_of_names(titles)
    named = named if named and measured.bear_out(named) else None
    packing = named or measured.packing()
    rate_hz = options.rate or table.rate_hz
    if packing and not named and is_only_hum(packing, values, rate_hz):
        packing = None
    if options.row_channels:
        in_blocks = packing and packing.order == "blocks"
        if not (packing and in_blocks and packing.channels == options.row_channels):
            return
        log.info(f"{path} has each channel's samples side by side, so rows were read as blocks.")
        raise RowsRecognisedError(row_order="blocks")
    numbered = all(map(_names_a_channel, titles)) and len(set(titles)) == len(titles)
    one_electrode = _is_one_electrode(path, values.shape)
    if named:
        _unpack(named, "are named", path, options)
    elif packing and packing.runs_on and not numbered:
        _unpack(packing, "run on from row to row", path, options)
    elif packing and not (packing.order == "blocks" and one_electrode):
        _by_levels(packing, numbered, path, options)
    elif options.rows is None and not numbered and len(columns) >= _LEAST_TRIAL:
        _as_trials(measured, values.shape, one_electrode, table, path)


def warn_if_wide(table: Table, path: Path, options: ReadOptions) -> None:
    unsaid = table.open_rows and options.rows is None and options.row_channels is None
    if unsaid and 8 < len(table.columns) > 2 * len(table.columns[0].values):
        log.warning(
            f"{path} has far more columns than rows. If rows are channels, give --rows channels; "
            "if they are trials, --rows trials."
        )


def _is_one_electrode(path: Path, shape: tuple[int, ...]) -> bool:
    """In emg_ch16.csv, the number may count the channels instead."""
    found = electrode_in(path.name)
    return found is not None and int(found[1]) not in shape


def _names_a_channel(name: str) -> bool:
    one_number = sum(word.isdecimal() for word in names.words(name).split()) == 1
    return one_number and (names.is_numbered_channel(name) or names.role_named(name) is Role.EMG)


def _holds_trials(packing: Packing, options: ReadOptions) -> bool:
    return options.rows == "trials" or (packing.samples >= _LEAST_TRIAL and not packing.runs_on)


def _described(packing: Packing) -> str:
    return f"{packing.samples} samples of {packing.channels} channel{'s' * (packing.channels > 1)}"


def _unpack(packing: Packing, sign: str, path: Path, options: ReadOptions) -> None:
    trials = _holds_trials(packing, options)
    several = options.rows == "trials" and packing.channels > 1
    single = " --row-channels 1 takes each row as the samples of one channel." * several
    log.info(
        f"Took each row of {path} as {'a trial with ' * trials}{_described(packing)}, since its "
        f"columns {sign} in that way. --rows samples takes each column as a channel.{single}"
    )
    raise RowsRecognisedError(
        row_channels=packing.channels, row_order=packing.order, rows="trials" if trials else None
    )


def _by_levels(packing: Packing, numbered: bool, path: Path, options: ReadOptions) -> None:
    channels, samples, order, _ = packing
    trials, few = _holds_trials(packing, options), channels * samples < _SURE_COLUMNS
    if few and (numbered or order == "blocks" or channels == 1):
        return
    # One channel's trials that all begin at rest look like blocks too.
    doubtful = order == "blocks" and (trials or channels < _LEAST_BLOCKS)
    if not (numbered or few or samples == 2 or doubtful):
        _unpack(packing, "repeat their levels", path, options)
    flags = "--rows trials " * trials + f"--row-channels {channels}"
    flags += " --row-order blocks" * (order == "blocks")
    log.warning(
        f"The columns of {path} repeat their levels as if each row held {_described(packing)}. If "
        f"it does, give {flags}; if each column is a channel, --rows samples ends this warning."
    )


def _as_trials(
    measured: Columns, shape: tuple[int, ...], one_electrode: bool, table: Table, path: Path
) -> None:
    rows, width = shape
    if abs(measured.down) > SMOOTH:
        return
    if one_electrode:
        log.info(
            f"Took each row of {path} as a trial of {width} samples, since the file is named for "
            "one electrode. --rows samples takes each column as a channel."
        )
        raise RowsRecognisedError(rows="trials")
    if measured.are_jagged():
        return
    advice = (
        "If each row is a trial, give --rows trials; if it is one sample, --rows samples; if it is "
        "several samples of N channels, --row-channels N; if it is a channel, --rows channels."
    )
    across = measured.along > SMOOTH and abs(measured.down) < _UNRELATED
    if across and rows < _ROWS_OF_A_GRID * width:
        raise InputError(
            f"{path} has {width} columns whose values follow one another along each row, but not "
            f"from row to row. {advice}"
        )
    if across or (table.row_word != "sample" and width <= 2 * rows):  # wider has its own warning
        log.warning(
            f"{path} was read as {width} channels, but its rows do not follow one another as "
            f"samples do. {advice}"
        )
