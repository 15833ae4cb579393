import io
import json
import struct
import sys
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from rich.cells import cell_len
from rich.console import Console

from edgeemg.armband import protocol as p
from edgeemg.armband.status import Status
from edgeemg.cli.printing.dashboard import panel
from edgeemg.data.units import COUNT_MAX, VOLTS_PER_COUNT
from edgeemg.model.trace import FLAG_NOVEL
from edgeemg.training.train import train
from tests import models
from tests.armband.scripted import ScriptedArmband
from tests.live.wearer import assert_equal_to_predict
from tests.support import cli

HOSTILE = "[red]x[/] :smile: \x1b]0;title\x07"


@pytest.fixture
def armband(monkeypatch):
    armband = ScriptedArmband()
    monkeypatch.setattr("edgeemg.armband.link.connect", lambda port, baud, **_: armband.link())
    return armband


def monitor(*options, seconds=1):
    return cli("monitor", "--port", "bench", "--seconds", seconds, *options)


def lines(outcome):
    return [json.loads(line) for line in outcome.out.splitlines()]


def at_tick(number, action):
    return lambda armband: armband.ticks == number and action(armband)


def test_json_gives_a_line_for_each_decision(armband):
    found = lines(monitor("--json"))
    assert [line["time_s"] for line in found] == pytest.approx(np.arange(6, 51) * 0.02)
    last = found[-1]
    assert (last["label"], last["confidence"], last["strength"]) == ("fist", 1.0, 0.5)
    assert (last["levels_uv"], last["front_end"], last["fault"]) == ([10, 1001.4], "ADS1298", None)
    assert armband.streams == 0


def test_a_fault_never_leaves_a_stale_gesture(armband):
    def lift(armband):
        armband.health = replace(armband.health, fault=p.Fault.LEAD_OFF, lead_off_p=2)

    armband.on_tick = at_tick(20, lift)
    first, *_, last = lines(monitor("--json"))
    assert (first["label"], last["label"], last["confidence"]) == ("fist", None, None)
    assert (last["fault"], last["lead_off"]) == ("lead_off", [2])


def test_the_reason_the_placement_and_the_probabilities_are_shown(armband):
    def details(fault=0, channel=0):
        return struct.pack("<BBHHHHHH", fault, 1, 6, channel, 2, 2, 8192, 24576)

    def go_flat(armband):
        flat = {"frame": 9, "label": -1, "fault": p.Fault.FLAT, "appended": details(2, 1)}
        armband.say(replace(armband.decision, **flat))
        armband.health = replace(armband.health, fault=p.Fault.FLAT)

    armband.decision = replace(armband.decision, appended=details())
    armband.on_tick = at_tick(20, go_flat)
    first, *_, last = lines(monitor("--json"))
    assert first["probabilities"] == {"rest": 0.25, "fist": 0.75}
    assert (last["fault"], last["fault_channel"], last["probabilities"]) == ("flat", 1, None)
    assert (last["turn"], last["mirrored"], last["left_out"]) == (1.5, True, 2)

    armband.ticks, armband.health = 0, replace(armband.health, fault=0)
    assert (
        "no decision (channel 1 is flat); band mirrored and turned by 1.5 electrodes; "
        "carrying on without channel 2"
    ) in monitor().out


@pytest.mark.parametrize(
    ("refused", "status"), [(0xF0, p.Status.BAD_ARGUMENT), (0x40, p.Status.TOO_FAST)]
)
def test_old_firmware_and_slow_lines_go_without_details(armband, refused, status):
    def answer(command, usual=armband.answer):
        if isinstance(command, p.SetStreams) and command.streams & refused:
            return p.Ack(command.kind, status)
        return usual(command)

    armband.answer = answer
    assert lines(monitor("--json"))[-1]["label"] == "fist"
    assert armband.commands[-2] == p.SetStreams(0x66 & ~refused)


def test_silence_withdraws_the_gesture_and_then_ends(armband):
    armband.on_tick = at_tick(20, lambda armband: setattr(armband, "says", lambda message: False))
    outcome = monitor("--json", seconds=100)
    outcome.assert_refused("silent for 15 s")
    assert [(line["label"], line["fault"]) for line in lines(outcome)[-2:]] == [
        ("fist", None),
        (None, "silent"),
    ]


def test_a_pulled_cable_withdraws_the_gesture_too(armband):
    armband.on_tick = at_tick(20, mock.Mock(side_effect=OSError(5, "Input/output error")))
    outcome = monitor("--json")
    outcome.assert_refused("Lost the armband")
    assert [line["label"] for line in lines(outcome)[-2:]] == ["fist", None]


def test_watching_goes_on_after_a_reset(armband):
    armband.on_tick = at_tick(20, lambda armband: setattr(armband, "streams", 0))
    found = lines(monitor("--json", seconds=3))
    assert [line["fault"] for line in found].count("silent") == 1
    assert found[-1]["label"] == "fist"


def test_ctrl_c_is_a_normal_end(armband):
    armband.on_tick = at_tick(20, mock.Mock(side_effect=KeyboardInterrupt))
    assert (monitor().status, armband.streams, armband.closed) == (0, 0, True)


def test_a_recording_only_image_shows_levels(armband):
    armband.identity = replace(armband.identity, classes=0)
    armband.description = b"{}"
    assert "no decision (no model)" in (out := monitor().out)
    assert "levels 10 1001 uV" in out


def test_a_class_that_the_model_lacks_is_no_decision(armband):
    armband.decision = replace(armband.decision, label=7)
    assert {line["label"] for line in lines(monitor("--json"))} == {None}


def test_text_from_the_armband_stays_text_in_a_log(armband):
    armband.identity = replace(armband.identity, board_name=HOSTILE.encode())
    armband.description = json.dumps({"labels": ["rest", HOSTILE]}).encode()
    assert (out := monitor().out).count("[red]x[/] :smile: \\x1b") == 2
    assert "\x1b" not in out


@pytest.mark.parametrize("width", [30, 40, 80, 200])
def test_the_panel_keeps_a_row_for_each_channel_and_obeys_no_markup(width):
    status = Status(label=HOSTILE, levels_uv=(0.0, 4e5), lead_off=(2,))
    text = io.StringIO()
    Console(file=text, width=width).print(panel(HOSTILE, ["握り", HOSTILE], status, width, "#"))
    shown = text.getvalue()
    assert "[red]x[/] :smile:" in shown
    assert "\x1b" not in shown
    assert max(map(cell_len, shown.splitlines())) <= width
    assert any(row.startswith("[red") and "400 mV lead-off" in row for row in shown.splitlines())


def test_lsl_gets_microvolts_and_each_change_of_gesture(armband, monkeypatch):
    """Mocks with pylsl's signatures, since a real outlet announces itself on the network."""
    pylsl = pytest.importorskip("pylsl", exc_type=Exception)
    outlets = [mock.create_autospec(pylsl.StreamOutlet, instance=True) for _ in range(2)]
    fake = SimpleNamespace(
        StreamInfo=mock.create_autospec(pylsl.StreamInfo),
        StreamOutlet=mock.create_autospec(pylsl.StreamOutlet, side_effect=outlets),
        IRREGULAR_RATE=pylsl.IRREGULAR_RATE,
        local_clock=lambda: armband.ticks // 8 * 0.16,  # packets come in bursts
    )
    monkeypatch.setitem(sys.modules, "pylsl", fake)
    armband.on_tick = at_tick(20, lambda a: setattr(a, "decision", replace(a.decision, label=0)))
    assert monitor("--lsl").status == 0
    assert fake.StreamInfo.call_args_list[0].args[:5] == ("edgeemg", "EMG", 2, 1000, "float32")
    pushed = np.concatenate([call.args[0] for call in outlets[0].push_chunk.call_args_list])
    assert pushed[:, 0] == pytest.approx(np.arange(1000) * 1e6 * VOLTS_PER_COUNT, rel=1e-5)
    stamps = np.concatenate([call.args[1] for call in outlets[0].push_chunk.call_args_list])
    assert np.diff(stamps) == pytest.approx(0.001, rel=0.031)
    markers = [call.args[0] for call in outlets[1].push_sample.call_args_list]
    assert markers == [["fist"], ["rest"], [""]]


def test_lsl_without_its_package_gives_the_install_command(armband, monkeypatch):
    monkeypatch.setitem(sys.modules, "pylsl", None)
    monitor("--lsl").assert_refused('pip install ".[lsl]"')


def test_a_model_runs_on_the_computer_from_an_armbands_samples(armband, tmp_path):
    model = models.model(channels=2)
    model.save(tmp_path / "model.emg")
    counts = models.counts(model, 3000)
    armband.signal = lambda counters: counts[counters]
    armband.says = lambda message: not (isinstance(message, p.Samples) and message.first == 500)
    found = lines(monitor(tmp_path / "model.emg", "--json"))
    assert found[-1]["overruns"] == 20
    assert_equal_to_predict(found, tmp_path / "model.emg", np.delete(counts, range(500, 520), 0))
    assert found[-1].keys() == lines(monitor("--json"))[-1].keys()


def test_the_page_does_without_samples_on_a_link_too_slow_for_them(armband):
    pytest.importorskip("uplot")
    answer = armband.answer
    armband.answer = lambda command: (
        p.Ack(command.kind, p.Status.TOO_FAST, 500_000)
        if isinstance(command, p.SetStreams) and command.streams & p.Streams.SAMPLES
        else answer(command)
    )
    outcome = monitor("--web", "--json")
    assert "Carrying on without the samples" in outcome.err
    assert lines(outcome)[-1]["label"] == "fist"


@pytest.mark.parametrize("guard", [True, False])
def test_a_railed_channel_stops_a_model_on_the_computer(armband, tmp_path, guard):
    model = train(models.dataset(2), {"decision": {"guard": guard}})
    model.save(tmp_path / "model.emg")
    counts = models.counts(model, 6000)
    counts[500:900, 1] = COUNT_MAX
    armband.signal = lambda counters: counts[counters]
    found = lines(monitor(tmp_path / "model.emg", "--json", seconds=4))
    during = [line for line in found if 560 <= line["counter"] <= 1000]
    assert {(one["label"], one["fault"], one["fault_channel"]) for one in during} == {
        (None, "rail", 2)
    }
    assert found[-1]["fault"] is None
    assert max(found[-1]["probabilities"].values()) == found[-1]["confidence"]


def test_the_gate_is_given_as_a_reason(armband):
    armband.decision = replace(armband.decision, label=-1, flags=FLAG_NOVEL)
    assert lines(monitor("--json"))[-1]["novel"] is True
    assert "no decision (unlike anything taught)" in monitor().out


@pytest.mark.parametrize(("off", "carries_on"), [(0b100, True), (0b101, False)])
def test_on_the_computer_too_everyday_carries_on_without_one_lead(
    armband, tmp_path, off, carries_on
):
    model = models.model("everyday")
    model.save(tmp_path / "model.emg")
    recordings = models.dataset().recordings
    fist = np.concatenate([r.samples for r in recordings if r.spans[0].label == "fist"])
    armband.identity = replace(armband.identity, channels=4)
    armband.signal = lambda counters: fist[counters]
    armband.on_tick = at_tick(40, lambda a: setattr(a, "health", replace(a.health, lead_off_p=off)))
    found = lines(monitor(tmp_path / "model.emg", "--json", seconds=2.5))
    after = [(one["label"], one["fault"], one["left_out"]) for one in found if one["lead_off"]]
    assert after[0] == (None, "lead_off", None)
    assert after[-1] == (("fist", None, 3) if carries_on else after[0])
    assert {fault for _, fault, _ in after} <= {None, "lead_off"}
