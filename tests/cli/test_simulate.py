import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import protocol
from edgeemg.armband.link import connect
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.virtual.fault_injection import Fault, schedule
from edgeemg.virtual.simulator import Overheard, wearer_for
from edgeemg.virtual.wearer import Wearer
from tests import models
from tests.firmware.images import image, recorder, small_model
from tests.support import cli

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


def test_hosts_come_and_go_and_the_link_is_tidied(tmp_path, no_boot_loader):
    link, file = tmp_path / "armband", recorder().save(tmp_path)[1]
    options = ["--link", link, "--fault", "ads1299", "--json"]
    command = [sys.executable, "-m", "edgeemg", "simulate", file, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            port = json.loads(process.stdout.readline())["port"]
            for name in (port, str(link)):
                with connect(name) as armband:
                    assert armband.identity.virtual
                    assert armband.health().front_end == protocol.FrontEndState.ADS1299
        finally:
            process.terminate()
    assert process.returncode == 0
    assert not link.is_symlink()


def test_ctrl_c_gets_out_of_the_emulator_and_leaves_it_whole():
    rig = Rig(recorder())
    rig.run(START_SECONDS)
    earlier = signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        for _ in range(20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.003)
                rig.run(5)
    finally:
        signal.signal(signal.SIGALRM, earlier)
        signal.signal(signal.SIGINT, usual)
    assert rig.health().overruns == 0


def test_options_for_data_are_warned_of_when_there_is_none(tmp_path):
    small_model().save(model := tmp_path / "model.emg")
    brief = ("--board", "nrf52840-dk", "--seconds", 0.01)
    for command in (("simulate", "--rate", 1000, *brief), ("simulate", model, *brief)):
        assert "no DATA" not in cli(*command).err
        assert "no DATA for --channels to" in cli(*command, "--channels", "1-3").err
    for command in ("verify", "profile"):
        assert "no DATA for --where to" in cli(command, model, "--where", "rep=1").err


def test_bad_input_is_refused_and_no_file_is_lost(tmp_path):
    file, mine = recorder().save(tmp_path)[0], tmp_path / "notes.txt"
    mine.write_text("mine")
    for options, words in (
        (["--link", mine], "already exists"),
        (["--link", tmp_path / "absent" / "port"], "absent"),
        (["--flash", mine], "not the flash"),
        (["--fault", "lead-off@5-2"], "lead-off@2-5"),
        (["--baud", 9600], "already built"),
        (["--board", "nucleo-f411re"], "built for the nrf52840-dk"),
        (["--seconds", 0], "above 0"),
    ):
        cli("simulate", file, "--seconds", 0.01, *options).assert_refused(words)
    assert mine.read_text() == "mine"
    cli("simulate", "--rate", 1000).assert_refused("--board")


def test_data_can_follow_a_model_an_image_or_a_rate(tmp_path):
    model, data = tmp_path / "model.emg", tmp_path / "data.csv"
    small_model().save(model)
    np.savetxt(data, models.counts(small_model()), "%d", ",")
    image().save(tmp_path / "built")
    board = ["--board", "nrf52840-dk"]
    for source in ([model, *board], [tmp_path / "built"], ["--rate", 1000, *board]):
        result = cli("simulate", *source, data, "--seconds", 0.02, "--json").json
        assert (result["channels"], result["rate_hz"], result["synthetic"]) == (2, 1000, False)


def test_a_fault_lasts_as_long_as_asked():
    rig = Rig(recorder(rate_hz=250, channels=3))
    schedule([Fault.parse("lead-off@1.25-1.35")], rig.armband, Wearer())
    seen = []
    for _ in range(3):
        rig.run(0.1 if seen else START_SECONDS)
        seen.append(rig.health().lead_off)
    assert seen == [0, 1, 0]


@pytest.mark.parametrize("replay", [False, True])
def test_the_wearer_makes_the_gesture_that_is_cued(replay):
    rig = Rig(image(), wearer_for(image(), models.dataset(2) if replay else None))
    rig.armband = Overheard(rig.armband)
    rig.tell(protocol.SetStreams(protocol.Streams.DECISIONS))
    rig.run(START_SECONDS)
    for label in ("fist", "rest"):
        rig.tell(protocol.Cue(label.encode()))
        rig.run(0.5)
        assert small_model().labels[rig.decisions()[-1].label] == label


def test_data_is_replayed_at_the_models_scale_or_refused():
    data = models.dataset(2)
    first = data.recordings[0]
    in_microvolts = Dataset([replace(first, samples=first.samples * 0.04768372, unit="uV")])
    np.testing.assert_array_equal(wearer_for(image(), in_microvolts).read(100), first.samples[:100])
    with pytest.raises(InputError, match="2 channels at 1000 Hz, but the firmware takes 8"):
        wearer_for(recorder(), data)


def test_without_pseudo_terminals_it_refuses_before_building(monkeypatch):
    monkeypatch.delattr("os.openpty", raising=False)
    cli("simulate", "absent.emg", "--board", "nrf52840-dk").assert_refused("pseudo-terminal", "WSL")
