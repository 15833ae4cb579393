from itertools import islice

import numpy as np
import pytest

import edgeemg
from edgeemg.armband import link
from edgeemg.live.sources import open_source, text
from edgeemg.loading.files.writing import RecordingFolder
from edgeemg.loading.options import ReadOptions
from tests import models
from tests.armband.scripted import ScriptedArmband
from tests.live.sketch import Sketch, plain
from tests.live.wearer import QUICK, Wearer, assert_equal_to_predict, lines, record_and_train
from tests.support import cli


@pytest.fixture
def sketch(monkeypatch, never_late):
    sketch = Sketch(monkeypatch, Wearer(monkeypatch))
    yield sketch
    sketch.unplug()


@pytest.fixture(scope="module")
def model_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.emg"
    models.model(channels=2, labels=("rest", "fist")).save(path)
    return path


def monitor(sketch, *options, seconds=60):
    return cli("monitor", "--port", sketch.port, "--rate", 1000, "--seconds", seconds, *options)


@pytest.mark.slow
def test_record_train_and_monitor(sketch, tmp_path):
    sketch.line = lambda frame, n: f"left:{frame[0]},right:{frame[1]}"
    model = record_and_train(tmp_path, "--port", sketch.port, "--rate", 1000)
    found = lines(monitor(sketch, model, "--json", seconds=1.6))
    assert set(assert_equal_to_predict(found, model, sketch.samples)) == {"rest", "fist"}
    assert found[0]["fault"] == "warming_up"


def test_a_given_rate_joins_a_folder_whose_rate_was_measured(sketch, tmp_path):
    RecordingFolder(tmp_path, 997.5, None).add(Wearer()(0, 50), "rest")
    plan = ("--gestures", "rest", "--reps", 1, "--hold", 0.1, "--countdown", 0, "--reaction", 0)
    outcome = cli("record", "--port", sketch.port, "--rate", 1000, "-o", tmp_path, *plan)
    assert outcome.status == 0, outcome.err
    data = edgeemg.load(tmp_path)
    assert (data.rate_hz, len(data.recordings)) == (997.5, 2)


def test_python_iterates_over_live_decisions_and_then_frees_the_port(sketch):
    for _ in range(2):
        found = edgeemg.monitor(models.model(channels=2), sketch.port, rate=1000)
        decided = list(islice((status for status in found if status.fault is None), 3))
        found.close()
        assert all(isinstance(one, edgeemg.Status) and one.confidence > 0 for one in decided)


def test_a_counter_column_is_no_channel_and_reveals_lost_lines(sketch):
    sketch.greeting = b"ready\r\nn,emg2 (mV),emg1 (mV),accX\r\n"
    sketch.line = lambda frame, n: None if 900 <= n < 903 else f"{n % 256},{plain(frame, n)},7"
    with open_source(sketch.port, None, ReadOptions(rate=1000)) as source:
        blocks = []
        while sum(len(block.samples) for block in blocks) < 1000:
            blocks.append(source.read(30))
    assert (source.channel_names, source.unit) == (("emg1", "emg2"), "mV")
    expected = np.delete(sketch.samples, [900, 901, 902], axis=0)[:1000, ::-1]
    assert np.array_equal(np.concatenate([block.samples for block in blocks])[:1000], expected)
    starts = np.cumsum([0, *(len(block.samples) for block in blocks)])
    assert (900, 3) in [(at, b.lost) for at, b in zip(starts, blocks, strict=False) if b.gap]


def test_the_clock_of_an_uneven_loop_is_no_channel(sketch):
    sketch.line = lambda frame, n: f"{1000 * n + n * n % 700} {frame[0]} {frame[1]}"
    with open_source(sketch.port, None, ReadOptions(rate=1000)) as source:
        assert np.array_equal(source.read(30).samples[0], sketch.samples[0])


def test_an_envelope_that_rises_while_the_port_opens_stays_a_channel():
    rows = np.arange(200.0)
    envelope = np.rint(300 + 2.3 * rows + 20 * np.sin(rows / 40))
    values = np.column_stack([np.floor(2.1 * rows), envelope, rows % 16 * 2, np.cos(rows)])
    assert list(text._clocks([""] * 4, values, 500)) == [0, 2]


def test_a_first_line_that_may_be_cut_off_is_never_a_sample(sketch):
    sketch.greeting = b"48,2048\r\n"
    with open_source(sketch.port, None, ReadOptions(rate=1000)) as source:
        assert np.array_equal(source.read(30).samples[0], sketch.samples[0])


def test_a_changed_column_count_withdraws_the_gesture(sketch, model_path):
    sketch.line = lambda frame, n: plain(frame + [0] * (n >= 1500), n)
    outcome = monitor(sketch, model_path, "--json")
    outcome.assert_refused("from 2 columns to 3")
    assert any(line["label"] for line in lines(outcome))
    late = [line for line in lines(outcome) if line["counter"] - line["overruns"] > 1500]
    assert not late
    assert (lines(outcome)[-1]["label"], lines(outcome)[-1]["fault"]) == (None, "silent")


@pytest.mark.slow
def test_silence_withdraws_the_gesture_and_then_ends(sketch, model_path, monkeypatch):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 3.0)
    sketch.pace = lambda seconds: min(1500, 1000 * seconds)
    outcome = monitor(sketch, model_path, "--json")
    outcome.assert_refused("silent for 3 s")
    *earlier, last = lines(outcome)
    assert any(line["label"] for line in earlier)
    assert (last["label"], last["fault"]) == (None, "silent")


@pytest.mark.slow
def test_another_rate_is_refused_before_any_decision(sketch, model_path):
    sketch.pace = lambda seconds: 500 * seconds
    outcome = monitor(sketch, model_path, "--json")
    outcome.assert_refused("runs at about", "rate of 1000 Hz", "--rate")
    assert float(outcome.err.split("about ")[-1].split()[0]) == pytest.approx(500, rel=0.1)
    assert not outcome.out


@pytest.mark.slow
@pytest.mark.parametrize("failure", ["port closed", "2 columns to 1", "runs at about"])
def test_finished_repetitions_outlast_a_failure(sketch, tmp_path, monkeypatch, failure):
    add = RecordingFolder.add

    def add_and_fail(*arguments):
        if failure == "port closed":
            sketch.unplug()
        elif failure == "2 columns to 1":
            sketch.line = lambda frame, n: str(frame[0])
        else:
            count = len(sketch.samples)
            sketch.pace = lambda seconds: count + 300 * (seconds - count / 1000)
        return add(*arguments)

    monkeypatch.setattr(RecordingFolder, "add", add_and_fail)
    timing = ("--hold", 0.6, "--countdown", 0, "--reaction", 0.1)
    outcome = cli("record", "--port", sketch.port, "--rate", 1000, "-o", tmp_path, *timing)
    outcome.assert_refused(failure, f"kept in {tmp_path}: 1.")
    assert sum(len(r.samples) for r in edgeemg.load(tmp_path).recordings) == 600


def test_a_model_of_other_channels_is_refused(sketch, model_path):
    monitor(sketch, model_path, "--channels", "2").assert_refused("1 channels", "takes 2")


@pytest.mark.parametrize(
    ("line", "words"),
    [(None, "sent nothing"), ("\x80\xf8" * 9, "Serial.begin"), ("hello", "no rows of numbers")],
)
@pytest.mark.slow
def test_a_port_without_rows_says_what_it_sent(sketch, monkeypatch, line, words):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 2.0)
    monkeypatch.setattr(text, "_OTHER_BAUDS", (9600,))
    sketch.greeting, sketch.line = b"", lambda frame, n: line
    monitor(sketch).assert_refused(words)


@pytest.mark.slow
@pytest.mark.parametrize("baud", [9600, 57600])
def test_a_slow_sketch_is_found_at_its_own_baud_rate(sketch, monkeypatch, baud):
    monkeypatch.setattr(text, "_BOOT_SECONDS", 0.5)
    sketch.pace = lambda seconds: 50 * seconds
    sketch.line = lambda frame, n: plain(frame, n) if sketch.is_read_at(baud) else "\0\x80" * 5
    outcome = cli("monitor", "--port", sketch.port, "--rate", 50, "--seconds", 0.5)
    assert f"--baud {baud}" in outcome.err
    assert "2 channels at 50 Hz" in outcome.out


def test_an_absent_port_is_named():
    cli("monitor", "--port", "/nowhere/tty", "--rate", 1000).assert_refused("does not exist")


def test_an_armband_is_found_even_with_a_rate(sketch, monkeypatch):
    monkeypatch.setattr(text, "_BOOT_SECONDS", 0.1)
    monkeypatch.setattr(link, "connect", lambda port, baud, **_: ScriptedArmband().link())
    sketch.greeting, sketch.line = b"", lambda frame, n: None
    assert lines(monitor(sketch, "--json", seconds=1))[-1]["label"] == "fist"
    cli("monitor", "--port", sketch.port, "--rate", 500).assert_refused("runs at 1000 Hz")


@pytest.mark.slow
def test_calibrate_writes_a_model_file(sketch, model_path, tmp_path):
    source, sketch.pace = ("--port", sketch.port), lambda seconds: 1100 * seconds  # resampled
    cli("calibrate", model_path, *source).assert_refused("-o MODEL2")
    timing = ("--hold", 0.4, "--countdown", 0, "--reaction", 0.1)
    found = cli(
        "calibrate", model_path, *source, *timing, "-o", tmp_path / "new.emg", "--json"
    ).json
    assert found["sent"] is False
    assert edgeemg.load_model(tmp_path / "new.emg").labels == edgeemg.load_model(model_path).labels
    assert (tmp_path / "new.emg").read_bytes() != model_path.read_bytes()


@pytest.mark.slow
def test_decisions_stop_at_a_change_of_rate_before_it_is_refused(sketch, model_path):
    sketch.pace = lambda seconds: 1000 * seconds - 500 * max(0, seconds - 2)
    outcome = monitor(sketch, model_path, "--json")
    outcome.assert_refused("runs at about")
    found = lines(outcome)
    decided = [line["counter"] for line in found if line["fault"] is None]
    assert [line["fault"] for line in found[-2:]] == ["gap", "silent"]
    assert decided[-1] < len(sketch.samples) - 250


@pytest.mark.slow
def test_named_channels_that_change_places_are_never_mixed_up(sketch, tmp_path):
    sketch.line = lambda frame, n: f"left:{frame[0]},right:{frame[1]}"
    source = ("--port", sketch.port, "--rate", 1000)
    model = record_and_train(tmp_path, *source)
    sketch.line = lambda frame, n: f"right:{frame[1]},left:{frame[0]}"
    monitor(sketch, model).assert_refused("another order", "--channels left,right")
    found = lines(monitor(sketch, model, "--channels", "left,right", "--json", seconds=1))
    assert_equal_to_predict(found, model, sketch.samples)
    assert cli("record", *source, "-o", tmp_path / "mine", "--gestures", "fist", *QUICK).status == 0
    left, right = edgeemg.load(tmp_path / "mine").recordings[-1].samples.std(axis=0)
    assert left > 5 * right


def test_a_column_left_out_mixed_units_and_an_envelope_are_remarked_on(sketch, model_path):
    sketch.line = lambda frame, n: f"{n} {frame[0]} uV {frame[1] / 1000} mV"
    said = " ".join(monitor(sketch, model_path, "--envelope", seconds=0.1).err.split())
    for words in ("Left out, as not EMG: column 1.", "units (mV, uV)", "gives an envelope"):
        assert words in said


@pytest.mark.slow
def test_a_sketch_needs_no_rate_and_is_opened_once(sketch, tmp_path):
    sketch.greeting, sketch.pace = b"left,right\r\n", lambda seconds: 960 * seconds
    model = record_and_train(tmp_path, "--port", sketch.port)
    data = edgeemg.load(tmp_path / "mine")
    assert (data.rate_hz, data.channel_names) == (
        pytest.approx(960, 0.01),
        ("EMG left", "EMG right"),
    )
    assert sketch.openings == 1
    sketch.pace = lambda seconds: 1100 * seconds
    outcome = cli("monitor", model, "--port", sketch.port, "--seconds", 4, "--json")
    assert "so it is resampled" in outcome.err
    assert {line["label"] for line in lines(outcome)} >= {"rest", "fist"}


@pytest.mark.slow
def test_a_saturated_line_is_named_when_it_opens_and_when_its_rate_moves(sketch):
    sketch.line = lambda frame, n: "51" if n < 1200 else "512"
    sketch.pace = lambda seconds: 240 * seconds - 48 * max(0, seconds - 5)
    outcome = cli("monitor", "--port", sketch.port, "--baud", 9600, "--seconds", 60)
    assert outcome.err.count("looks saturated") == 2
    outcome.assert_refused("runs at about 19", "9600 baud", "Serial.begin(), to 115200")


@pytest.mark.slow
def test_a_sketch_at_another_baud_rate_needs_no_option_at_all(sketch):
    sketch.pace = lambda seconds: 50 * seconds
    sketch.line = lambda frame, n: plain(frame, n) if sketch.is_read_at(9600) else "\0\x80" * 5
    with open_source(sketch.port) as source:
        assert (source.channels, source.rate_hz) == (2, pytest.approx(50, rel=0.02))
    assert sketch.openings == 1
