"""Only BrainFlow's synthetic board is ever opened."""

import sys

import numpy as np
import pytest

import edgeemg
from edgeemg.armband import link
from edgeemg.live.sources import brainflow, open_source
from tests.live.wearer import QUICK, assert_equal_to_predict, lines, record_and_train
from tests.support import cli

shim = pytest.importorskip("brainflow.board_shim")
BOARD = ("--port", "brainflow:synthetic", "--channels", "1-4")


def tap(monkeypatch, alter=lambda data, before: data):
    """The board's own data so far, and a way to spoil it."""
    taken, take = [], shim.BoardShim.get_board_data

    def tapped(board):
        taken.append(take(board))
        return alter(taken[-1], sum(data.shape[1] for data in taken[:-1]))

    monkeypatch.setattr(shim.BoardShim, "get_board_data", tapped)
    return taken


@pytest.mark.slow
def test_record_train_monitor_and_calibrate(tmp_path, monkeypatch):
    model = record_and_train(tmp_path, *BOARD)
    data = edgeemg.load(tmp_path / "mine")
    assert (data.channels, data.rate_hz, data.unit) == (4, 250, "uV")
    assert edgeemg.load_model(model).summary()["synthetic"]
    taken = tap(monkeypatch)
    found = lines(cli("monitor", model, *BOARD, "--seconds", 1.5, "--json"))
    assert_equal_to_predict(found, model, np.hstack(taken)[1:5].T, "uV")
    options = (*BOARD, *QUICK, "-o", tmp_path / "new.emg", "--json")
    digest = cli("calibrate", model, *options).json["digest"]
    assert edgeemg.load_model(tmp_path / "new.emg").digest.hex() == digest


@pytest.mark.slow
def test_a_lost_packet_is_a_gap_and_silence_is_an_error(monkeypatch):
    def spoil(data, before):
        numbers = before + np.arange(data.shape[1])
        return data[:, (numbers != 280) & (numbers < 300)]

    tap(monkeypatch, spoil)
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 3.0)
    outcome = cli("monitor", *BOARD, "--json")
    outcome.assert_refused("silent for 3 s")
    last = lines(outcome)[-1]
    assert (last["fault"], last["counter"] - last["overruns"]) == ("silent", 299)
    assert last["overruns"] >= 1


def test_settings_reach_brainflow():
    found = brainflow._parameters(shim, ["serial_port=COM3", " ip_port = 6677", "other_info=a=b"])
    assert (found.serial_port, found.ip_port, found.other_info) == ("COM3", 6677, "a=b")
    assert {
        brainflow._board(shim, name)[1] for name in ("CYTON_DAISY_BOARD", "cyton-daisy", "2")
    } == {2}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["brainflow:nonesuch"], ["no board 'nonesuch'", "cyton", "gforce_pro"]),
        (["brainflow:synthetic,colour=red"], ["no setting", "serial_port"]),
        (["brainflow:synthetic,timeout=soon"], ["whole number"]),
        (["brainflow:synthetic", "--rate", 1000], ["runs at 250 Hz"]),
        (["brainflow:synthetic", "--channels", "17"], ["16 EMG channels"]),
        (["brainflow:synthetic", "--baud", 9600], ["--baud"]),
    ],
)
def test_a_bad_address_is_refused(options, words):
    cli("monitor", "--port", *options).assert_refused(*words)


def test_a_board_that_does_not_open_says_how_to_name_its_port(monkeypatch):
    def fail(board):
        raise shim.BrainFlowError("unable to prepare streaming session", 2)

    monkeypatch.setattr(shim.BoardShim, "prepare_session", fail)
    cli("monitor", *BOARD).assert_refused("Cannot open", "serial_port=")


def test_without_its_package_it_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    with pytest.raises(edgeemg.InputError, match=r"\.\[brainflow\]"):
        open_source("brainflow:synthetic")
