"""Windows has none of these, and only `simulate` may need them."""

import re

from tests.support import ROOT

POSIX_ONLY = re.compile(
    r"^\s*(?:import|from) (?:fcntl|grp|pty|pwd|resource|termios|tty)\b"
    r"|\bos\.(?:fork|gete?uid|killpg|mkfifo|openpty|set_blocking|setsid|sysconf|ttyname|uname)\b"
    r"|\bsignal\.(?:SIG(?:ALRM|HUP|KILL|PIPE)|alarm|pthread_\w+|setitimer)\b|\bpreexec_fn\b",
    re.MULTILINE,
)


def test_only_the_simulator_needs_posix_and_only_once_it_runs():
    found = {
        path.relative_to(ROOT).as_posix(): uses
        for path in (ROOT / "edgeemg").rglob("*.py")
        if (uses := POSIX_ONLY.findall(path.read_text(encoding="utf-8")))
    }
    assert list(found) == ["edgeemg/virtual/simulator.py"]
    assert not any(use.lstrip("\n").startswith(("import", "from")) for use in found.popitem()[1])
