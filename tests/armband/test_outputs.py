"""Continuous outputs on the virtual armband: recording targets, running, and withdrawing."""

import json
from contextlib import closing
from functools import cache
from itertools import groupby, takewhile
from unittest import mock

import numpy as np
import pytest

import edgeemg
from edgeemg.armband import protocol
from edgeemg.armband.description import describe
from edgeemg.armband.link import Link
from edgeemg.armband.status import watch
from edgeemg.boards.build import BuildOptions, build_firmware
from edgeemg.boards.catalogue import BOARDS
from edgeemg.data.axes import Path, check_axes
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.fault_injection import Fault, schedule
from edgeemg.virtual.simulator import Overheard, wearer_for
from edgeemg.virtual.verify import verify_board
from tests.armband.scripted import ScriptedArmband
from tests.firmware.images import recorder
from tests.outputs import moving_dataset, regression_model
from tests.support import cli

HOOK = """
#include "app/actuator.h"
void actuator_update(const emg_decision_t *decision) {
    port_pin_write(PIN_MOTOR, actuator_outputs() != NULL);
    port_pin_write(PIN_GESTURE, decision->label != EMG_NO_DECISION);
}
"""


@cache
def model():
    return regression_model("ridge", 2)


def linked(armband):
    return Link(Overheard(armband), "the virtual armband", lambda: armband.seconds)


def test_a_path_goes_halfway_and_all_the_way_to_each_end():
    path = Path("flex/extend", 2.0)
    assert path.at([-1, 0.5, 2, 3.5, 5, 8, 11, 12.5, 99]).tolist() == [
        0,
        0,
        0.5,
        0,
        -0.5,
        1,
        -1,
        0,
        0,
    ]
    assert np.abs(np.diff(path.at(np.arange(0, path.seconds, 0.01)))).max() < 0.02
    assert Path.of_cue(path.cue) == path
    assert Path("grip", 2.0).at(np.arange(0, 20, 0.1)).min() == 0


@pytest.mark.parametrize("axes", ["", "a,A", "=1", "ch1", "a/b/c", "grip (N)", "pull/V", "3"])
def test_axes_that_would_not_read_back_are_refused(axes):
    with pytest.raises(edgeemg.InputError, match="--axes"):
        check_axes(axes.split(","))


@pytest.mark.parametrize("appended", [b"", bytes(9), bytes(10), bytes(10) + b"\x02\0\x01\0"])
def test_outputs_that_are_cut_short_are_none(appended):
    assert protocol.DecisionMessage(*[0] * 12, False, appended).outputs == ()


def test_a_model_on_the_computer_is_shown_and_published(monkeypatch, tmp_path):
    """LSL is mocked, since a real outlet announces itself on the network."""
    pylsl = pytest.importorskip("pylsl", exc_type=Exception)
    outlets = [mock.create_autospec(pylsl.StreamOutlet, instance=True) for _ in range(3)]
    monkeypatch.setattr(pylsl, "StreamOutlet", mock.Mock(side_effect=outlets))
    counts = moving_dataset(2).recordings[0].samples

    def connect(port, baud, **_):
        armband = ScriptedArmband()
        armband.signal = lambda counters: counts[counters]
        return armband.link()

    monkeypatch.setattr("edgeemg.armband.link.connect", connect)
    model().save(tmp_path / "model.emg")
    command = ("monitor", tmp_path / "model.emg", "--port", "bench", "--seconds", 1)
    lines = [json.loads(line) for line in cli(*command, "--json", "--lsl").out.splitlines()]
    shown = [line["outputs"] for line in lines if not line["fault"]]
    assert shown == [decision.outputs for decision in edgeemg.predict(model(), counts[:1000])]
    *_, last, ending = (call.args[0] for call in outlets[2].push_sample.call_args_list)
    assert (last, np.isnan(ending).all()) == (list(shown[-1].values()), True)
    assert f"outputs grip {shown[0]['grip']:.3g}, turn" in cli(*command).out


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    hook = tmp_path_factory.mktemp("hook") / "hook.c"
    hook.write_text(HOOK)
    options = BuildOptions(actuator=hook, pins={"motor": "P1.01", "gesture": "P1.02"})
    return build_firmware(model(), BOARDS["nrf52840-dk"], options)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["lead-off@3-3.3", "flat:1@3-3.3"])
def test_the_monitor_and_the_actuator_follow_the_outputs_until_a_fault(built, fault):
    armband = VirtualArmband(built, wearer_for(built))
    schedule([Fault.parse(fault)], armband, wearer_for(built))
    seen, pins = [], []
    with linked(armband) as link, closing(watch(link, describe(link))) as statuses:
        for status in takewhile(lambda _: armband.seconds < 4.4, statuses):
            seen.append(status)
            pins.append((bool(armband.chip.levels["motor"]), bool(armband.chip.levels["gesture"])))
    assert [pair for pair, _ in groupby(pins)][-3:] == [
        (True, False),
        (False, False),
        (True, False),
    ]
    assert all(status.label is None for status in seen)
    assert all((status.outputs is None) == bool(status.fault) for status in seen)
    faulty = [status.fault is not None for status in seen if status.time_s > 0.6]
    assert (faulty[0], any(faulty), faulty[-1]) == (False, True, False)
    grips = [status.outputs["grip"] for status in seen if status.outputs]
    least, most = model().output_ranges["grip"]
    assert least <= min(grips) < min(grips) + 0.1 * (most - least) < max(grips) <= most


@pytest.mark.slow
def test_a_board_gives_the_references_outputs():
    result = verify_board(model(), None, "nrf52840-dk")
    assert result.passed, result.failure
    assert "outputs" in result.stages


@pytest.mark.slow
def test_record_axes_then_train_with_no_options(monkeypatch, tmp_path):
    built = recorder(rate_hz=250)
    armband = VirtualArmband(built, wearer_for(built))
    monkeypatch.setattr("edgeemg.armband.link.connect", lambda port, baud, **_: linked(armband))
    plan = ("--axes", "fist,flex/extend", "--reps", 3, "--hold", 1.5, "--countdown", 0.1)
    assert cli("record", "--port", "virtual", "-o", tmp_path / "a", *plan).status == 0
    trained = cli("train", tmp_path / "a", "-o", tmp_path / "a.emg", "--json").json
    assert trained["outputs"] == ["fist", "flex/extend"]
    assert abs(trained["lag_ms"]) < 150
    assert min(trained["r2_by_output"].values()) > 0.7
    ranges = edgeemg.load_model(tmp_path / "a.emg").output_ranges
    assert ranges == {"fist": (0, 1), "flex/extend": (-1, 1)}
