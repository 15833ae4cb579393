"""The preset `everyday` on the virtual armband: placement, a lost lead, quick calibration."""

import zlib
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench.armband.rig import Rig
from edgeemg.armband import protocol as p
from edgeemg.armband.calibration import fingerprint, stored_calibration
from edgeemg.armband.link import Link
from edgeemg.armband.verify import verify_port
from edgeemg.boards.catalogue import BOARDS
from edgeemg.data.dataset import Dataset
from edgeemg.model.model import load_model
from edgeemg.model.quick import quick_bytes
from edgeemg.studies.calibration.run import calibrate
from edgeemg.target import stimuli
from edgeemg.training.train import train
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.fault_injection import Fault, schedule
from edgeemg.virtual.simulator import Overheard, wearer_for
from edgeemg.virtual.verify import verify_board
from tests import models
from tests.firmware.images import FAMILIES, assert_reference_decisions, image
from tests.firmware.power_cuts import sweep
from tests.firmware.test_faults import TOLD, wearing
from tests.support import cli


def ring(channels=6, labels=models.LABELS, turn=0, **options):
    recordings = models.dataset(channels, 250, labels, **options).recordings
    return Dataset([replace(r, samples=np.roll(r.samples, turn, 1), ring=True) for r in recordings])


@cache
def everyday():
    return train(ring(seconds=2.0), "everyday")


def built(board=FAMILIES[0]):
    return image(board, everyday())


@pytest.mark.slow
def test_the_placement_outlives_a_gap_an_injection_and_a_self_test():
    model = everyday()
    rig = wearing(built(), ["turn:2"], 3.5, ("fist", "open"), TOLD | p.Streams.PROBABILITIES)
    last = rig.decisions()[-1]
    assert (model.labels[last.label], last.details.turn) == ("open", pytest.approx(8, abs=1))
    assert last.details.probabilities[last.raw_label] == last.confidence

    rig.armband.ads.wearer.cue("rest")  # which gives no evidence
    rig.run(0.5)
    turn = rig.decisions()[-1].details.turn
    rig.armband.ads.corrupt_frames = 1
    rig.run(0.1)
    counts = models.counts(model, 300)
    for _ in range(2):
        decisions = rig.inject(counts)
        assert_reference_decisions(decisions, model, counts)
        assert decisions[0].details.turn == 0
    assert rig.ask(p.SelfTest()).core == 0
    rig.streamed.clear()
    rig.run(0.5)
    assert {one.details.turn for one in rig.decisions()} == {turn}


@pytest.mark.parametrize("fault", ["rail", "lead-off"])
def test_it_carries_on_without_one_channel_but_not_without_two(fault):
    rig = wearing(built(), [f"{fault}:3@1.7", f"{fault}:5@2.6"], 2.55, ("fist",))
    last = rig.heard(p.DecisionMessage)[-1]
    assert (everyday().labels[last.label], last.fault, last.details.left_out) == ("fist", 0, 3)
    rig.run(0.35)
    assert rig.heard(p.DecisionMessage)[-1].label == -1
    assert rig.health().fault == {"rail": p.Fault.RAIL, "lead-off": p.Fault.LEAD_OFF}[fault]
    assert {one.label for one in rig.heard(p.DecisionMessage)} <= {last.label, -1}


@pytest.mark.slow
@pytest.mark.parametrize("board", BOARDS)
def test_each_board_runs_it_bit_for_bit(board, monkeypatch):
    hard = stimuli.hard_signals
    monkeypatch.setattr(stimuli, "hard_signals", lambda model: hard(model)[-1:])
    result = verify_board(everyday(), None, board)
    assert (result.failure, result.classes_missed) == (None, ())
    assert "probabilities" in result.stages


@pytest.mark.slow
def test_quick_calibration_prompts_once_and_is_kept(tmp_path, monkeypatch):
    armband = VirtualArmband(built(), wearer_for(built()))
    schedule([Fault.parse("turn:1")], armband, wearer_for(built()))
    cues, cue = [], armband.ads.wearer.cue
    armband.ads.wearer.cue = lambda label: (cues.append(label), cue(label))

    def connect(*_, **__):
        return Link(Overheard(armband), "bench", lambda: armband.seconds)

    for module in ("armband.link", "armband.verify", "live.sources.armband"):
        monkeypatch.setattr(f"edgeemg.{module}.connect", connect, raising=False)
    everyday().save(file := tmp_path / "m.emg")
    timing = ["--hold", 1.5, "--countdown", 0.2, "--reaction", 0.3]
    options = ["--port", "bench", "-o", tmp_path / "today.emg", *timing, "--json"]
    result = cli("calibrate", file, *options).json
    assert (result["method"], result["sent"]) == ("quick", True)
    assert result["turn"] == pytest.approx(1, abs=0.25)
    assert Counter(filter(None, cues)) == dict.fromkeys(models.LABELS, 1)

    armband.power_cycle()
    today = load_model(tmp_path / "today.emg")
    assert stored_calibration(connect()) == fingerprint(today)
    monkeypatch.setattr(stimuli, "hard_signals", lambda model: [])
    assert verify_port(today, None, "bench").failure is None
    assert cli("calibrate", file, "--port", "bench", "--restore").status == 0
    assert verify_port(everyday(), None, "bench").failure is None


@pytest.mark.slow
@pytest.mark.parametrize("board", FAMILIES)
def test_a_power_cut_at_every_flash_operation_leaves_the_old_or_the_new(board):
    labels = ("rest", "fist")
    model = train(models.dataset(2, 250, labels), "everyday")
    days = (models.dataset(2, 250, labels, reps=1, seed=seed) for seed in (1, 2, 3))
    older, old, new = (quick_bytes(calibrate(model, day, "quick").model) for day in days)
    rig = Rig(image(board, model), chip_id=None)
    for data in (older, old):
        rig.upload(len(data) // 4, 0, data)
    names = {(p.Stored.IN_USE, zlib.crc32(old)): "old", (p.Stored.IN_USE, zlib.crc32(new)): "new"}
    before = bytes(rig.armband.flash.memory)
    outcomes = sweep(rig, before, lambda: rig.upload(len(new) // 4, 0, new), (0.5, 1.0), names)
    erases = 5 if board == "nrf52840-dk" else 1
    assert outcomes == {"old": 2 * (erases + len(new) // 4 + 11) - 1, "new": 1}


def test_a_calibration_of_the_wrong_kind_or_size_is_refused():
    rig, digest = Rig(built(), chip_id=None), everyday().digest
    data = quick_bytes(calibrate(everyday(), ring(reps=1, seed=1), "quick").model)
    for size, shift in ((len(data) // 4, 12), (len(data) // 4 - 1, 0), (0, 0)):
        assert rig.ask(p.CalibrationBegin(digest, size, shift)).status == p.Status.BAD_ARGUMENT
