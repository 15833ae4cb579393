"""Programs written against a release keep working."""

import subprocess
import sys

import pytest

from edgeemg.cli.app import COMMANDS
from tests.support import cli
from tests.surface import recorded, surface


def test_nothing_public_is_gone_or_changed():
    assert sorted(recorded() - surface()) == []


def test_nothing_becomes_public_unnoticed():
    assert sorted(surface() - recorded()) == [], "if meant, run: python -m tests.surface"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_gives_an_example(command):
    text = cli(command, "--help").out
    assert f"edgeemg {command}" in text.partition("Example")[2]
    assert "--json" in text


def test_help_loads_no_heavy_package():
    code = "import sys, edgeemg.cli.app; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "scipy", "pandas", "pydantic", "sklearn", "torch"} & set(loaded.split())
