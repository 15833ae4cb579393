"""Writing outputs so that a full disk or a kill leaves the earlier file whole."""

import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from edgeemg.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Refuse an impossible output file before long work starts."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder. Give a file name.")
    folder = next(parent for parent in target.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(
            f"Cannot write {target}: {folder} is not a writable folder. Choose another place."
        )


def _is_same_file(target: Path, source: PathLike) -> bool:
    try:
        return target.samefile(source)
    except OSError:
        return False


def check_output(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Also refuse an output that would replace one of the command's own inputs."""
    check_writable(path)
    target = Path(path)
    if target.exists() and any(_is_same_file(target, source) for source in inputs):
        raise InputError(f"Cannot write {path}: it is one of the inputs. Choose another name.")


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a temporary file that takes the place of ``path`` once it is complete."""
    check_writable(path)
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file. Give a file name.")
    temporary = target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Any earlier file is unchanged. "
            "Free some space or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_file(path: PathLike, content: bytes | str) -> None:
    with replacing(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


def write_folder(folder: PathLike, contents: Mapping[str, bytes | str]) -> None:
    """Write files by relative name. None is replaced until all are on disk; others are kept."""
    with ExitStack() as stack:
        for name, content in contents.items():
            stream = stack.enter_context(replacing(Path(folder) / name))
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
