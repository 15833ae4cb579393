"""The one place where the bytes of a user's text file become text."""

import codecs
import gzip
import tomllib
import zlib
from pathlib import Path
from typing import Any

from edgeemg.errors import InputError
from edgeemg.files import PathLike
from edgeemg.limits import MAX_FILE_BYTES

GZIP_MAGIC = b"\x1f\x8b"
_BLOCK_BYTES = 1 << 20
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def check_size(path: PathLike, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MAX_FILE_BYTES >> 30} GiB for one file. "
            "Split it into several files."
        )


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, unpacked when it is gzip."""
    try:
        check_size(path, Path(path).stat().st_size)
        with Path(path).open("rb") as stream:
            if not stream.peek(2).startswith(GZIP_MAGIC):
                return stream.read()
            blocks: list[bytes] = []
            with gzip.open(stream) as unpacked:
                while block := unpacked.read(_BLOCK_BYTES):
                    check_size(path, len(blocks) * _BLOCK_BYTES + len(block))
                    blocks.append(block)
            return b"".join(blocks)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def decode(content: bytes, path: PathLike) -> str:
    """Text with no byte-order mark and with every line end as a line feed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from error
