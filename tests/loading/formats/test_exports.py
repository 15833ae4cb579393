"""LabChart, BIOPAC, MegaWin and OpenBCI's SD card."""

import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from edgeemg import InputError, load
from tests.loading.made_up_exports import SD_FOOTER, acq, labchart_block, labchart_mat, sd_rows
from tests.loading.made_up_files import mat, noise
from tests.loading.samples import (
    COUNTS,
    EMG,
    LABELS,
    SECONDS,
    lines,
    samples_of,
    save,
    spans_of,
    text,
)

COMMENTS = {0: "#* rest", 100: "#2 wrist up, hard", 150: "#1 Event Marker", 200: "#1 x #* rest"}
MARKED = [(0, 100, "rest"), (100, 200, "wrist up, hard"), (200, 300, "rest")]
TWO_BLOCKS = labchart_block(EMG, COMMENTS) + labchart_block(-EMG, COMMENTS)


def marks_of(data):
    return [span[:3] for span in spans_of(data)]


def resaved(content, separator, decimal=".", quoting=csv.QUOTE_MINIMAL):
    """As a spreadsheet does, with every row as wide as the widest."""
    rows = [line.replace(".", decimal).split("\t") for line in content.splitlines()]
    width = max(map(len, rows))
    writer = csv.writer(stream := io.StringIO(), delimiter=separator, quoting=quoting)
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return stream.getvalue()


SAVED = {
    "as exported": TWO_BLOCKS,
    "a decimal comma": TWO_BLOCKS.replace(".", ","),
    "UTF-16": TWO_BLOCKS.replace("\n", "\r\n").encode("utf-16"),
    "a title and blank lines": "Forearm 2\n\n" + TWO_BLOCKS.replace("\nInterval", "\n\nInterval"),
    "commas": resaved(TWO_BLOCKS, ","),
    "semicolons": resaved(TWO_BLOCKS, ";", ","),
    "quotes": resaved(TWO_BLOCKS, ",", quoting=csv.QUOTE_ALL),
    "no space after the mark": TWO_BLOCKS.replace("#* ", "#*"),
    "a comment on its own line": TWO_BLOCKS.replace("\t#2 wrist up, hard ", "").replace(
        "\n0.1\t", "\n0.1\t#2 wrist up, hard\n0.1\t"
    ),
    "spaces": TWO_BLOCKS.replace("\t", "   "),
}


@pytest.mark.parametrize("way", SAVED)
def test_labchart_text_however_it_is_saved(tmp_path, way):
    data = load(save(tmp_path, SAVED[way], "a.txt"))
    assert_array_equal([r.samples for r in data.recordings], [EMG[:, :2], -EMG[:, :2]])
    assert (data.rate_hz, data.unit, data.channel_names) == (1000, "mV", ("EMG left", "EMG right"))
    assert marks_of(data) == 2 * MARKED
    assert [span[3] for span in spans_of(data)] == list("112324")


TIMES_OF_DAY = np.array([f"10:20:{second:06.3f}" for second in SECONDS])
PAST_A_MINUTE = np.array([f"1:{s - 60:06.3f}" if s >= 60 else f"{s:.3f}" for s in SECONDS + 59.8])
HEADERS = {
    "no time": {"clocks": []},
    "time and date": {"clocks": [TIMES_OF_DAY, np.repeat("3/15/2023", 300)]},
    "date and time": {"clocks": [np.repeat("15.03.2023", 300), SECONDS]},
    "minutes": {"clocks": [PAST_A_MINUTE]},
    "before a trigger": {"clocks": [(SECONDS - 0.1).round(3)]},
    "milliseconds": {"Interval": ["1 ms"], "clocks": []},
    "microseconds": {"Interval": ["1000 µs"], "clocks": []},
    "quoted titles": {"ChannelTitle": ['"EMG left"', '"EMG right"', '"Grip"']},
    "muscles": {"ChannelTitle": ["FCR", "ECR", "Grip"]},
    "converted": {"Range": ["2 V", "2 V", "2 V"], "UnitName": ["mV", "mV", "kg"]},
}


@pytest.mark.parametrize("header", HEADERS)
def test_labchart_headers(tmp_path, header):
    data = load(save(tmp_path, labchart_block(EMG, COMMENTS, **HEADERS[header]), "a.txt"))
    assert_array_equal(samples_of(data), EMG[:, :2])
    assert (data.rate_hz, data.unit, marks_of(data)) == (1000, "mV", MARKED)


def test_labchart_comments_without_a_header(tmp_path):
    data = load(save(tmp_path, labchart_block(EMG, COMMENTS).split("250\n", 1)[1], "a.txt"))
    assert_array_equal(samples_of(data), EMG)
    assert (data.rate_hz, marks_of(data)) == (1000, MARKED)


@pytest.mark.parametrize("empty", ["NaN", "", "*"])
def test_a_labchart_channel_that_is_switched_off(tmp_path, empty):
    cells = np.column_stack([EMG[:, :2].astype(str), np.repeat(empty, 300)])
    content = labchart_block(
        cells, COMMENTS, ChannelTitle=["EMG 1", "EMG 2", "EMG 3"], UnitName=None
    )
    assert_array_equal(samples_of(load(save(tmp_path, content, "a.txt"))), EMG[:, :2])


def test_a_labchart_block_of_another_setup_is_named_and_left_out(tmp_path, caplog):
    trial = labchart_block(EMG[:50], Interval=["0.01 s"], clocks=[])
    data = load(save(tmp_path, trial + labchart_block(EMG) * 2, "a.txt"))
    assert (len(data.recordings), data.rate_hz, data.labels) == (2, 1000, ())
    assert "left out block 1 (emg left at 100 Hz" in caplog.text


def test_rows_above_the_first_header_are_not_lost_in_silence(tmp_path, caplog):
    load(save(tmp_path, text(lines(EMG[:20], sep="\t")) + labchart_block(EMG), "a.txt"))
    assert "left out block 1" in caplog.text


def test_labchart_refusals_name_the_line(tmp_path):
    rows = TWO_BLOCKS.split("\n")
    rows[419] = "0.103\tNaN\t1.5\t2.5"
    with pytest.raises(InputError, match=r"block 2\), line 420: 'EMG left'"):
        load(save(tmp_path, "\n".join(rows), "a.txt"))
    with pytest.raises(InputError, match="line 9: ChannelTitle names 2 channels"):
        load(save(tmp_path, labchart_block(EMG, ChannelTitle=["a", "b"]), "a.txt"))


def test_labchart_mat(tmp_path):
    def block(sign):
        return [
            (sign * EMG[:, 0], 1000),
            None,
            (sign * EMG[:, 1], 1000),
            (EMG[:, 2].repeat(2), 2000),
        ]

    comments = [(1, 0, 1, "rest"), (1, 200, 1, "fist"), (1, 300, 2, "beat"), (3, 400, 1, "open")]
    blocks, titles = [block(1), [None] * 4, block(-1)], ["Biceps", "Off", "Triceps", "Grip"]
    path = save(tmp_path, labchart_mat(blocks, titles, list("VVVN"), comments), "a.mat")
    data = load(path)
    assert_array_equal([r.samples for r in data.recordings], [EMG[:, :2], -EMG[:, :2]])
    assert (data.rate_hz, data.unit, data.channel_names) == (1000, "V", ("Biceps", "Triceps"))
    assert marks_of(data) == [(0, 100, "rest"), (100, 300, "fist"), (200, 300, "open")]
    assert marks_of(load(path, channels="Grip"))[:2] == [(0, 200, "rest"), (200, 600, "fist")]


def test_labchart_mat_of_16_bit_numbers(tmp_path):
    counts = COUNTS[:, :2].astype(np.int16)
    scaling = {"scaleunits": [[1e-3], [2e-3]], "scaleoffset": [[-500.0], [32767.0]]}
    content = labchart_mat(
        [[(own, 200) for own in counts.T]], ["FCR", "ECR"], ["V", "V"], **scaling
    )
    right = (COUNTS[:, :2] + [-500, 32767]) * [1e-3, 2e-3]
    assert_allclose(samples_of(load(save(tmp_path, content, "a.mat"))), right)


def test_labchart_mat_that_points_outside_its_data(tmp_path):
    content = labchart_mat([[(EMG[:, 0], 200)]], ["a"], ["V"], dataend=301.0)
    with pytest.raises(InputError, match="point outside its data"):
        load(save(tmp_path, content, "a.mat"))


def test_simple_labchart_mat(tmp_path):
    block = {"data": EMG.T, "ticktimes": SECONDS, "titles": ["a", "b", "c"], "units": list("VVN")}
    block |= {"comtick": [1, 101], "comtext": ["rest", "fist"]}
    content = mat(**{f"{key}_block{n}": value for n in (1, 2) for key, value in block.items()})
    data = load(save(tmp_path, content, "a.mat"))
    assert_array_equal([r.samples for r in data.recordings], [EMG[:, :2]] * 2)
    assert (data.rate_hz, marks_of(data)) == (1000, [(0, 100, "rest"), (100, 300, "fist")] * 2)


@pytest.mark.parametrize("third", [("Dynamometer", "kg"), ("Integrated EMG", "mV-sec")])
def test_biopac_mat(tmp_path, third):
    about = {"labels": ["EMG a", "EMG b", third[0]], "units": ["mV", "mV", third[1]]}
    content = mat(data=EMG, isi=0.25, isi_units="ms", gesture=LABELS, **about)
    data = load(save(tmp_path, content, "a.mat"))
    assert_array_equal(samples_of(data), EMG[:, :2])
    assert (data.rate_hz, data.unit, data.labels) == (4000, "mV", ("fist", "rest"))


def test_megawin_mat(tmp_path):
    blocks = {f"datablock{n}": {"firstsampletime": 0.001, "data": n * EMG} for n in (10, 1, 2)}
    content = mat(sampfreq=500, sources=["Soleus", "TA", "VL"], units=["uV"] * 3, **blocks)
    data = load(save(tmp_path, content, "a.mat"))
    assert_array_equal([r.samples for r in data.recordings], [EMG, 2 * EMG, 10 * EMG])
    assert (data.rate_hz, data.unit, data.channel_names) == (500, "uV", ("Soleus", "TA", "VL"))


ACQ = acq(
    [("Grip", "kg", COUNTS[:, 2].repeat(2), 1), ("Flexor", "mV", COUNTS[:, 0], 2)],
    [(0, "Segment 1"), (100, "fist"), (200, "rest"), (400, "Segment 2"), (500, "fist")],
)


def test_acq(tmp_path):
    data = load(save(tmp_path, ACQ, "a.acq"))
    assert_array_equal(samples_of(data), COUNTS[:, :1] * 0.5 + 1)
    assert (data.rate_hz, data.unit, data.channel_names) == (500, "mV", ("Flexor",))
    assert marks_of(data) == [(50, 100, "fist"), (100, 200, "rest"), (50, 100, "fist")]


def test_a_spare_input_beside_the_emg_is_left_out(tmp_path):
    emg, spare = noise(300, [40, 10]).T
    content = acq([("EMG (30 - 500 Hz)", "mV", emg, 1), ("CH4 Input", "mV", spare + 900, 1)])
    assert load(save(tmp_path, content, "a.acq")).channel_names == ("EMG",)


def test_an_acq_beside_its_export_is_not_read_twice(tmp_path):
    save(tmp_path, ACQ, "a.acq")
    save(tmp_path, text("emg", map(str, COUNTS[:, 0])), "a.txt")
    assert len(load(tmp_path, rate=500).recordings) == 1


@pytest.mark.parametrize("content", [ACQ[:3000], ACQ[:100], b"no such file" * 400], ids=range(3))
def test_a_damaged_acq_is_not_called_bare_binary(tmp_path, content):
    with pytest.raises(InputError, match="damaged or is not a BIOPAC file"):
        load(save(tmp_path, content, "a.acq"))


def card_counts(channels):
    counts = noise(300, [40_000] * channels)
    counts[5, :2] = -(1 << 23), (1 << 23) - 1
    return counts


@pytest.mark.parametrize("channels", [8, 16])
@pytest.mark.parametrize("padding", [b"", b"\0" * 5000, b"\xff" * 5000], ids=["none", "00", "FF"])
def test_sd_card(tmp_path, channels, padding):
    rows = sd_rows(counts := card_counts(channels))
    # The board writes its footer when a block is full, even in the middle of a row.
    content = text("%STOP AT", "00001A2B", rows) + "2C,00001" + SD_FOOTER
    (recording,) = load(save(tmp_path, content.encode() + padding, "OBCI_0A.TXT")).recordings
    assert_array_equal(recording.samples, counts)
    assert (recording.rate_hz, recording.unit) == (500, None)


def test_sd_card_gaps(tmp_path):
    rows = sd_rows(card_counts(8))
    content = text(rows[:100], "%START AT", "00001A2B", "%STOP AT", "00002000", rows[100:200])
    data = load(save(tmp_path, content + text(rows[205:]), "a.txt"), rate=250)
    assert [len(recording.samples) for recording in data.recordings] == [100, 100, 95]


@pytest.mark.parametrize("separator", [";", "\t", ", ", " "])
def test_sd_card_resaved(tmp_path, separator):
    content = text("My arm", sd_rows(counts := card_counts(8))).replace(",", separator).lower()
    path = save(tmp_path, content.replace("\n", "\r\n").encode("utf-16"), "a.csv")
    assert_array_equal(samples_of(load(path, rate=250)), counts)


def test_a_spoilt_sd_row_is_refused(tmp_path):
    rows = sd_rows(card_counts(8))
    rows[41] = rows[41][:-6] + "1.00E+05"
    with pytest.raises(InputError, match="line 42 is not a row of an OpenBCI SD card"):
        load(save(tmp_path, text(rows), "a.txt"), rate=250)


@pytest.mark.parametrize("title", ["Kraft", "RMS Wade", "Channel 3"])
def test_a_slow_channel_in_volts_is_left_out_of_every_block(tmp_path, caplog, title):
    caplog.set_level("INFO", "edgeemg")
    force = 50 + 40 * np.sin(np.arange(300) / 90)
    header = {"ChannelTitle": ["Wade", "Schienbein", title], "UnitName": None}
    blocks = [labchart_block(np.c_[EMG[:, :2], own], **header) for own in (force, EMG[:, 2])]
    path = save(tmp_path, "".join(blocks), "a.txt")
    data = load(path)
    assert f"Left out the column '{title}'" in caplog.text
    assert (data.channel_names, len(data.recordings)) == (("Wade", "Schienbein"), 2)
    assert load(path, channels=f"Wade,{title}").channel_names == ("Wade", title)


@pytest.mark.parametrize("damage", [("Range=", "Rnge="), ("5.000 mV\t", "")])
def test_a_lost_range_is_reported(tmp_path, caplog, damage):
    path = save(tmp_path, labchart_block(EMG, UnitName=None).replace(*damage), "a.txt")
    assert load(path, unit="mV").unit == "mV" and "--unit" not in caplog.text
    assert load(path).unit is None and "Give it with --unit" in caplog.text
