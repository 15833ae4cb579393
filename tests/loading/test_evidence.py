"""Values before names, evidence for labels, and advice that fits the files."""

import logging
import re
import shlex

import numpy as np
import pytest
from scipy.signal import lfilter

import edgeemg
from edgeemg.data.envelopes import looks_like_envelope
from edgeemg.loading.files.pattern_advice import label_option
from tests.loading.made_up_files import noise, npy
from tests.loading.samples import EMG, HEADERLESS, lines, save, save_all, spans_of, text
from tests.support import cli, real_data

ANGLE = (40 * np.sin(np.arange(300) / 90)).round(3)
FLAGS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 1]])
PATTERNS = ["rest", "thumb", "index", "index+little+thumb"]
EFFORT = 1 + np.sin(np.arange(3000) / 80)[:, None] * [1, -1]
BURSTS = noise(3000, 4 + 40 * EFFORT**2)


@pytest.fixture(autouse=True)
def notes(caplog):
    caplog.set_level(logging.INFO, "edgeemg")


@pytest.mark.parametrize("muscles", ["Zweiköpfiger,Wade", "腓腹筋,前脛骨筋", "TA,GM"])
@pytest.mark.parametrize("offset", [0, 2048])
def test_a_muscle_is_known_by_its_values(tmp_path, caplog, muscles, offset):
    path = save(tmp_path, text(f"{muscles},EMG 3,Knie", lines(EMG + offset, ANGLE)))
    assert edgeemg.load(path, rate=1000).channel_names == (*muscles.split(","), "EMG 3")
    assert caplog.text.count("Left out") == 1 and "'Knie'" in caplog.text
    caplog.clear()
    assert edgeemg.load(path, rate=1000, channels="1-3,Knie").channels == 4
    assert "Left out" not in caplog.text


def test_an_angle_is_left_out_where_no_name_says_emg(tmp_path):
    path = save(tmp_path, text("Wade,Knie,Schienbein", lines(EMG[:, 0], ANGLE, EMG[:, 1])))
    assert edgeemg.load(path, rate=1000).channel_names == ("Wade", "Schienbein")


@pytest.mark.parametrize("other", [EMG[:, 0] / 3, np.abs(EMG[:, 0]), EMG[:, 1] / 1000])
def test_a_copy_or_another_scale_is_no_muscle(tmp_path, other):
    path = save(tmp_path, text("emg,Ausgang", lines(EMG[:, 0], other)))
    assert edgeemg.load(path, rate=1000).channel_names == ("emg",)


def test_a_muscle_that_is_quiet_in_one_file_is_kept(tmp_path):
    for seed, level in enumerate([500, 500, 2]):
        save(tmp_path, text("EMG 1,Wade", lines(noise(300, [500, level], seed))), f"{seed}.csv")
    assert edgeemg.load(tmp_path, rate=1000).channels == 2


@pytest.mark.parametrize("rate", [50, 200, 1000])
@pytest.mark.parametrize(
    ("signal", "is_envelope"),
    [
        (40 + 150 * EFFORT + noise(3000, [10, 10]), True),
        (np.abs(BURSTS), True),
        (lfilter([0.1], [1, -0.9], np.abs(BURSTS), axis=0), True),
        (lfilter([0.05], [1, -0.95], 80 + 400 * (EFFORT > 1) + noise(3000, [30, 30]), 0), True),
        (BURSTS, False),
        (512 + BURSTS, False),
        (900 + BURSTS + 600 * np.sin(np.arange(3000) / 370)[:, None], False),
        (noise(3000, [9, 9]) + np.arange(3000)[:, None], False),
        (np.zeros((3000, 2)), False),
    ],
)
def test_an_envelope_is_told_from_raw_emg_on_an_offset(signal, is_envelope, rate):
    assert looks_like_envelope(edgeemg.Dataset.from_arrays(signal, rate)) == is_envelope


def test_inspect_and_train_both_name_the_option_for_an_envelope(tmp_path):
    signal = 40 + 150 * EFFORT + noise(3000, [10, 10])
    path = save(tmp_path, text("emg1,emg2,y", lines(signal.round(), EFFORT[:, 0])))
    data = path, "--rate", 50, "--value-column", "y"
    for command in (["inspect"], ["train", "-o", tmp_path / "m.emg", "--classifier", "ridge"]):
        assert cli(*command, *data).err.count("give --envelope") == 1
        assert "give --envelope" not in cli(*command, *data, "--envelope").err


@pytest.mark.parametrize(
    ("name", "is_envelope"),
    [
        ("ninapro_db1/S1_A1_E1.mat", True),
        ("formats/opensignals/SampleEMG.txt", False),
        ("formats/openbci_gui_emg", False),
        ("formats/mcu_12bit_timestamped", False),
    ],
)
def test_real_envelopes_and_offsets(name, is_envelope):
    assert looks_like_envelope(edgeemg.load(real_data(name))) == is_envelope


@pytest.mark.parametrize(
    ("folders", "are_labels"),
    [
        ("trial_1 trial_2", False),
        ("Versuch1 Versuch2", False),
        ("training trial_1", False),
        ("train test", False),
        ("2024-05-01 2024-05-02", False),
        ("male0 male1 female0", False),
        ("fist rest", True),
        ("gesture_1 gesture_2", True),
        ("0 1", True),
        ("rest pinch2", True),
        ("fist open pinch1 pinch2", True),
        ("rest pinch1 pinch2", True),
        ("2_fingers 3_fingers", True),
        ("5kg 10kg", True),
        ("trialA trialB", False),
    ],
)
def test_only_folders_that_name_classes_are_labels(tmp_path, folders, are_labels):
    save_all(tmp_path, {f"{folder}/a.csv": HEADERLESS for folder in folders.split()})
    assert set(edgeemg.load(tmp_path, rate=200).labels) == set(folders.split() * are_labels)


@pytest.mark.parametrize("name", ["day {}/R_0_C_{}.csv", "{}/it's class {}.csv"])
def test_the_pattern_advised_for_numbered_folders_gives_the_labels(tmp_path, caplog, name):
    save_all(tmp_path, {name.format(n, label): HEADERLESS for n in "12" for label in "47"})
    assert not edgeemg.load(tmp_path, rate=200).labels
    (pattern,) = shlex.split(re.search(r"as in --pattern (.*)\.\n", caplog.text)[1])
    data = edgeemg.load(tmp_path, rate=200, pattern=pattern)
    assert data.labels == ("4", "7") and len(data.recordings) == 4


@pytest.mark.parametrize("paths", ["a1.csv a2.csv", "a_x.csv b_y.csv", "a.csv b_c.csv", "a.csv"])
def test_no_pattern_is_advised_without_one_plain_label(paths):
    assert label_option(paths.split()) is None


@pytest.mark.parametrize("rows", [[0], [150], [299], [150, 151, 152]])
@pytest.mark.parametrize(("usual", "stray"), [(0, 41000), (0, 1), (0, -1), ("ok", "late")])
def test_a_stray_value_makes_no_labels(tmp_path, rows, usual, stray):
    column = [stray if row in rows else usual for row in range(300)]
    assert not edgeemg.load(save(tmp_path, text("a,b,c,d", lines(EMG, column))), rate=200).labels


@pytest.mark.parametrize("rounds", [1, 15])
@pytest.mark.parametrize("spelling", [[0, 1], ["False", "True"]])
@pytest.mark.parametrize("labels", [None, "prompt.csv"])
def test_flags_in_a_label_file_make_a_class_of_each_pattern(tmp_path, rounds, spelling, labels):
    flags, frames = np.array(spelling)[np.tile(FLAGS, (rounds, 1))], 75 // rounds
    prompts = text("time (ms),thumb,index,little", lines(5 * frames * np.arange(4 * rounds), flags))
    save_all(tmp_path, {"exg.csv": HEADERLESS, "prompt.csv": prompts})
    found = [span[:3] for span in spans_of(edgeemg.load(tmp_path, rate=200, labels=labels))]
    assert found == [(n * frames, (n + 1) * frames, own) for n, own in enumerate(PATTERNS * rounds)]


def test_flags_name_a_class_alike_in_any_order_and_over_a_row_of_units(tmp_path):
    prompts = "time,index,thumb\ns,-,-\n0,0,1\n0.5,1,1\n1,0,0\n"
    save_all(tmp_path, {"exg.csv": HEADERLESS, "prompt.csv": prompts})
    assert edgeemg.load(tmp_path, rate=200).labels == ("index+thumb", "rest", "thumb")


def test_a_named_label_is_not_merged_with_a_flag(tmp_path):
    prompts = text("time (s),good,label", lines([0, 0.5, 1], [1, 1, 0], [0, 1, 0]))
    save_all(tmp_path, {"exg.csv": HEADERLESS, "prompt.csv": prompts})
    assert [span[2] for span in spans_of(edgeemg.load(tmp_path, rate=200))] == ["0", "1", "0"]


def test_no_file_takes_its_own_flag_for_the_labels(tmp_path, caplog):
    for n in (1, 2):
        flags = np.repeat(FLAGS[[0, n]], 150, axis=0)
        save(tmp_path, text("a,b,c,thumb,index,little", lines(EMG + n, flags)), f"{n}.csv")
    assert not edgeemg.load(tmp_path, rate=200).labels
    assert "--label-column thumb,index,little" in caplog.text
    data = edgeemg.load(tmp_path, rate=200, label_column="thumb,index,little")
    assert data.labels == ("index", "rest", "thumb") and data.channels == 3
    with pytest.raises(edgeemg.InputError, match=r"'a' .* more than 0 and 1"):
        edgeemg.load(tmp_path, rate=200, label_column="thumb,a")


@pytest.mark.parametrize(
    "cues",
    [
        "start,end,label\n0 s,0.5 s,rest\n0.5 s,1 s,fist\n",
        "start,end,label\n0,500ms,rest\n0.5sec,1000 ms,fist\n",
        "start (ms),end,label\n0,0.5 s,rest\n500,1 s,fist\n",
        "start;duration;label\n0 s;0,5 s;rest\n0,5 s;0,5 s;fist\n",
        "0 s,0.5 s,rest\n0.5 s,1 s,fist\n",
        "label,duration\nrest,500 ms\nfist,0.5 seconds\n",
    ],
)
def test_times_may_carry_their_unit(tmp_path, cues):
    save_all(tmp_path, {"emg.csv": HEADERLESS, "key.csv": cues})
    data = edgeemg.load(tmp_path / "emg.csv", rate=200, labels="key.csv")
    assert spans_of(data) == [(0, 100, "rest", "1"), (100, 200, "fist", "1")]


@pytest.mark.parametrize("cell", ["1 beat", "1", "1,000 ms"])
@pytest.mark.parametrize("column", ["end", "duration"])
def test_a_time_that_cannot_be_read_is_named(tmp_path, cell, column):
    cues = f"start;{column};label\n0 s;0.5 s;rest\n0.5 s;{cell};fist\n"
    save_all(tmp_path, {"emg.csv": HEADERLESS, "key.csv": cues})
    with pytest.raises(edgeemg.InputError, match=f"label 2: '{column}' has '{cell}'"):
        edgeemg.load(tmp_path / "emg.csv", rate=200, labels="key.csv")


@pytest.mark.parametrize(("rate", "mains"), [(500, 50), (600, 60), (1000, 50), (500, 60)])
def test_hum_is_not_taken_for_channels_that_take_turns(tmp_path, rate, mains):
    phases = np.random.default_rng(0).normal(0, 1, (30, 1))
    trials = noise(30, [10] * rate) + 25 * np.sin(
        2 * np.pi * mains * np.arange(rate) / rate + phases
    )
    data = edgeemg.load(save(tmp_path, npy(trials), "a.npy"), rate=rate, rows="trials")
    assert [one.samples.shape for one in data.recordings] == [(rate, 1)] * 30


def test_channels_that_take_turns_are_still_found_at_the_period_of_hum(tmp_path):
    trials = noise(3000, [5, 40, 15, 90]).reshape(30, -1)
    assert edgeemg.load(save(tmp_path, npy(trials), "a.npy"), rate=200, rows="trials").channels == 4


def test_advised_channels_are_those_that_the_file_has(tmp_path):
    ragged = save(tmp_path, text(lines(EMG[:99]), "1", lines(EMG[100:])), "ragged.csv")
    cli("inspect", ragged, "--rate", 200).assert_refused("as in --channels 1.")
    for code in (4, 7):
        slow = np.outer(ANGLE, [1, 2, 3]) / 100
        save(tmp_path / "takes", text(lines([code] * 300, EMG + code, slow)), f"{code}.csv")
    command = "inspect", tmp_path / "takes", "--rate", 200
    advice = shlex.split(re.search(r"give (--channels .*)\.\n", cli(*command).err)[1])
    found = cli(*command, *advice, "--json").json
    assert (found["channels"], found["labels"]) == (6, ["4", "7"])


@pytest.mark.parametrize(("offset", "level"), [(0, 2500), (512, 1000), (0, -900)])
def test_jitter_on_an_offset_is_no_muscle_but_bursts_on_one_are(tmp_path, caplog, offset, level):
    rows = lines(offset + BURSTS[:, 0], level + noise(3000, [8], 1), level + BURSTS[:, 1])
    path = save(tmp_path, text("EMG 1,Input 3,Wade", rows))
    assert edgeemg.load(path, rate=1000).channel_names == ("EMG 1", "Wade")
    assert "Left out the column 'Input 3'" in caplog.text and "Took Wade as EMG" in caplog.text


def test_values_are_compared_in_one_unit(tmp_path):
    rows = lines(EMG[:, 0] / 1000, EMG[:, 1:])
    path = save(tmp_path, text("EMG 1 (mV),Wade (uV),audio (uV)", rows))
    assert edgeemg.load(path, rate=1000).channel_names == ("EMG 1", "Wade")


def test_a_dead_channel_is_no_flag(tmp_path):
    dead, grip = [0] * 300, np.arange(300) // 100 % 2
    path = save(tmp_path, text("TA,GM,SOL,grip", lines(EMG[:, 0], dead, EMG[:, 1], grip)))
    data = edgeemg.load(path, rate=200)
    assert (data.channel_names, data.labels) == (("TA", "GM", "SOL"), ("0", "1"))
    path = save(tmp_path, text("a,b,c,d,e", lines(EMG, dead, dead)))
    assert edgeemg.load(path, rate=200).channels == 5


def test_one_hot_columns_are_labels_only_together(tmp_path, caplog):
    flags = np.repeat(FLAGS[:3, :2], 100, axis=0)
    path = save(tmp_path, text("a,b,c,gesture_fist,gesture_open", lines(EMG, flags)))
    assert not edgeemg.load(path, rate=200).labels
    advised = re.search(r"--label-column (\S+) makes", caplog.text)[1]
    assert len(edgeemg.load(path, rate=200, label_column=advised).labels) == 3
    path = save(tmp_path, text("a,b,c,label_true,label_pred", lines(EMG, flags[:, [0, 0]])))
    assert edgeemg.load(path, rate=200).labels == ("0", "1")


def test_a_slow_envelope_is_no_motion_sensor(tmp_path):
    path = save(tmp_path, text("Wade,TA,GM", lines(ANGLE + 50, np.abs(EMG[:, :2]))))
    assert edgeemg.load(path, rate=200, envelope=True).channels == 3


@pytest.mark.parametrize("command", ["sweep", "tune", "select"])
def test_studies_warn_of_an_envelope_and_advise_no_split_that_is_refused(tmp_path, command):
    for n, own in enumerate(np.split(40 + 150 * EFFORT + noise(3000, [10, 10]), 10)):
        save(tmp_path / "data", text(lines(own.round())), f"{n}.csv")
    data = tmp_path / "data", "--rate", 200, "--pattern", "{label}.csv"
    data += ("-o", tmp_path / "out") * (command != "select")
    told = cli(command, *data).err
    assert told.count("give --envelope") == 1 and "repetition" in told and "last=" not in told
