"""Helpers that the whole suite shares."""

import contextlib
import io
import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("EDGEEMG_DATA", ROOT.parent / "shared" / "data"))
PATTERN_3DC = "Participant{subject}/{session}/EMG/3dc_EMG_gesture_{rep}_{label}.txt"
AWKWARD_LABELS = ('*/ "a\\b" %s', "<script>", "=1+1", "握り")


def real_data(name):
    """The path of a public data set; skips the test where it is absent."""
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not in {DATA} (set EDGEEMG_DATA)")
    return path


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def assert_refused(self, *words):
        """Exit status 2 with a one-paragraph error that holds all of `words`."""
        assert self.status == 2, self.out + self.err
        message = self.err.strip().splitlines()[-1]
        assert message.startswith("Error: "), self.err
        for word in words:
            assert word in message, message


def cli(*arguments):
    """Run the command line in this process."""
    from edgeemg import feedback
    from edgeemg.cli.app import main

    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["edgeemg", *map(str, arguments)]),
        mock.patch.object(feedback, "_display", feedback._display),
        mock.patch.multiple(feedback.log, handlers=[], propagate=True),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    return Outcome(status, out.getvalue(), err.getvalue())
