"""A Mega in simavr that starts in Debian's stk500v2 boot loader, as when its port is opened."""

import json
import shutil
from contextlib import ExitStack
from functools import partialmethod
from pathlib import Path

import pytest

from edgeemg.armband import link as links
from edgeemg.armband.port import open_port
from tests.arduino import rig
from tests.support import cli

BOOT_LOADER = Path(
    "/usr/share/arduino/hardware/arduino/avr/bootloaders/stk500v2/stk500boot_v2_mega2560.hex"
)

pytestmark = [rig.needs_arduino, pytest.mark.slow]


def test_monitor_reaches_a_mega_behind_its_boot_loader(
    workshop, model, readings, tmp_path, monkeypatch
):
    def emulated_seconds():
        return int.from_bytes((tmp_path / "clock").read_bytes(), "little") / rig.HZ

    sketch = workshop(model, "03_Armband", "mega")
    shutil.copy(BOOT_LOADER, tmp_path / "boot.hex")
    (tmp_path / "clock").touch()
    timed = partialmethod(links.Link.__init__, clock=emulated_seconds)
    monkeypatch.setattr(links.Link, "__init__", timed)
    with ExitStack() as board:

        def open_and_reset(name, baud):
            port = board.enter_context(rig.plugged_in(sketch, readings[1000:2000], tmp_path))
            return open_port(port, baud)

        monkeypatch.setattr(links, "open_port", open_and_reset)
        watched = cli("monitor", "--port", "mega", "--seconds", 1, "--json")
        ended = emulated_seconds()
    assert watched.status == 0, watched.err
    assert [json.loads(line)["label"] for line in watched.out.splitlines()].count("fist") > 10
    assert ended < 5  # one byte too early would hold the boot loader for longer than this
