"""Runs models in a child process whose core is built with AddressSanitizer and UBSan."""

import atexit
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import pytest

from edgeemg.model.lowering.model import lower
from edgeemg.sources import NATIVE
from tests.support import ROOT

_FLAGS = ["-std=c99", "-O1", "-g", "-fPIC", "-shared", "-fno-omit-frame-pointer"]
_FLAGS += ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def environment(folder):
    """Builds the sanitized core in `folder`; returns the variables that make Python use it."""
    asked = subprocess.run(["gcc", "-print-file-name=libasan.so"], capture_output=True, text=True)
    runtime = Path(asked.stdout.strip())
    if not runtime.is_absolute():
        pytest.skip("gcc has no AddressSanitizer here")
    library = Path(folder) / "sanitized.so"
    sources = [*sorted(NATIVE.glob("src/*/*.c")), *sorted(NATIVE.glob("host/*.c"))]
    includes = [f"-I{NATIVE / 'include'}", f"-I{NATIVE / 'src'}"]
    subprocess.run(["gcc", *_FLAGS, *includes, *sources, "-o", library], check=True)
    return os.environ | {
        "LD_PRELOAD": str(runtime),
        "ASAN_OPTIONS": "detect_leaks=0",
        "PYTHONMALLOC": "malloc",
        "SANITIZED_CORE": str(library),
    }


@cache
def _child():
    if not shutil.which("gcc") or sys.platform != "linux":
        pytest.skip("the sanitizer run needs gcc on Linux")
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    command = [sys.executable, "-m", "tests.sanitized_child"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    child = subprocess.Popen(command, cwd=ROOT, env=environment(folder), **pipes)
    atexit.register(child.communicate)
    return child


def decisions(model, counts, block):
    """The decisions' bytes. Fails if a sanitizer objects; its report is on standard error."""
    child = _child()
    pickle.dump((lower(model), counts, block), child.stdin)
    child.stdin.flush()
    try:
        return pickle.load(child.stdout)
    except EOFError:
        _child.cache_clear()
        atexit.unregister(child.communicate)
        raise AssertionError("a sanitizer stopped the core") from None
