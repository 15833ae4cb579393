"""Windows has none of these, and only `simulate` may need them."""

import json
import re
import runpy
import sys

from tests.support import ROOT

POSIX_ONLY = re.compile(
    r"^\s*(?:import|from) (?:fcntl|grp|pty|pwd|resource|termios|tty)\b"
    r"|\bos\.(?:fork|gete?uid|killpg|mkfifo|openpty|set_blocking|setsid|sysconf|ttyname|uname)\b"
    r"|\bsignal\.(?:SIG(?:ALRM|HUP|KILL|PIPE)|alarm|pthread_\w+|setitimer)\b|\bpreexec_fn\b",
    re.MULTILINE,
)
PIPE = "edgeemg/cli/printing/pipe.py"


def test_only_the_simulator_needs_posix_and_only_once_it_runs():
    found = {
        path.relative_to(ROOT).as_posix(): uses
        for path in (ROOT / "edgeemg").rglob("*.py")
        if (uses := POSIX_ONLY.findall(path.read_text(encoding="utf-8")))
    }
    del found[PIPE]  # it does without, as the next test shows
    assert list(found) == ["edgeemg/virtual/simulator.py"]
    assert not any(use.lstrip("\n").startswith(("import", "from")) for use in found.popitem()[1])


def test_monitor_prints_without_posix(monkeypatch, capsys):
    from edgeemg import Status

    for module in ("fcntl", "termios"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(sys, "platform", "win32")
    runpy.run_path(str(ROOT / PIPE))["PacedLines"]()(Status(label="fist"))
    assert json.loads(capsys.readouterr().out)["label"] == "fist"
