"""Wrong timestamps, and first bytes or units that look like something else."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from edgeemg import InputError, load
from tests.loading.made_up_files import noise, xdf, xdf_stream
from tests.loading.samples import EMG, SECONDS, lines, samples_of, save, spans_of, text

TIMES, SIGNAL = 500 + np.arange(600) / 100, noise(600, [20, 30])
CUES, NAMES = 500.0 + np.arange(6), ["rest", "fist"] * 3
ALTERNATING = [(100 * n, 100 * n + 100, name) for n, name in enumerate(NAMES)]


def labels_in_xdf(folder, times=TIMES, cues=CUES):
    streams = (
        xdf_stream(1, "arm", "EMG", 100, times, SIGNAL),
        xdf_stream(2, "cues", "Markers", 0, cues, NAMES),
    )
    return [span[:3] for span in spans_of(load(save(folder, xdf(*streams), "a.xdf")))]


def shifted(times, rows, by):
    times = times.copy()
    times[rows] += by
    return times


@pytest.mark.parametrize("rows", [250, 0, slice(250, 282)], ids=str)
def test_stray_stamps_leave_the_labels_in_place(tmp_path, caplog, rows):
    assert labels_in_xdf(tmp_path, shifted(TIMES, rows, 1e5)) == ALTERNATING
    assert "leaps away and back" in caplog.text


@pytest.mark.parametrize("by", [1e5, -400])
def test_no_labels_after_the_clock_has_leapt(tmp_path, caplog, by):
    labels = labels_in_xdf(tmp_path, shifted(TIMES, slice(250, None), by))
    assert labels == [*ALTERNATING[:2], (200, 250, "rest")]
    assert "leaps after sample 250" in caplog.text


def test_no_labels_around_a_stray_marker(tmp_path, caplog):
    assert labels_in_xdf(tmp_path, cues=shifted(CUES, 3, 1e5)) == ALTERNATING[:2] + ALTERNATING[4:]
    assert "the time of marker 4" in caplog.text


@pytest.mark.parametrize("by", [1e5, -500])
def test_a_stray_stamp_in_text(tmp_path, by):
    path = save(tmp_path, text("time (s),a,b", lines(shifted(TIMES, 250, by), SIGNAL)))
    cues = save(tmp_path, text("start (s),label", lines(CUES, NAMES)), "cues.csv")
    data = load(path, labels=cues)
    assert (data.rate_hz, [span[:3] for span in spans_of(data)]) == (100, ALTERNATING)


@pytest.mark.parametrize(
    ("start", "step", "rate"),
    [(4e8, 20_000, 50), (3.5e9, 500, 2000), (5e8, 5, 200), (7e11, 1e6, 1000), (1.7e9, 0.05, 20)],
)
def test_a_timer_is_not_unix_time(tmp_path, start, step, rate):
    path = save(tmp_path, text("emg,timestamp", lines(EMG[:, 0], start + step * np.arange(300))))
    assert load(path).rate_hz == pytest.approx(rate)


@pytest.mark.parametrize("pause", [0, 30])
def test_stretches_at_different_rates_are_named(tmp_path, caplog, pause):
    times = np.r_[np.arange(2000) / 160, 12.5 + pause + np.arange(1000) / 1600]
    path = save(tmp_path, text("time (s),emg", lines(times, noise(3000, [9]))))
    named = "line 2 to line 2001 at 160 Hz, line 2002 to line 3001 at 1600 Hz"
    with pytest.raises(InputError, match=named):
        load(path)
    assert [len(r.samples) for r in load(path, rate=160).recordings] == [2000, 1000]
    assert named in caplog.text


@pytest.mark.parametrize("packet", [1, 8, 100, 125])
def test_packets_and_pauses_are_one_rate(tmp_path, packet):
    times = np.arange(3000) // packet * packet / 1000 + 5 * (np.arange(3000) >= 1000)
    path = save(tmp_path, text("time (s),emg", lines(times, noise(3000, [9]))))
    assert load(path).rate_hz == pytest.approx(1000, rel=0.02)


@pytest.mark.parametrize("row", [0, 17])
def test_a_time_that_is_missing_in_json_is_named(tmp_path, row):
    records = [{"time": t, "emg": list(own)} for t, own in zip(SECONDS, EMG, strict=True)]
    records[row]["time"] = "n/a"
    with pytest.raises(InputError, match=f"'time' has 'n/a' at sample {row + 1}"):
        load(save(tmp_path, json.dumps(records), "a.json"))


@pytest.mark.parametrize("header", ["emg (uV.)", "emg\nuV.", "Unit: uV.\nemg"])
def test_a_unit_with_a_full_stop(tmp_path, header):
    assert load(save(tmp_path, text(header, lines(EMG[:, 0]))), rate=100).unit == "uV"


@pytest.mark.parametrize("first", [(-2, 0), (-2, 7), (-257, 7), (-29921, 7)], ids=str)
def test_samples_that_begin_like_a_mark(tmp_path, first):
    samples = noise(400, [4, 30, 9, 15]).astype("<i2")
    samples[0, :2] = first
    path = save(tmp_path, samples.tobytes(), "a.dat")
    with pytest.raises(InputError, match="--binary int16 --row-channels"):
        load(path)
    assert_array_equal(samples_of(load(path, rate=200, binary="int16", row_channels=4)), samples)


def test_real_utf16_is_not_called_binary(tmp_path):
    with pytest.raises(InputError, match="no table of numbers"):
        load(save(tmp_path, ("some notes\n" * 40).encode("utf-16"), "a.dat"))
