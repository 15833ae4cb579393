"""The one place where the bytes of a user's text file become text."""

import codecs
import gzip
import os
import re
import tomllib
import zlib
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.files import PathLike
from edgeemg.limits import MAX_FILE_BYTES

_GZIP_MAGIC = b"\x1f\x8b\x08"  # with its method, since two bytes could be a first sample
_BLOCK_BYTES = 1 << 20
_UNCOUNTED_BYTES = 32 << 20
_LEAST_PACKED_BYTES = 1 << 19  # so that the library's reading ahead hardly counts
# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_NOT_IN_TEXT = re.compile("[\x01-\x08\x0e-\x19\x80-\x9f\ue000-\uf8ff\uffa0-\uffff]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3,}[\x40-\xff]*|(?:[\x81-\x9f][\x40-\xff]){2,}")
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
_ESCAPED_AS_CP1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_CODE_FENCE = re.compile(r"^(```|~~~).*", re.MULTILINE)
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u3000\u201c\u201d\u201e\u2018\u2019\u2212", '   """\'\'-')


class NotTextError(InputError):
    """The file is binary."""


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
            if not stream.peek(3).startswith(_GZIP_MAGIC):
                return stream.read()
            return _unpacked(stream, path)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _unpacked(stream: BinaryIO, path: PathLike) -> bytes:
    """Much content is counted before any is kept, so that a refusal costs no memory."""
    packed = stream.seek(0, os.SEEK_END)
    stream.seek(max(0, packed - 4))
    stated = int.from_bytes(stream.read(4), "little")  # its last member's size, modulo 4 GiB
    stream.seek(0)
    blocks, size = [], 0
    with gzip.open(stream) as unpacked:
        while block := unpacked.read(_BLOCK_BYTES):
            size += len(block)
            if size <= _UNCOUNTED_BYTES:
                blocks.append(block)
            else:
                blocks.clear()
            check_size(path, size)
            if size > MAX_FILE_BYTES // 16 and stream.tell() > _LEAST_PACKED_BYTES:
                # The pace so far foretells the size, where the stated one is wrong or agrees.
                likely = size * packed // stream.tell()
                wraps = max(1, round((likely - stated) / (1 << 32)))
                agrees = abs(likely / (stated + (wraps << 32)) - 1) < 0.02
                check_size(path, likely if agrees else int(0.85 * likely) * (size > stated))
        if size > _UNCOUNTED_BYTES:
            unpacked.seek(0)
            return unpacked.read(size)
    return b"".join(blocks)


def decode(content: bytes, path: PathLike, encoding: str | None = None) -> str:
    """Text with no byte-order mark and with every line end as a line feed.

    ``encoding`` is for content that does not mark its own.
    """
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError as error:
        raise InputError(
            f"The encoding '{encoding}' is not known. Use a name such as cp1252 or shift_jis."
        ) from error
    except UnicodeError as error:
        if encoding not in (None, "utf-8-sig"):
            raise InputError(
                f"{path} is not valid {encoding} text. Save it again as UTF-8, or name its real "
                "encoding with --encoding."
            ) from error
        text = _decode_legacy(content, path)
    # NUL pads fixed-width exports and memory cards; Ctrl-Z ends DOS files.
    for old, new in (("\ufeff", ""), ("\0", ""), ("\x1a", ""), ("\r\n", "\n"), ("\r", "\n")):
        text = text.replace(old, new)
    return text


def is_wide_text(content: bytes) -> bool:
    """Whether it is UTF-16 or UTF-32, rather than samples of which the first looks like a mark."""
    marked = next((name for mark, name in _MARKS[:-1] if content.startswith(mark)), None)
    head = content[:4096].decode(marked, "replace") if marked else ""
    return "\n" in head.replace("\r", "\n") and len(_NOT_IN_TEXT.findall(head)) < 0.02 * len(head)


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[0:512:2], content[1:512:2]
    for name, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.2 * len(low):
            return name
    return None


def _decode_legacy(content: bytes, path: PathLike) -> str:
    """Guess the code page of text that is not UTF-8, and say so."""
    if len(_CONTROLS.findall(content, 0, 4096)) > 0.02 * min(len(content), 4096):
        raise NotTextError(f"{path} is not a text file. Check the path, or save it as UTF-8 text.")
    escaped = content.decode("utf-8", "surrogateescape")
    # Western accents stand alone among ASCII letters; other scripts fill whole words.
    words = dict.fromkeys(m[0] for m in islice(_FOREIGN_WORD.finditer(content), 100_000))
    mostly_utf8 = any(word.decode("utf-8", "ignore").encode() == word for word in words)
    guess = None if mostly_utf8 or not words else _guess_code_page(b" ".join(words))
    log.warning(
        f"{path} is not UTF-8, so its letters were read as {guess or 'cp1252'}. If names or "
        "labels look wrong, give the right code page with --encoding, or save it as UTF-8."
    )
    return content.decode(guess, "replace") if guess else escaped.translate(_ESCAPED_AS_CP1252)


def _guess_code_page(words: bytes) -> str | None:
    from charset_normalizer import from_bytes

    sample = words[:4096].rsplit(b" ", 1)[0] if len(words) > 4096 else words
    with suppress(UnicodeError):
        if re.search("[\u3041-\u30ff]", sample.decode("cp932")):  # kana settle it
            return "cp932"
    cyrillic = sample.decode("cp1251", "replace").split()
    if all(re.fullmatch("[\u0400-\u045f][\u0430-\u045f]+\\W*", word) for word in cyrillic):
        return "cp1251"  # in double-byte text, capitals would turn up inside words
    match = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else None


def read_text(path: PathLike, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def read_toml(path: PathLike) -> dict[str, Any]:
    """Also reads TOML as it comes out of a web page, a chat or a word processor."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = _CODE_FENCE.sub("", text).translate(_TYPOGRAPHY)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write each line as key = value, with text in "
            "quotes (single ones if it has backslashes) and numbers with a decimal point."
        ) from error
