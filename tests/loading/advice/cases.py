"""One case for each message that names an option: what brings it on, and where its advice leads."""

from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

from tests.loading.made_up_exports import labchart_block
from tests.loading.made_up_files import mat, noise, npy, npz, xdf, xdf_stream
from tests.loading.samples import COUNTS, EMG, HEADERLESS, LABELS, SECONDS, lines, text
from tests.loading.test_rows import BAND, features


@dataclass
class Case:
    says: str  # a part of one message, as it stands in the source
    files: dict  # written to the folder `data`
    then: str  # the options that the message advises; they override those of `first`
    right: dict  # of what the command then prints with --json
    first: str = "--rate 200"
    command: str = "inspect data"
    model: dict = field(default_factory=dict)  # files to train m.emg on, beforehand
    model_options: str = "--rate 200"
    without: str = ""  # an option of `first` that the message advises against


def csv(header, *columns):
    return {"a.csv": text(header or [], lines(*columns))}


def numbered(contents, name="{}.csv"):
    return {name.format(number): content for number, content in enumerate(contents, 1)}


ROW = np.arange(300)
CODES, OTHER = np.repeat([0, 1, 0], 100), np.repeat([4, 7], 150)
REST_FIST, FOUR_SEVEN = {"labels": ["fist", "rest"]}, {"labels": ["4", "7"]}
SMOOTH = np.sin(np.outer(ROW, [0.02, 0.03, 0.05])).round(4)
PLAIN = {"a.csv": HEADERLESS}
LONG = np.tile(COUNTS, (12, 1))
WIDE = noise(3, [50] * 1100)
TRIALS = lfilter([1], [1, -0.8], noise(40, [50] * 40)).round()
PROMPTS = "start (s),label\n0,rest\n0.5,fist\n"

TAKES = np.repeat(["rest", "fist"] * 3, 200)
LEVELS = np.where(TAKES[:, None] == "rest", 5, [90, 20])
MOVING = noise(1200, LEVELS)
GESTURES = csv("ch1,ch2,label", MOVING, TAKES)
STATES = csv("ch1,ch2,state", MOVING, 1 * (TAKES == "fist"))
FORCE = LEVELS[:, 0] + np.arange(1200) % 7
EFFORT = csv("ch1,ch2,force", MOVING, FORCE)
TRAIN = "train data -o out.emg --config hudgins"
REGRESS, EVALUATE = "train data -o out.emg --config proportional", "evaluate m.emg data"
GOOD = {"accuracy": lambda accuracy: accuracy > 0.9}
FORCES = {"values": lambda values: list(values) == ["force"]}
UNMARKED = np.repeat([0, 1, 0, 2, 0, 3] * 2, 100)
BAND_STREAM = xdf_stream(1, "left", "EMG", 1000, SECONDS, EMG)


def edf(**signals):
    import edfio

    return edfio.Edf(
        [
            edfio.EdfSignal(EMG[:rate, 0], rate, label=name, physical_dimension="uV")
            for name, rate in signals.items()
        ]
    ).to_bytes()


def toml(**folders):
    return {
        f"{name}/{file}": content
        for seed, (name, settings) in enumerate(folders.items())
        for file, content in (
            ("dataset.toml", settings),
            ("a.csv", text("ch1,ch2,ch3,label", lines(EMG + seed, LABELS))),
        )
    }


# fmt: off
LABELLING = [
    Case("is not EMG. --label-column takes labels from one",
         numbered(text(lines(EMG + n, [n] * 300, [4 + 3 * n] * 300)) for n in (0, 1)),
         "--label-column 5", {"channels": 3, **FOUR_SEVEN}),
    Case("Took the labels from '{}': {}. --label-column",
         csv("ch1,ch2,ch3,step,state", EMG, CODES, OTHER), "--label-column state", FOUR_SEVEN),
    Case("Give --label-column a number from 1", csv("", EMG, OTHER), "--label-column 4", FOUR_SEVEN,
         "--rate 200 --label-column y"),
    Case("could hold the labels, so none", csv("", EMG, CODES, OTHER), "--label-column 5",
         {"channels": 3, **FOUR_SEVEN}),
    Case("', not from ", csv("a,b,c,label,class", EMG, CODES, OTHER), "--label-column class",
         FOUR_SEVEN),
    Case("has labels of its own", csv("a,b,c,label", EMG, LABELS), "--label-column label",
         REST_FIST, "--rate 200 --pattern {label}.csv"),
    Case("Choose the right column with",
         csv("ch1,label,state", LONG[:, 0], range(3600), [4] * 3600),
         "--label-column state", {"labels": ["4"]}),
    Case("Check --pattern and --label-column",
         numbered(text("ch1,label,state", lines(LONG[:600, 0], range(n, n + 600), [4] * 600))
                  for n in (0, 600)), "--label-column state", {"labels": ["4"]}),
    Case("Took each file's label from its folder",
         {"ann/fist.csv": HEADERLESS, "bo/rest.csv": text(lines(COUNTS))},
         "--pattern {subject}/{label}.csv", REST_FIST),
    Case("look like trials, days or people",
         {"s1/fist.csv": HEADERLESS, "s2/rest.csv": text(lines(COUNTS))},
         "--pattern s*/{label}.csv", REST_FIST),
    Case("has several columns of flags", csv("ch1,ch2,ch3,thumb,index", EMG, CODES, 1 - CODES),
         "--label-column thumb,index", {"labels": ["index", "thumb"]}),
    Case("could hold the labels. Choose one, as in",
         {**PLAIN, "cues.csv": "time (s),side,grip\n0,2,4\n0.5,2,7\n1,3,4\n"},
         "--labels data/cues.csv --label-column grip", FOUR_SEVEN),
    Case("No labels. --label-column", STATES, "--label-column state", {"labels": ["0", "1"]}),
    Case("seems to hold labels",
         {**numbered([HEADERLESS, text(lines(COUNTS))]), "cues.csv": PROMPTS},
         "--labels cues.csv", {"recordings": 2, **REST_FIST}),
    Case("--labels takes a path from here", {**PLAIN, "key.csv": PROMPTS}, "--labels data/key.csv",
         REST_FIST, "--rate 200 --labels no.csv"),
    Case("--labels names another file",
         {**PLAIN, "a_labels.npy": npy(CODES), "better/key.csv": PROMPTS},
         "--labels better/key.csv", REST_FIST),
    Case("--labels has the unknown tag", {**PLAIN, "a.key": PROMPTS}, "--labels {name}.key",
         REST_FIST, "--rate 200 --labels {file}.key"),
    Case("With --labels, --label-column", {**PLAIN, "key.csv": "time,a,b\n0,x,4\n1,y,7\n"},
         "--label-column b", FOUR_SEVEN, "--rate 200 --labels key.csv --label-column c"),
    Case("Name the stream of labels",
         {"a.xdf": xdf(BAND_STREAM, xdf_stream(2, "keys", "Markers", 0, [0], ["q"]),
                       xdf_stream(3, "cues", "Markers", 0, [0, 0.1], ["rest", "fist"]))},
         "--label-column cues", REST_FIST, ""),
    Case(". Give --label-column.",
         {"a_emg.edf": lambda: edf(EMG=200), "a_events.tsv": "onset\tduration\tgrip\n0\t1\tfist\n"},
         "--label-column grip", {"labels": ["fist"]}, ""),
    Case("Labels cannot be shifted", GESTURES, "--label-shift-ms 100", {"label_lag_ms": -100},
         "--rate 200 --label-shift-ms 1e9"),
    Case("moves the labels to the movement", csv("ch1,ch2,label", MOVING[:-80], TAKES[80:]),
         "--label-shift-ms 400", {"label_lag_ms": 0, "warnings": []}),
    Case("If 0 only means unmarked",
         csv("ch1,ch2,class", noise(1200, np.array([[40, 40], [4, 4], [90, 9], [9, 90]])[UNMARKED]),
             UNMARKED), "--where label!=0", {"labels": ["1", "2", "3"], "warnings": []}),
]

CHANNELS = [
    Case("they change as slowly as a motion sensor", csv("", EMG, SMOOTH), "--channels 1-6",
         {"channels": 6}),
    Case("--channels asks for", csv("time,a,b,c", SECONDS, EMG), "--channels 1-3", {"channels": 3},
         "--channels 2-4"),
    Case("Give --channels numbers such as", csv("a,b,c", EMG), "--channels b",
         {"channel_names": ["b"]}, "--rate 200 --channels d"),
    Case("names a channel twice", PLAIN, "--channels 1-2", {"channels": 2},
         "--rate 200 --channels 1,1-2"),
    Case("has no column that looks like EMG", csv("ecg1,ecg2,ecg3", EMG), "--channels ecg2",
         {"channel_names": ["ecg2"]}),
    Case("--channels can name it", csv("emg1,emg2,thenar", EMG[:, :2], SMOOTH[:, 0]),
         "--channels 1-2,thenar", {"channels": 3}),
    Case("--channels chooses others", csv("emg1,emg2,thenar", EMG), "--channels 1-2",
         {"channel_names": ["emg1", "emg2"]}),
    Case("with a unit for each channel", {"a.txt": labchart_block(EMG, Range=None, UnitName=None)},
         "--unit mV", {"unit": "mV"}, ""),
    Case("looks like an envelope", csv("a,b,c", 300 + 200 * SMOOTH), "--envelope",
         {"envelope": True, "warnings": []}, "--rate 50"),
    Case("use the columns before those, as in",
         {"a.csv": text(lines(EMG[:99]), "1,2", lines(EMG[100:]))},
         "--channels 1-2", {"channels": 2, "samples": 300}),
    Case("with the columns before those keeps them",
         {"a.csv": text(r[:7] if n % 160 == 50 else r for n, r in enumerate(lines(LONG)))},
         "--channels 1-2", {"samples": 3600, "gaps": 0}),
    Case("so their rates differ", {"a.edf": lambda: edf(EMG1=200, EMG2=100)}, "--channels 1",
         {"rate_hz": 200, "samples": 200}, ""),
    Case("has channels at different rates", {"a.edf": lambda: edf(EMG1=200, EMG2=199)},
         "--channels 2", {"rate_hz": 199}, ""),
    Case("remove that row, or leave the column out", {"a.csv": HEADERLESS + "1,2,x\n" + HEADERLESS},
         "--channels 1-2", {"samples": 601}),
    Case("Remove or fill in such samples", {"a.csv": HEADERLESS + "1,2,1e31\n" + HEADERLESS},
         "--channels 1-2", {"samples": 601}),
    Case("If it is another kind of sensor", csv("", EMG, SMOOTH[:, 0]), "--channels 1-3",
         {"channels": 3, "warnings": []}),
    Case("Check the electrode, or leave it out", csv("ch1,ch2,ch3,ch4", 0 * ROW, EMG),
         "--channels 2-4", {"channel_names": ["ch2", "ch3", "ch4"], "warnings": []}),
    Case("several variables that could be", {"a.npz": npz(left=EMG, right=COUNTS[:, :2])},
         "--channels right", {"channels": 2}),
    Case("several streams that could be",
         {"a.xdf": xdf(BAND_STREAM, xdf_stream(2, "right", "EMG", 1000, SECONDS, EMG[:, :2]))},
         "--channels right", {"channels": 2}, ""),
    Case("The recordings differ in", numbered([HEADERLESS, text(lines(EMG[:, :2] + 1))]),
         "--channels 1-2", {"channels": 2, "recordings": 2}),
    Case("Give --ring if all of it is", toml(a="ring = true", b=""), "--ring", {"ring": True}),
    Case("Add --ring if those", {**PLAIN, "dataset.toml": "ring = true"}, "--ring", {"ring": True},
         "--rate 200 --channels 3,2,1"),
]

ROWS = [
    Case("it looks like --binary", {"a.dat": BAND.astype("<i2").tobytes()},
         "--binary int16 --row-channels 8", {"channels": 8, "samples": 1600}),
    Case("do not show of how many channels", {"a.dat": noise(900, [9] * 8).astype("<i2").tobytes()},
         "--binary int16 --row-channels 8", {"channels": 8, "samples": 900}),
    Case("is not known. Give V, mV or uV", csv("emg (mVolts)", EMG[:, 0]), "--unit mV",
         {"unit": "mV"}),
    Case("Keep the rows of one rate",
         csv("time (s),emg", np.repeat([0.01, 0.001], 1800).cumsum(), LONG[:, 0]), "--rate 100",
         {"rate_hz": 100, "samples": 3600}, ""),
    Case("bytes left over", {"a.dat": BAND.astype("<i2").tobytes()}, "--row-channels 8",
         {"samples": 1600, "warnings": []}, "--rate 200 --binary int16 --row-channels 7"),
    Case("far more columns than rows", csv("", EMG.T), "--rows channels", {"samples": 300}),
    Case("far more columns than rows", csv("", EMG.T), "--rows trials", {"recordings": 3}),
    Case("so they cannot be channels", {"a.csv": text(lines(EMG), "1,2")}, "", {"samples": 300},
         "--rate 200 --rows channels", without="--rows channels"),
    Case("If each row is a channel, give --rows channels", csv("", np.tile(WIDE, 8)),
         "--rows channels", {"channels": 3, "samples": 8800}),
    Case("or say what a row holds", csv("", WIDE), "--rows trials", {"samples": 3300}),
    Case("or say what a row holds", csv("", WIDE), "--rows channels", {"channels": 3}),
    Case("several variables that could be", {"a.npz": npz(fist=EMG.T, rest=COUNTS.T)},
         "--rows trials", {"recordings": 6, **REST_FIST}),
    Case("since rows are fewer", {"a.mat": mat(palmar=EMG.T)}, "--rows trials",
         {"recordings": 3, "channels": 1, "samples": 900}),
    Case("since rows are fewer", {"a.npy": npy(EMG[:20].T)}, "--rows samples", {"channels": 20}),
    Case("A row cannot hold", csv("", BAND.reshape(-1, 16)), "--row-channels 8", {"samples": 1600},
         "--rate 200 --row-channels 0"),
    Case("cannot be shared among", csv("", BAND.reshape(-1, 16)), "--row-channels 8",
         {"samples": 1600}, "--rate 200 --row-channels 5"),
    Case("repeat their levels as if", csv("", BAND.reshape(-1, 16)), "--row-channels 8",
         {"channels": 8, "samples": 1600}),
    Case("repeat their levels as if", csv("", BAND.reshape(-1, 16)), "--rows samples",
         {"channels": 16, "warnings": []}),
    Case("in that way. --rows samples", csv("", BAND.reshape(-1, 64)), "--rows samples",
         {"channels": 64, "samples": 200}),
    Case("takes each row as the samples of one", csv("", BAND.reshape(-1, 64)), "--row-channels 1",
         {"channels": 1, "recordings": 200}, "--rate 200 --rows trials"),
    Case("named for one electrode", {"ch1.csv": text(lines(noise(40, [9] * 30)))}, "--rows samples",
         {"channels": 30}),
    Case("If each row is a trial, give --rows trials; if it is one", csv("", TRIALS),
         "--rows trials", {"recordings": 40, "channels": 1}),
    Case("If each row is a trial, give --rows trials; if it is one", csv("", noise(99, [9] * 30)),
         "--rows samples", {"channels": 30, "warnings": []}),
    Case("mark the number as {rep}", numbered((text(lines(x)) for x in EMG.T), "ch{}.csv"),
         "--pattern ch{rep}.csv", {"recordings": 3, "channels": 1}),
    Case("If each row is a trial, give --rows trials; if it is one", csv("", noise(99, [9] * 30)),
         "--row-channels 3", {"channels": 3, "samples": 990}),
    Case("several variables that could be", {"a.npz": npz(fist=EMG, rest=COUNTS)},
         "--rows samples", {"recordings": 2, "channels": 3, **REST_FIST}),
    Case("has a label for each of the", {"X.npy": npy(EMG.T), "y.npy": npy([4, 7, 4])},
         "--rows trials", {"recordings": 3, **FOUR_SEVEN}),
    Case("has the times of more than one",
         {"s2.csv": HEADERLESS, "cues.csv": "subject,start (s),label\n1,0,a\n2,0,rest\n2,1,fist\n"},
         "--pattern s{subject}.csv", REST_FIST),
    Case("may hold features rather", csv("", features()[:, :6]), "--envelope", {"warnings": []}),
    Case("If these are samples after all", csv("raw,rms,mean", EMG), "--channels raw",
         {"channels": 1}),
    Case("If these are samples after all", csv("", features()), "--rows samples", {"channels": 12}),
]

FILES = [
    Case("choose text files of another name", {"a.emgdata": HEADERLESS}, "--pattern *.emgdata",
         {"samples": 300}),
    Case("which was used. --unit says otherwise",
         {"a_emg.edf": lambda: edf(EMG=200), "a_channels.tsv": "name\ttype\tunits\nEMG\tEMG\tmV\n"},
         "--unit mV", {"unit": "mV"}, ""),
    Case("may use commas both", csv("", -COUNTS[:, :1], COUNTS[:, 1:2]), "--decimal point",
         {"channels": 2}),
    Case("may use commas both", csv("", -COUNTS[:, :1], COUNTS[:, 1:2]), "--decimal comma",
         {"channels": 1}),
    Case("Name the decimal mark", {"a.csv": text(f"1.{a};2.{b}" for a, b in COUNTS[:, :2])},
         "--decimal point", {"channels": 2}),
    Case("does not state its sampling rate", PLAIN, "--rate 500", {"rate_hz": 500}, ""),
    Case("Give samples per second", {"a.csv": "# rate: 2 Hz\n" + HEADERLESS}, "--rate 2000",
         {"rate_hz": 2000}, ""),
    Case("differ in 'where'", toml(a="where = 'rep=1'", b=""), "--where rep=1",
         {"samples": 200}),
    Case("', which the data does not have. Its tags", numbered([HEADERLESS, text(lines(EMG[:99]))]),
         "--pattern {subject}.csv", {"samples": 99}, "--rate 200 --where subject=2"),
    Case("has no tag '",
         numbered([GESTURES["a.csv"], text("ch1,ch2,label", lines(-MOVING, TAKES))]),
         "--pattern {subject}.csv", {},
         command="sweep data --by subject --config hudgins --window-ms 200 --protocol own"),
    Case("or name its real encoding", {"a.csv": ("мышца,ж,щ\n" + HEADERLESS).encode("cp1251")},
         "--encoding cp1251", {"channel_names": ["мышца", "ж", "щ"]},
         "--rate 200 --encoding ascii"),
    Case("give the right code page", {"a.csv": ("dłoń,b,c\n" + HEADERLESS).encode("cp1250")},
         "--encoding cp1250", {"channel_names": ["dłoń", "b", "c"]}),
]

VALUES = [
    Case("cannot be an output and also", EFFORT, "--channels 1-2", FORCES,
         "--rate 200 --value-column force --channels 1-2,force"),
    Case("holds text. Name numbers", GESTURES, "--label-column label", REST_FIST,
         "--rate 200 --value-column label", without="--value-column label"),
    Case("Fill in or remove that row or, if",
         csv("ch1,ch2,force", MOVING, [*FORCE[::4], *[""] * 900]), "--value-rate 50", FORCES,
         "--rate 200 --value-column force"),
    Case("so the EMG needs one", {"a.npz": npz(emg=MOVING, force=FORCE[::4], force_rate=50)},
         "--rate 200", FORCES, "--value-column force"),
    Case("Cut them to the same stretch", {"a.npz": npz(emg=MOVING, force=FORCE[:450])},
         "--value-rate 75", FORCES, "--rate 200 --value-column force"),
    Case("--value-rate states its rate", {"a.npz": npz(emg=MOVING, force=FORCE[::4])},
         "--value-rate 50", {**FORCES, "warnings": []}, "--rate 200 --value-column force"),
    Case("Give its samples per second", {"a.npz": npz(emg=MOVING, force=FORCE[::4])},
         "--value-rate 50", FORCES, "--rate 200 --value-column force --value-rate 0"),
    Case("to take an output from", EFFORT, "--value-column force", FORCES,
         "--rate 200 --value-column grip"),
    Case("or leave it out of --value-column", csv("ch1,ch2,force,angle", MOVING, FORCE, 0 * FORCE),
         "--value-column force", {"outputs": ["force"]}, "--rate 200 --value-column force,angle",
         REGRESS),
    Case("Name them with --value-column, or", csv("ch1,ch2,grip", -MOVING, FORCE),
         "--value-column grip", {"r2": lambda r2: r2 > 0.5}, "", EVALUATE, EFFORT,
         "--rate 200 --value-column force --config proportional"),
]

PARTS = {
    f"{label}/take{take}_part{part}.csv": text(lines(noise(60, levels, 9 * take + part)))
    for label, both in (("a", ([9, 40], [40, 9])), ("b", ([40, 10], [10, 40])))
    for take, levels in enumerate(both)
    for part in range(4)
}
UNEVEN_PARTS = {name.replace("part3", "part3_last"): own for name, own in PARTS.items()}
OTHER_DAY = csv("ch1,ch2,label", -MOVING, TAKES)

TRAINING = [
    Case("number the takes in the files' names", UNEVEN_PARTS, "--pattern {label}/take{rep}_*.csv",
         {"optimistic": False, "accuracy": lambda accuracy: accuracy < 0.5}, command=TRAIN),
    Case("give the same rules here", GESTURES, "--relabel fist=grip", GOOD, "", EVALUATE,
         GESTURES, "--rate 200 --relabel fist=grip"),
    Case("would be both trained and tested on",
         {**GESTURES, "b.csv": text("ch1,ch2,label", lines(MOVING[50:350], TAKES[50:350]))},
         "--pattern a.csv", GOOD, command=TRAIN),
    Case("in the test data are identical",
         numbered([GESTURES["a.csv"], OTHER_DAY["a.csv"], GESTURES["a.csv"]]), "--where day!=3",
         GOOD, "--rate 200 --pattern {day}.csv --test day=1", TRAIN),
    Case("a classifier needs two classes", STATES, "--label-column state", GOOD, command=TRAIN),
    Case("fewer than two windows", csv("ch1,ch2,label", MOVING, [*TAKES[:-10], *["x"] * 10]),
         "--where label!=x", GOOD, command=TRAIN),
    Case("Flat or railed for up to",
         csv("ch1,ch2,ch3,label", MOVING, MOVING[:, 0] * (np.arange(1200) < 600), TAKES),
         "--channels 1-2", GOOD, command="train data -o out.emg"),
    Case("but the data states no unit", GESTURES, "--unit uV", GOOD,
         "--rate 200 --set 'thresholds.zc={value=2,unit=\"uV\"}'", TRAIN),
    Case("is shorter than the window", GESTURES, "--rate 200", GOOD, "--rate 20000", TRAIN),
    Case("which flatters the score", numbered([GESTURES["a.csv"], OTHER_DAY["a.csv"]]),
         "--where day=2", {"optimistic": False}, "--pattern {day}.csv", EVALUATE, GESTURES),
    Case("samples clipped at the model's", OTHER_DAY, "--unit uV", GOOD, "--unit V", EVALUATE,
         GESTURES, "--rate 200 --unit uV"),
    Case("has one of the model's labels", csv("ch1,ch2,state", -MOVING, 1 * (TAKES == "fist")),
         "--label-column state", GOOD, "", EVALUATE, STATES, "--rate 200 --label-column state"),
    Case("Pick the same channels as in training", csv("ch1,ch2,ch3,label", -MOVING, FORCE, TAKES),
         "--channels 1-2", GOOD, "", EVALUATE, GESTURES),
    Case("Hz. Check --rate, or train", OTHER_DAY, "--rate 200", GOOD, "--rate 2000", EVALUATE,
         GESTURES),
    Case("are that far out", OTHER_DAY, "--rate 200", GOOD, "--rate 203", EVALUATE, GESTURES),
    Case("channels in another order", OTHER_DAY, "--channels ch1,ch2", GOOD, "--channels 2,1",
         EVALUATE, GESTURES),
    Case("but the model was trained on", csv("a,b,c,label", -MOVING, FORCE, TAKES),
         "--channels a,b", GOOD, "--channels b,c", EVALUATE,
         csv("a,b,label", MOVING, TAKES)),
]
# fmt: on

CASES = [*LABELLING, *CHANNELS, *ROWS, *FILES, *VALUES, *TRAINING]

# Messages that no file can bring on, each with the reason.
OUT_OF_REACH = {
    "Check --label-column or --pattern.": "reading refuses so many labels first",
    "Give the same --channels as before": "it is about the live source of record, not a file",
}
