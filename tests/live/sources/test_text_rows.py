import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgeemg.live.sources.text_rows import MAX_LINE_BYTES, Lines, Rows, learn

VALUES = np.random.default_rng(0).integers(-2000, 2000, (60, 2)) / 4
NONE = ("", "")
LAYOUTS = {
    "{0},{1}": (NONE, None),
    "{0}, {1}, ": (NONE, None),
    "{0:9.2f} {1:9.2f}": (NONE, None),
    "{0}\t{1}": (NONE, None),
    "{0:+e}|{1:+e}": (NONE, None),
    "{0};{1};": (NONE, None),
    '"{0},{1}"': (NONE, None),
    "[{0}, {1}]": (NONE, None),
    "({0}, {1})": (NONE, None),
    r"b'{0},{1}\r\n'": (NONE, None),
    "12:00:01.250 -> {0},{1}": (NONE, None),
    "{0},{1},{label}": (NONE, None),
    "{0} mV,{1} mV": (NONE, "mV"),
    "{0}µV {1}µV": (NONE, "uV"),
    "emg1:{0},emg2:{1}": (("emg1", "emg2"), None),
    "Sensor 1 = {0} V\tSensor 2 = {1} V": (("Sensor 1", "Sensor 2"), "V"),
    ">right:{0}\n>left:{1}": (("right", "left"), None),
}


def printed(form):
    labels = ["rest"] * 40 + ["fist"] * 20
    rows = (form.format(*row, label=label) for row, label in zip(VALUES, labels, strict=True))
    return "\n".join(rows).split("\n")


@pytest.mark.parametrize("form", LAYOUTS)
def test_each_layout_of_a_serial_log_is_read(form):
    lines = ["ets Jun  8 2016 00:22:57", "EMG logger v1.2, 2 channels", *printed(form)]
    layout = learn(lines)
    assert (layout.names, layout.units) == (LAYOUTS[form][0], (LAYOUTS[form][1],) * 2)
    values, breaks = Rows(layout).feed(lines)
    assert (values.tolist(), breaks) == (VALUES.tolist(), [])


def test_decimal_commas_are_not_more_columns():
    lines = [line.replace(".", ",") for line in printed("{0};{1}")]
    assert Rows(learn(lines)).feed(lines).values.tolist() == VALUES.tolist()


def test_lines_of_one_pair_each_give_the_same_rows_wherever_they_are_joined():
    lines = printed(">a1:{0}\n>a2:{1}")[1:]
    assert Rows(learn(lines)).feed(lines).values.tolist() == VALUES[1:].tolist()


@pytest.mark.parametrize(
    ("form", "above", "names"),
    [
        ("{0},{1}", "time,emg", ("time", "emg")),
        ("{0},{1}", "# left,right", ("left", "right")),
        ("{0}\t{1}", "EMG 1\tEMG 2", ("EMG 1", "EMG 2")),
        ("{0} {1}", "EMG ready", NONE),
        ("{0},{1}", "EMG logger, ready", NONE),
    ],
)
def test_a_header_names_the_columns_and_a_greeting_does_not(form, above, names):
    assert learn([above, *printed(form)]).names == names


@pytest.mark.parametrize(
    "bad",
    [
        "512",
        "512,",
        "5,1,2",
        "512,nan",
        "ovf,3",
        "#12,3",
        "51x2,3",
        "1.2.3,4",
        "5\ufffd,3",
        "ready",
    ],
)
def test_a_damaged_line_is_a_break_and_never_a_row(bad):
    lines = printed("{0},{1}")
    values, breaks = Rows(learn(lines)).feed([*lines[:9], bad, "# a remark", *lines[9:]])
    assert (values.tolist(), breaks) == (VALUES.tolist(), [9])


def test_one_more_line_of_a_pair_does_not_pass_for_passing_damage():
    rows = Rows(learn(printed(">a:{0}\n>b:{1}")))
    rows.feed(printed(">a:{0}\n>b:{1}\n>c:0"))
    assert rows.strangers == len(VALUES)


def test_swapped_names_or_another_unit_are_not_rows():
    rows = Rows(learn(printed("left:{0} mV,right:{1} mV")))
    assert not len(rows.feed(["right:1 mV,left:2 mV", "left:1 V,right:2 V"]).values)


@pytest.mark.parametrize("form", ["hello", "A{0}x B{1}x", "0x{0},0x{1}"])
def test_text_with_no_steady_shape_has_no_layout(form):
    assert learn([line.replace("-", "") for line in printed(form)]) is None


@given(st.lists(st.integers(0, 900), max_size=20), st.sampled_from(["\n", "\r\n", "\r"]))
def test_bytes_may_be_cut_anywhere(cuts, end):
    lines = printed("{0}µV,{1}µV")
    data, reader = (end.join(lines) + end).encode(), Lines()
    edges = [0, *sorted(cuts), len(data)]
    found = [
        line for i in range(len(cuts) + 1) for line in reader.feed(data[edges[i] : edges[i + 1]])
    ]
    assert list(filter(None, found)) == lines


def test_an_endless_line_is_neither_kept_nor_read():
    reader = Lines()
    assert not any(reader.feed(b"1" * MAX_LINE_BYTES) for _ in range(50))
    assert reader.feed(b"\n7\n") == ["\ufffd", "7"]
