"""liblsl multicasts, so it only ever runs in a network namespace that has loopback alone."""

import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.support import ROOT, cli

ISOLATED = [
    "unshare",
    "--map-root-user",
    "--net",
    "sh",
    "-c",
    'ip link set lo up && exec "$@"',
    "sh",
]


@pytest.mark.slow
def test_with_a_real_outlet():
    if not find_spec("pylsl") or not shutil.which("unshare"):
        pytest.skip("this needs pylsl, and unshare for a network namespace")
    if (trial := subprocess.run([*ISOLATED, "true"], capture_output=True, text=True)).returncode:
        pytest.skip(f"no network namespace can be made here: {trial.stderr.strip()}")
    inner = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "--tb=short",
        "tests/live/sources/isolated_lsl.py",
    ]
    result = subprocess.run(
        [*ISOLATED, *inner], cwd=ROOT, capture_output=True, text=True, timeout=600
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert "skipped" not in result.stdout


def test_without_its_package_it_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    cli("monitor", "--port", "lsl:EMG").assert_refused('pip install ".[lsl]"')
