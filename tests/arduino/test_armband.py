"""Example 3 on a Mega in simavr, behind a serial port."""

import json

import numpy as np
import pytest

import edgeemg
from tests.arduino import rig
from tests.support import cli

pytestmark = [rig.needs_arduino, pytest.mark.slow, pytest.mark.usefixtures("no_boot_loader")]

BAUD = ("--baud", 115200)
BRIEF = ("--reps", 1, "--hold", 0.5, "--countdown", 0.1, "--reaction", 0.1)


@pytest.fixture(scope="module")
def armband(workshop, model):
    return workshop(model, "03_Armband", "mega")


def is_part_of(samples, readings):
    twice = np.vstack([readings, readings]).astype(np.int64)
    return samples.astype(np.int64).tobytes() in twice.tobytes()


def test_verify_and_monitor(armband, model, readings, tmp_path, never_late):
    model.save(path := tmp_path / "m.emg")
    with rig.plugged_in(armband, readings[1000:2000], tmp_path) as port:
        verdict = cli("verify", path, "--port", port, *BAUD, "--json").json
        watched = cli("monitor", "--port", port, *BAUD, "--seconds", 1, "--json")
    assert (verdict["passed"], verdict["target"]) == (True, f"arduino on {port}")
    assert verdict["hops"] > 80
    labels = [json.loads(line).get("label") for line in watched.out.splitlines()]
    assert labels.count("fist") > 10, watched


def test_a_calibration_outlasts_a_reset(armband, model, readings, tmp_path):
    from edgeemg.armband.calibration import fingerprint, stored_calibration
    from edgeemg.armband.link import connect

    model.save(path := tmp_path / "m.emg")
    for index, recording in enumerate(rig.readings_dataset(seed=2).recordings):
        file = tmp_path / "day2" / f"{recording.spans[0].label}_{index // 4}.csv"
        file.parent.mkdir(exist_ok=True)
        np.savetxt(file, recording.samples, "%d", ",")
    data = (tmp_path / "day2", "--rate", 1000, "--pattern", "{label}_{rep}.csv")
    with rig.plugged_in(armband, readings, tmp_path) as port:
        outcome = cli("calibrate", path, *data, "--port", port, *BAUD, "-o", tmp_path / "2.emg")
    assert outcome.status == 0, outcome
    with rig.plugged_in(armband, readings, tmp_path) as port, connect(port, BAUD[1]) as link:
        stored = stored_calibration(link)
    assert stored is not None
    assert stored == fingerprint(edgeemg.load_model(tmp_path / "2.emg"))


def assert_records(port, options, readings, folder):
    outcome = cli("record", "--port", port, *options, "-o", folder, "--gestures", "a,b", *BRIEF)
    assert outcome.status == 0, outcome
    data = edgeemg.load(folder)
    assert (data.rate_hz, data.channels, data.unit, len(data.recordings)) == (1000, 2, None, 2)
    assert all(is_part_of(r.samples, readings) for r in data.recordings)


def test_record_before_there_is_a_model(workshop, readings, tmp_path):
    sketch = workshop(None, "03_Armband", "mega", channels=2)
    with rig.plugged_in(sketch, readings, tmp_path) as port:
        assert_records(port, BAUD, readings, tmp_path / "mine")


@pytest.mark.parametrize("skipped", [0, 100])
def test_record_reads_example_1_with_or_without_its_header(workshop, readings, skipped, tmp_path):
    sketch = workshop(None, "01_PrintSamples", "mega", channels=2)
    lines = rig.run(sketch, readings, tmp_path, 4).printed.splitlines(keepends=True)
    with rig.replayed(lines[skipped:-1], 1000) as port:
        assert_records(port, ("--rate", 1000, "--baud", 250000), readings, tmp_path / "mine")
