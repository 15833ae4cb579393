"""Where the C sources are: inside an installed package, or beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "c" if (_PACKAGE / "c").is_dir() else _PACKAGE.parent

NATIVE = _ROOT / "native"
FIRMWARE = _ROOT / "firmware"
