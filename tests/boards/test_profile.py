"""profile --board"""

import json
from functools import partial

import numpy as np
import pytest

import edgeemg
from edgeemg.virtual import load
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.wearer import Replay
from tests import models
from tests.arduino import rig
from tests.support import cli


@pytest.fixture
def profile(tmp_path):
    def run(model, board, *options):
        model.save(tmp_path / "m.emg")
        outcome = cli("profile", tmp_path / "m.emg", "--board", board, "--json", *options)
        result = json.loads(outcome.out)
        assert outcome.status == (not result["fits"])
        assert result["fits"] or result["board"]["failure"] in outcome.err
        assert (result["current_ma"] is None) == (result["board"]["mean_cpu_load"] is None)
        return result["board"]

    return run


def hudgins(channels, rate_hz, **settings):
    return edgeemg.train(rig.readings_dataset(channels, rate_hz), "hudgins", **settings)


@rig.needs_arduino
@pytest.mark.slow
def test_a_model_that_fits_an_uno_has_the_example_s_own_size(profile, tmp_path):
    model, library = hudgins(2, 1000), tmp_path / "libraries" / "EdgeEMG"
    found = profile(model, "uno")
    edgeemg.export_arduino(model, library)
    example = rig.build("02_Classify", library, "uno", tmp_path)
    readings = np.vstack([one.samples for one in rig.readings_dataset().recordings])
    stack = rig.run(example, readings, tmp_path, 1).total("stack")
    assert found["failure"] is None and 0.2 < found["cpu_load"] < 0.7
    assert found["ram_bytes"] == pytest.approx(example.elf.ram_bytes + stack, abs=48)
    assert found["flash_bytes"] == pytest.approx(example.elf.flash_bytes, abs=256)


@rig.needs_arduino
@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "board", "cause"),
    [
        (partial(hudgins, 2, 1000, window_ms=900, step_ms=20), "uno", "RAM"),
        (partial(hudgins, 7, 200), "uno", "7 channels"),
        (partial(hudgins, 4, 2000), "mega", "4 pins at 2000 Hz"),
    ],
)
def test_a_model_that_an_avr_cannot_hold_or_keep_up_with_fails(profile, make, board, cause):
    assert cause in profile(make(), board)["failure"]


@pytest.mark.slow
def test_an_armband_board_gives_the_figures_of_its_image(profile, tmp_path):
    found = profile(models.model(), "nucleo-f411re")
    built = cli(
        "build", tmp_path / "m.emg", "--board", "nucleo-f411re", "-o", tmp_path / "f", "--json"
    ).json
    assert found["failure"] is None and found["ram_limit_bytes"] == 128 * 1024
    assert all(found[key] == built[key] for key in ("ram_bytes", "flash_bytes", "cpu_load"))


@pytest.mark.slow
def test_an_armband_s_run_gives_its_load_current_and_hours(tmp_path):
    models.model().save(tmp_path / "m.emg")
    command = ("profile", tmp_path / "m.emg", "--board", "xiao-nrf52840")
    found = cli(*command, "--low-power", "--battery-mah", 400, "--json").json
    awake, parts = found["board"]["mean_cpu_load"], found["current_parts_ma"]
    assert found["mean_cpu_load"] < awake < found["board"]["cpu_load"]
    assert found["board"]["lost_frames"] == 0 and found["current_source"] == "estimated"
    assert parts["computing"] == pytest.approx(awake * (3.3 - 0.646), abs=1e-3)
    assert found["current_ma"] == pytest.approx(sum(parts.values())) and parts["converter"] <= 2.3
    assert found["battery_hours"] == pytest.approx(400 / found["current_ma"], abs=0.01)
    printed = cli(*command).out
    assert "Current: an estimated" in printed and "hours on 200 mAh" in printed


@pytest.mark.slow
def test_an_image_that_loses_frames_does_not_fit(profile, monkeypatch):
    def corrupt_three(wearer, frames):
        reads.append(frames)
        armbands[0].ads.corrupt_frames += 3 * (len(reads) == 9)
        return np.zeros((frames, 1), np.int32)

    def keep(*arguments):
        armbands.append(VirtualArmband(*arguments))
        return armbands[0]

    reads, armbands = [], []
    monkeypatch.setattr(load, "VirtualArmband", keep)
    monkeypatch.setattr(Replay, "read", corrupt_three)
    found = profile(models.model(), "nrf52840-dk")
    assert found["lost_frames"] == 3 and "lost 3 frames" in found["failure"]


def test_a_signal_that_the_front_end_cannot_supply_does_not_fit(profile):
    assert "200 Hz" in profile(models.model(rate_hz=200), "nrf52840-dk")["failure"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--board nano", "uno, mega, nrf52840-dk"),
        ("--board uno --target avr", "--target"),
        ("--board uno --front-end ads1299", "own analogue pins"),
        ("--front-end ads1299", "--board"),
        ("--low-power", "--board"),
        ("--battery-mah 400", "--board"),
        ("--board uno --low-power", "own analogue pins"),
        ("--board nrf52840-dk --front-end ads1299 --low-power", "no low-power mode"),
        ("--board nrf52840-dk --battery-mah 0", "--battery-mah"),
        ("--board nrf52840-dk --battery-mah nan", "--battery-mah"),
    ],
)
def test_refusals(options, words, tmp_path):
    models.model().save(tmp_path / "m.emg")
    cli("profile", tmp_path / "m.emg", *options.split()).assert_refused(words)
