"""The commands as a user runs them, with ``simulate`` in a process of its own."""

import json
import signal
import subprocess
import sys
from contextlib import contextmanager
from itertools import groupby

import pytest

from edgeemg.loading.load import load
from tests.support import cli

BOARD = ("--board", "nucleo-f411re")
RECORDER = (*BOARD, "--rate", 500, "--channel-count", 4)
BRISK = ("--countdown", 0.1, "--reaction", 0.4, "--hold", 0.8)


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "edgeemg", *map(str, arguments)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    def allow_ctrl_c():  # a shell ignores it for the jobs that it runs in the background
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, text=True, preexec_fn=allow_ctrl_c, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def port_of(simulator):
    port = simulator.stdout.readline().strip()
    assert port, simulator.stderr.read()
    return port


@pytest.mark.slow
def test_record_train_build_simulate_and_monitor(tmp_path, never_late, no_boot_loader):
    mine, model, built = tmp_path / "mine", tmp_path / "model.emg", tmp_path / "built"
    with running("simulate", *RECORDER) as simulator:
        # Each repetition has an effort of its own, so fewer can leave too little to train on.
        plan = ("--gestures", "rest,fist,open", "--reps", 4, *BRISK, "--json")
        recorded = cli("record", "--port", port_of(simulator), "-o", mine, *plan).json
    assert [(file["gaps"], file["warnings"]) for file in recorded["files"]] == [(0, [])] * 12
    assert cli("train", mine, "-o", model, "--json").json["accuracy"] > 0.9
    assert cli("build", model, *BOARD, "-o", built).status == 0
    with running("simulate", built / "firmware.hex", *BOARD) as simulator:
        port = port_of(simulator)
        watched = cli("monitor", "--port", port, "--seconds", 6.5, "--json")
        assert cli("verify", model, mine, "--where", "rep=1", "--port", port).status == 0
    # The virtual wearer holds each of the model's gestures for 2 s, in turn.
    labels = [json.loads(line)["label"] for line in watched.out.splitlines()]
    held = [label for label, hops in groupby(labels) if label and len(list(hops)) >= 10]
    assert " ".join(held[:3]) in "fist open rest fist open"
    assert len(held) >= 3


@pytest.mark.parametrize(("cause", "status"), [("Ctrl-C", 130), ("a pulled cable", 2)])
@pytest.mark.slow
def test_finished_repetitions_outlive(cause, status, tmp_path):
    with (
        running("simulate", *RECORDER) as simulator,
        running("record", "--port", port_of(simulator), "-o", tmp_path, *BRISK) as recorder,
    ):
        assert any(line.startswith("3/15 Hold") for line in recorder.stderr)
        recorder.send_signal(signal.SIGINT) if cause == "Ctrl-C" else simulator.kill()
        said = recorder.stderr.read()
        assert recorder.wait() == status
    kept = load(tmp_path).recordings
    assert f"kept in {tmp_path}: {len(kept)}." in said
    assert "Traceback" not in said
    assert [(r.spans[0].label, len(r.samples)) for r in kept[:2]] == [("rest", 400), ("fist", 400)]
