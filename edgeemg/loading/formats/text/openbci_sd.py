"""What OpenBCI's Cyton writes to its SD card: a counter and 24-bit samples, in hexadecimal."""

import io
import re
from array import array

import numpy as np

from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.loading.formats.raw import values_of
from edgeemg.loading.table import Column, Role, Table

_SAMPLES = r"[0-9A-F]{2}(?:,[0-9A-F]{6}){8}"
_START = re.compile(_SAMPLES.encode())
_ROW = re.compile(rf"({_SAMPLES}(?:(?:,[0-9A-F]{{6}}){{8}})?)((?:,[0-9A-F]{{4}}){{0,3}})")
_AS_COMMAS = str.maketrans("abcdef;\t|\"'", "ABCDEF,,,  ")
_STAMP = re.compile(r"%(START|STOP) AT", re.IGNORECASE)  # its time is on the next line
_FOOTER = re.compile(r"%(Total time|SamplingFreq)", re.IGNORECASE)
_RATE = re.compile(r"%SamplingFreq:\W{1,80}([0-9A-F]{4,8})\b", re.IGNORECASE)
_ERASED = (b"\0" * 16, b"\xff" * 16)
_HEAD = 4096
_AXES = 3


def without_padding(content: bytes, source: str) -> bytes:
    """The board reserves the whole file first, so erased blocks follow a short recording."""
    if not _START.search(content, 0, _HEAD):
        return content
    end = min((at for run in _ERASED if (at := content.find(run)) >= 0), default=len(content))
    if content.count(b"\n", end) > 1 and b"%Total time" not in content[max(0, end - _HEAD) : end]:
        log.warning(f"{source}: left out what follows an erased part of the card, at byte {end}.")
    return content[:end].rstrip(b"\xff")


def is_card_file(text: str) -> bool:
    """The counter alone has a letter within ten rows, which decimal numbers never do."""
    rows = [row[1] for line in text[:_HEAD].split("\n") if (row := _ROW.match(_tidy(line)))]
    return any(re.search("[A-F]", row) for row in rows)


def _tidy(line: str) -> str:
    """With commas again, whatever the file was saved with since."""
    return ",".join(line.translate(_AS_COMMAS).replace(",", " ").split())


def table_in(text: str, source: str) -> Table:
    footer = _FOOTER.search(text)
    table = Table([], row_word="line")
    if rate := _RATE.search(text, footer.start() if footer else len(text)):
        table.rate_hz = float(int(rate[1], 16)) or None
    rows, motion, lines = bytearray(), {}, array("l")
    width, stamped, odd = 0, False, 0
    for number, line in enumerate(io.StringIO(text[: footer.start() if footer else None]), 1):
        row = _ROW.fullmatch(line.rstrip("\n")) or _ROW.fullmatch(_tidy(line))
        if row and len(row[1]) == (width := width or len(row[1])):
            if odd:
                raise _damaged_row(source, odd)
            if stamped and lines:
                table.gaps.append(len(lines))
            if row[2]:
                motion[len(lines)] = bytes.fromhex(row[2].replace(",", ""))
            rows += bytes.fromhex(row[1].replace(",", ""))
            lines.append(number)
            stamped = False
        elif _STAMP.search(line):
            stamped = True
        elif (cells := _tidy(line)) and cells[0] not in "%#`" and ("," in cells or not stamped):
            if odd:
                raise _damaged_row(source, odd)
            # Above the first row, only a title is passed over.
            odd = number if lines or re.search("[0-9A-F]{6},[0-9A-F]{6}", cells) else 0
    if odd:
        log.warning(f"{source}: left out its last row, which is cut off.")
    if not lines:
        raise _damaged_row(source, 1)
    table.columns, table.row_numbers = _columns(rows, motion, len(lines)), lines
    return table


def _damaged_row(source: str, line: int) -> InputError:
    return InputError(
        f"{source}, line {line} is not a row of an OpenBCI SD card: a counter and 8 or 16 samples "
        "of six hexadecimal digits. Remove that row, or copy the file from the card again; a "
        "spreadsheet spoils such numbers."
    )


def _columns(rows: bytearray, motion: dict[int, bytes], frames: int) -> list[Column]:
    why = "its place on an OpenBCI SD card"
    packed = np.frombuffer(rows, np.uint8).reshape(frames, -1)
    samples = values_of(packed[:, 1:].tobytes(), "int24be").reshape(frames, -1)
    columns = [Column("counter", packed[:, 0].astype(np.int32), role=Role.COUNTER, why=why)]
    columns += [Column(f"ch{n}", own, role=Role.EMG, why=why) for n, own in enumerate(samples.T, 1)]
    if motion:  # only on the rows where the accelerometer had a new reading
        axes = np.full((frames, _AXES), np.nan, np.float32)
        for row, content in motion.items():
            axes[row, : len(content) // 2] = values_of(content, "int16be")
        named = zip("xyz", axes.T, strict=True)
        columns += [Column(f"acc {axis}", own, role=Role.IMU, why=why) for axis, own in named]
    return columns
