"""Only BrainFlow's synthetic and playback boards are ever opened."""

import sys
from unittest import mock

import numpy as np
import pytest

import edgeemg
from edgeemg.armband import link
from edgeemg.live.record import signal_troubles
from edgeemg.live.sources import brainflow, lsl, open_source, pace
from edgeemg.live.sources.brainflow_boards import GanglionPackets, rails_uv
from tests.live.wearer import QUICK, assert_equal_to_predict, lines, record_and_train
from tests.support import cli

shim = pytest.importorskip("brainflow.board_shim")
pytestmark = pytest.mark.usefixtures("never_late")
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


def pairs(numbers):
    return np.repeat(list(numbers), 2).tolist()


@pytest.mark.parametrize(
    "round_",
    [
        pairs(range(100)),
        pairs(range(100, 200)),
        [0, *pairs(range(1, 101))],
        [0, *pairs(range(101, 201))],
    ],
)
def test_each_packet_that_a_ganglion_drops_is_a_gap(round_):
    sent = np.array(round_ * 4, float)
    for start in range(0, 20, 3):
        assert GanglionPackets().losses(sent[start * 10 + start % 2 :]) == {}
    starts = np.flatnonzero(np.diff(sent, prepend=-1))
    for packet in range(150, 260):
        for dropped in (1, 3):
            first, stop = starts[packet], starts[packet + dropped]
            kept = np.delete(sent, range(first, stop))
            assert GanglionPackets().losses(kept) == {first: stop - first}


def played_back(tmp_path, board, counter, level=None):
    """BrainFlow's own playback of a synthetic recording from this board."""
    layout = shim.BoardShim.get_board_descr(shim.BoardIds[f"{board.upper()}_BOARD"].value)
    data = np.random.default_rng(0).normal(0, 50, (len(counter), layout["num_rows"]))
    data[:, layout["package_num_channel"]] = counter
    data[:, layout["timestamp_channel"]] = 1.7e9 + np.arange(len(data)) / layout["sampling_rate"]
    if level:
        data[:, layout["emg_channels"][1]] = level
    np.savetxt(tmp_path / "saved.csv", data, "%.6f", "\t")
    return f"brainflow:playback_file,master_board={board},file={tmp_path / 'saved.csv'}"


@pytest.fixture
def any_pace(monkeypatch):
    """Playback sleeps between samples, so it runs slow on a busy computer."""
    brainflow._library()
    monkeypatch.setattr(pace.RateMeter, "_off", lambda *_: False)
    monkeypatch.setattr(pace.Pauses, "feed", lambda self, time, blocks: blocks)
    monkeypatch.setattr(brainflow.BrainFlowSource, "_measure", lambda *_: True)


def test_a_played_back_ganglion_shows_its_loss(tmp_path, any_pace):
    counter = pairs(n for n in range(100, 200) if n != 140)
    with open_source(played_back(tmp_path, "ganglion", counter)) as source:
        frames = 0
        while not (block := source.read(30)).gap:
            frames += len(block.samples)
    assert (frames, block.lost) == (80, 2)


def test_a_gforce_has_no_unit_and_opens_only_on_windows(tmp_path, any_pace, caplog):
    with open_source(played_back(tmp_path, "gforce_pro", range(300))) as source:
        assert source.unit is None
    assert "counter is made on this computer" in caplog.text
    if sys.platform != "win32":
        with pytest.raises(edgeemg.InputError, match="only on Windows"):
            brainflow._check_usable("gforce_pro", None)


def test_a_railed_cyton_channel_is_called_that(tmp_path, any_pace):
    with open_source(played_back(tmp_path, "cyton", range(200), -187500.02)) as source:
        samples = source.read(30).samples
        while len(samples) < 60:  # enough to be called flat too
            samples = np.vstack([samples, source.read(30).samples])
        assert signal_troubles(source, samples) == [(2, "railed")]
    assert rails_uv("cyton", "x1040100X", [0])[1] == pytest.approx(562500, rel=0.002)
    assert rails_uv("cyton", "x1040100X", [0, 1]) is None


def test_commands_reach_the_board_between_its_reset_and_its_start(monkeypatch, any_pace):
    calls = []

    def overhear(name):
        call = getattr(shim.BoardShim, name)

        def overheard(board, *arguments):
            calls.append(arguments[0] if arguments else name)
            return "Failure: too few chars$$$" if arguments == ("x1",) else call(board, *arguments)

        monkeypatch.setattr(shim.BoardShim, name, overheard)

    for name in ("prepare_session", "config_board", "start_stream"):
        overhear(name)
    open_source("brainflow:synthetic,config=x1060100X,config=78").close()
    assert calls == ["prepare_session", "x1060100X", "78", "start_stream"]
    cli("monitor", "--port", "brainflow:synthetic,config=x1").assert_refused("too few chars")


def test_a_missing_playback_file_or_port_is_named(tmp_path):
    address = f"brainflow:playback_file,master_board=cyton,file={tmp_path / 'gone.csv'}"
    cli("monitor", "--port", address).assert_refused("gone.csv' does not exist")
    address = f"brainflow:cyton,serial_port={tmp_path / 'tty'}"
    cli("monitor", "--port", address).assert_refused("tty: it does not exist")


@pytest.mark.skipif(sys.platform != "linux", reason="the other systems' packages are whole")
def test_on_aarch64_the_missing_libraries_are_explained(monkeypatch):
    monkeypatch.setattr("platform.machine", lambda: "aarch64")
    monkeypatch.setattr(shim.BoardShim, "disable_board_logger", mock.Mock(side_effect=OSError()))
    cli("monitor", *BOARD).assert_refused("x86-64 only", "aarch64", "from its source")
    monkeypatch.setattr(lsl, "require", mock.Mock(side_effect=RuntimeError()))
    cli("monitor", "--port", "lsl:band").assert_refused("aarch64", "PYLSL_LIB")
