"""The two ways a command can fail, and the import of optional packages."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType


class InputError(ValueError):
    """Bad input (exit status 2). One paragraph: the file, the cause and the fix."""


class CheckFailedError(RuntimeError):
    """A check failed (exit status 1): a mismatch, or a model that misses a board's limits."""


def require(module: str, extra: str) -> ModuleType:
    """Import a package that belongs to an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the Python package {module.split('.')[0]}, which is not installed. "
            f'In the edgeemg checkout, run: pip install ".[{extra}]"'
        ) from error


def has_target_extra() -> bool:
    """Whether Cortex-M code can be built and emulated here."""
    return all(map(find_spec, ("ziglang", "unicorn", "capstone", "elftools", "intelhex")))
