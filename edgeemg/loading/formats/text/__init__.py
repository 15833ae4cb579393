"""Delimited text, as recorders, serial monitors, scripts and spreadsheets save it."""

import csv
import io
from pathlib import Path

from edgeemg.decoding import NotTextError, decode, is_wide_text
from edgeemg.errors import InputError
from edgeemg.loading.formats import raw
from edgeemg.loading.formats.text import header, labchart, openbci_sd, recorders, serial_logs
from edgeemg.loading.formats.text.body import read_body
from edgeemg.loading.formats.text.cells import split_line
from edgeemg.loading.formats.text.layout import find_layout
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import Table


def read(content: bytes, path: Path, options: ReadOptions) -> list[Table]:
    try:
        text = decode(openbci_sd.without_padding(content, str(path)), path, options.encoding)
        return tables_in(text, str(path), options)
    except InputError as error:
        # Small binary numbers can pass for text in some encoding.
        bare = path.name.lower().removesuffix(".gz").endswith(".dat") and raw.is_binary(content)
        if isinstance(error, NotTextError) or (bare and not is_wide_text(content)):
            raise raw.refusal(content, path) from error
        raise


def tables_in(
    text: str,
    source: str,
    options: ReadOptions,
    separator: str | None = None,
    row_word: str = "line",
) -> list[Table]:
    if labchart.is_export(text):
        return labchart.tables_in(text, source, options, row_word)
    if openbci_sd.is_card_file(text):
        return [openbci_sd.table_in(text, source)]
    text, unit = serial_logs.without_unit(text)
    text, keys = serial_logs.as_plain_rows(text)
    if options.rows == "channels":
        text, separator, row_word = _transposed(text, source, options), "\t", "column"
    layout = find_layout(text, source, options.decimal, separator)
    heading = header.find_heading(layout, source, keys)
    table = read_body(text, layout, heading, source, row_word)
    recorders.describe(table, layout.preamble)
    table.unit = unit or table.unit
    table.open_rows = options.rows != "channels"
    return [table]


def _transposed(text: str, source: str, options: ReadOptions) -> str:
    layout = find_layout(text, source, options.decimal, None, any_width=True)
    rows = [split_line(line, layout.separator) for line in text[layout.offset :].split("\n")]
    rows = [row for row in rows if any(row)]
    if len({len(row) for row in rows}) > 1:
        raise InputError(
            f"{source} has rows of different lengths, so they cannot be channels. Correct the "
            "ragged rows, or leave out --rows."
        )
    turned = io.StringIO()
    csv.writer(turned, delimiter="\t", lineterminator="\n").writerows(zip(*rows, strict=True))
    return turned.getvalue()
