"""edgeemg makes no connection that was not asked for, and leaves no identifier behind."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from edgeemg.loading.files.writing import write_dataset
from tests import models

SWITCH = "ORT_DISABLE_TELEMETRY"
ISOLATED = ("unshare", "--map-root-user", "--net")

# The kernel counts for each network namespace, so these also see what native code tries.
CHILD = """
import json, socket, subprocess, sys

def attempts():
    rows = [line.split() for line in open("/proc/net/snmp")]
    pairs = zip(rows[::2], rows[1::2])
    counts = {keys[0] + k: int(v) for keys, own in pairs for k, v in zip(keys[1:], own[1:])}
    names = ("Ip:OutNoRoutes", "Ip:OutRequests", "Tcp:ActiveOpens", "Udp:OutDatagrams")
    try:
        six = dict(line.split() for line in open("/proc/net/snmp6"))
    except FileNotFoundError:
        six = {}
    return sum(counts[name] for name in names) + int(six.get("Ip6OutNoRoutes", 0))

assert [name for _, name in socket.if_nameindex()] == ["lo"]
for command in json.loads(sys.argv[1]):
    subprocess.check_call([sys.executable, "-m", "edgeemg", *command.split()], stdout=sys.stderr)
by_the_job = attempts()
with socket.socket() as own:
    own.connect_ex(("127.0.0.1", 9))
print(json.dumps([by_the_job, attempts()]))
"""
JOB = (
    "train data --test rep=3 -o m.emg",
    "export m.emg --format onnx -o m.onnx",
    "export m.emg --format c -o c",
    "verify m.emg --folder c",
)


def without_the_switch(**variables):
    kept = {k: v for k, v in os.environ.items() if k not in (SWITCH, "CI") and "XDG_" not in k}
    return kept | variables


@pytest.mark.parametrize(("given", "expected"), [({}, "1"), ({SWITCH: "0"}, "0")])
def test_importing_edgeemg_turns_telemetry_off_unless_the_user_has_chosen(given, expected):
    code = f"import edgeemg, os, sys; print(os.environ['{SWITCH}'], 'onnxruntime' in sys.modules)"
    printed = subprocess.check_output([sys.executable, "-c", code], env=without_the_switch(**given))
    assert printed.decode().split() == [expected, "False"]


def test_the_main_job_tries_no_connection_and_leaves_no_identifier(tmp_path):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], check=False).returncode:
        pytest.skip("this user cannot make a network namespace")
    write_dataset(tmp_path / "data", models.dataset(), synthetic=True)
    home, scratch = tmp_path / "home", tmp_path / "tmp"
    home.mkdir()
    scratch.mkdir()
    places = {"HOME": home, "TMPDIR": scratch, "EDGEEMG_CACHE": tmp_path / "cache"}
    printed = subprocess.check_output(
        [*ISOLATED, sys.executable, "-c", CHILD, json.dumps(JOB)],
        cwd=tmp_path,
        env=without_the_switch(**{name: str(path) for name, path in places.items()}),
    )
    by_the_job, with_one_of_its_own = json.loads(printed)
    assert by_the_job == 0 < with_one_of_its_own
    assert [*home.rglob("*"), *scratch.rglob("*")] == []
