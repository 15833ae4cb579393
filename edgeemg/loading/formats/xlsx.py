"""Excel workbooks. Each sheet goes through the text reader, since people lay them out alike."""

import csv
import io
from pathlib import Path
from typing import Any

from openpyxl import load_workbook

from edgeemg.feedback import log
from edgeemg.loading.formats.damage import check_unpacked_size, reading_as
from edgeemg.loading.formats.text import tables_in
from edgeemg.loading.options import ReadOptions
from edgeemg.loading.table import NoSignalError, Table

_NOTES_SHARE = 0.05  # a sheet with this fraction of the longest one's rows holds notes


def read(content: bytes, path: Path, options: ReadOptions) -> list[Table]:
    with reading_as("an Excel", path):
        check_unpacked_size(content, path)
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {sheet.title: _as_text(sheet) for sheet in book.worksheets}
    longest = max((text.count("\n") for text in sheets.values()), default=0)
    tables, refusals = {}, []
    for title, text in sheets.items():
        try:
            if text.count("\n") >= _NOTES_SHARE * longest:
                tables[title] = tables_in(text, f"{path} (sheet {title})", options, ",", "row")
        except NoSignalError as refusal:
            refusals.append(refusal)
    if not tables:
        raise refusals[0] if refusals else NoSignalError(f"{path} has no sheets. Save it again.")
    for title in sheets.keys() - tables.keys():
        log.info(f"Skipped the sheet '{title}', which holds no recording.")
    for title, blocks in tables.items() if len(tables) > 1 else ():
        for table in blocks:
            table.part, table.tags = f"sheet {title} {table.part}".rstrip(), {"sheet": title}
    return [table for blocks in tables.values() for table in blocks]


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs write a wrong size
    rows = [[_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value!r}e0" if "e" not in repr(value) else value  # never taken for thousands
    return "" if value is None else value
