"""Tests with a real liblsl. test_lsl.py runs them in a network namespace."""

import json
import subprocess
import threading
from contextlib import contextmanager

import numpy as np
import pytest

import edgeemg
from edgeemg.armband import link
from edgeemg.live.lsl_outlet import Outlets
from edgeemg.live.sources import lsl, open_source
from edgeemg.loading.options import ReadOptions
from tests import models
from tests.live.wearer import QUICK, Wearer, assert_equal_to_predict, lines, record_and_train
from tests.support import cli

_UP = json.loads(subprocess.check_output(["ip", "-json", "link", "show", "up"]))
if {interface["ifname"] for interface in _UP if interface} != {"lo"}:
    pytest.skip("liblsl would reach a real network", allow_module_level=True)

pylsl = pytest.importorskip("pylsl")
NAME = "Ann's band"
PORT = ("--port", f"lsl:{NAME}")


@contextmanager
def outlet(signal, stated_hz=1000, true_hz=1000, kept=lambda numbers: numbers >= 0, origin="a"):
    """Two EMG channels and a trigger, sent from when someone listens. Yields what was sent."""
    info = pylsl.StreamInfo(NAME, "EMG", 3, stated_hz, "float32", origin)
    info.set_channel_labels(["flexor", "extensor", "line"])
    info.set_channel_types(["EMG", "EMG", "TRG"])
    info.set_channel_units("microvolts")
    sent, stop = [], threading.Event()

    def send():
        stream = pylsl.StreamOutlet(info)
        while not stream.have_consumers() and not stop.wait(0.02):
            pass
        start, count = pylsl.local_clock(), 0
        while not stop.wait(0.005):
            due = int((pylsl.local_clock() - start) * true_hz)
            numbers = np.arange(count, due)
            keep = kept(numbers)
            if keep.any():
                sent.append(signal(count, due - count)[keep])
                frames = np.column_stack([sent[-1], 0 * numbers[keep]])
                stream.push_chunk(frames.tolist(), (start + numbers[keep] / true_hz).tolist())
            count = due

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    try:
        yield sent
    finally:
        stop.set()
        sender.join()


def test_record_train_and_monitor(tmp_path, monkeypatch, never_late):
    wearer = Wearer(monkeypatch)
    with outlet(wearer):
        model = record_and_train(tmp_path, *PORT)
    data = edgeemg.load(tmp_path / "mine")
    assert (data.channels, data.rate_hz, data.unit) == (2, 1000, "uV")
    with outlet(wearer, origin="b", kept=lambda n: (n < 900) | (n >= 903)) as sent:
        found = lines(cli("monitor", model, *PORT, "--seconds", 2, "--json"))
    assert set(assert_equal_to_predict(found, model, np.concatenate(sent))) == {"rest", "fist"}
    assert found[-1]["overruns"] >= 3
    assert "gap" in {line["fault"] for line in found}


def test_calibrate(tmp_path, monkeypatch):
    models.model(channels=2, labels=("rest", "fist")).save(tmp_path / "model.emg")
    with outlet(Wearer(monkeypatch)):
        options = (*PORT, *QUICK, "-o", tmp_path / "new.emg", "--json")
        found = cli("calibrate", tmp_path / "model.emg", *options).json
    assert found["accuracy_after"] > 0.9
    assert edgeemg.load_model(tmp_path / "new.emg").digest.hex() == found["digest"]


def test_a_silent_outlet_leaves_no_gesture(tmp_path, monkeypatch, never_late):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 3.0)
    models.model(channels=2).save(tmp_path / "model.emg")
    with outlet(Wearer(), kept=lambda numbers: numbers < 1200):
        outcome = cli("monitor", tmp_path / "model.emg", *PORT, "--json")
    outcome.assert_refused("silent for 3 s")
    *earlier, last = lines(outcome)
    assert any(line["label"] for line in earlier)
    assert (last["label"], last["fault"]) == (None, "silent")


def test_an_outlet_that_runs_at_another_rate_than_it_states():
    with outlet(Wearer(), true_hz=500):
        cli("monitor", *PORT, "--seconds", 30).assert_refused("runs at about", "rate of 1000 Hz")


def test_a_channel_of_nan_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 3.0)
    with outlet(lambda first, count: Wearer()(first, count) * [1, np.nan]):
        cli("monitor", *PORT).assert_refused("NaN", "--channels")


def test_a_name_that_is_absent_or_taken_twice_and_a_rate_that_is_not_stated(monkeypatch):
    monkeypatch.setattr(lsl, "_SEARCH_SECONDS", (2.0,))
    with outlet(Wearer(), stated_hz=0):
        cli("monitor", "--port", "lsl:other").assert_refused("no LSL stream called 'other'", NAME)
        with outlet(Wearer(), origin="b"):
            cli("monitor", *PORT).assert_refused("2 LSL streams", "source IDs")
            with open_source("lsl:a") as source:
                assert source.rate_hz == pytest.approx(1000, rel=0.01)


def test_what_monitor_publishes_has_stamps_that_only_rise():
    with outlet(Wearer()) as sent, open_source(PORT[1], None, ReadOptions()) as source:
        outlets = Outlets(source, source.channel_names)
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "edgeemg", timeout=30)[0])
        inlet.open_stream(30)
        samples, stamps = [], []
        while len(stamps) < 2000:
            outlets.push_block(source.read(30))
            for whole, part in zip((samples, stamps), inlet.pull_chunk(), strict=True):
                whole += part
    assert np.array_equal(samples, np.concatenate(sent)[: len(samples)])
    assert np.diff(stamps).min() > 0
