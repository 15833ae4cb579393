"""Fuzz the readers of JSON, bare binary, laboratories' formats, label files, rules and wide rows.

    pip install atheris
    python -m bench.fuzz.other_readers -max_total_time=300

An input's first byte picks a sound folder of files, and the rest is a recipe for damaging one of
them. The folder must then be read soundly or refused with InputError.
"""

import gzip
import json
import logging
import random
import shutil
import sys
import tempfile
import warnings
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import numpy as np

from bench.fuzz.text_reader import FRAGMENTS
from tests.loading.made_up_exports import SD_FOOTER, acq, labchart_block, labchart_mat, sd_rows
from tests.loading.made_up_files import c3d, mat, noise, npy, wfdb_record, xdf, xdf_stream
from tests.loading.samples import lines, save_all, text

Folder = tuple[dict[str, str | bytes], dict[str, Any]]  # its first file is the one to damage

_JSON = ("{", "}", "[]", "{}", "null", "true", '"a"', "[[1]]", "1e400", '"label":', '"0":')
_EXPORTS = ("\t#* ", "#1 ", "\nInterval=\t", "\nChannelTitle=\t", "=", "*", "%STOP AT\n", "FF")


@cache
def folders() -> dict[str, Folder]:
    emg, times = noise(60, [5, 40, 15]), np.arange(60) / 100
    rows, rate = emg.tolist(), {"rate": 100}
    plain = {"emg.csv": text("time,a,b,c", lines(times, emg))}
    records = [
        {"t": t, "emg": row, "label": "ab"[int(t > 0.3)]}
        for t, row in zip(times, rows, strict=True)
    ]
    trials = [{"label": label, "values": rows[: 35 + n]} for n, label in enumerate("ab")]
    packed = text(lines(20 * np.arange(24), noise(96, [5, 40, 15]).reshape(24, -1), [2] * 24))
    cues = xdf_stream(2, "cues", "Markers", 0, [0.1, 0.3], ["a_start", "a_end"])
    band = xdf_stream(1, "band", "EMG", 100, times, emg, [("x", "uV", "EMG")] * 3)
    named = {"labels": "key.csv"}
    block = labchart_block(emg, {0: "#* a", 30: "#2 b"})
    blocks = [[(emg[:, 0] / 2, 100), None, (emg[:30, 1] / 2, 50)]] * 2
    simple = {"data": emg.T / 2, "ticktimes": times, "comtick": [1, 30], "comtext": ["a", "b"]}
    about = {"units": ["mV", "mV", "N"]}
    card = text("%STOP AT", "0000A000", sd_rows(noise(30, [900] * 8))) + SD_FOOTER + "\0" * 40
    slow = np.repeat([0.01, 0.001], 400).cumsum().round(3)
    labelled = text("a,b,c,label", lines(emg, np.repeat([1, 2, 3], 20)))
    return {
        "labchart text": ({"a.txt": block * 2}, {}),
        "labchart mat": (
            {"a.mat": labchart_mat(blocks, ["FCR", "off", "ECR"], list("VVN"), [(1, 9, 1, "a")])},
            {},
        ),
        "simple labchart mat": (
            {"a.mat": mat(**{f"{k}_block1": v for k, v in simple.items()})},
            {},
        ),
        "biopac mat": (
            {"a.mat": mat(data=emg, isi=1, isi_units="ms", labels=list("abc"), **about)},
            {},
        ),
        "megawin mat": ({"a.mat": mat(datablock1={"data": emg}, sampfreq=100, **about)}, {}),
        "acq": ({"a.acq": acq([("a", "mV", emg[:, 0], 1)], [(0, "a"), (30, "Segment 2")])}, {}),
        "sd card": ({"a.txt": card}, {}),
        "two rates": ({"a.csv": text("t,emg", lines(slow, noise(800, [9])))}, rate),
        "relabel": ({"dataset.toml": "relabel = '1=\"a b\" 2-3=c,3='", "a.csv": labelled}, rate),
        "json": ({"a.json": json.dumps({"fs": 100, "label": "a", "data": rows})}, {}),
        "json records": ({"a.json": json.dumps(records)}, {}),
        "json trials": ({"a.json": json.dumps(trials)}, rate),
        "raw": ({"a.dat": emg.astype("<i2").tobytes()}, rate),
        "raw floats": (
            {"a.bin": emg.astype("<f4").tobytes()},
            {"binary": "float32", "row_channels": 3, **rate},
        ),
        "gzip": ({"a.csv.gz": gzip.compress(plain["emg.csv"].encode())}, {}),
        "times": ({"labels.csv": "start,end,label\n0,0.2,a\n0.3,0.5,b\n", **plain}, {}),
        "marks": ({"key.csv": "time (ms);cue\n0;a_start\n200;a_end\n300;b\n", **plain}, named),
        "units": ({"key.csv": "start,dur,label\n0 s,200ms,a\n0.3 s,0.2 s,b\n", **plain}, named),
        "flags": ({"key.csv": "t,thumb,index\n0,0,1\n0.2,1,1\n0.4,0,0\n", **plain}, named),
        "flag columns": (
            {"a.csv": text("emg,Wade,Arm,thumb,index", lines(emg, times > 0.2, 1 * (times > 0.4)))},
            {"label_column": "thumb,index", **rate},
        ),
        "files": ({"key.csv": "file,label\nemg.csv,a\nb.csv,b\n", **plain}, named),
        "vector": ({"key.csv": text(np.repeat(["a", "b"], 30)), **plain}, named),
        "array": ({"y.npy": npy(np.repeat([0, 1], 30)), **plain}, {}),
        "packed": ({"a.csv": packed}, rate),
        "packed, told": ({"a.csv": packed}, {"row_channels": 3, **rate}),
        "trials": ({"a.csv": packed}, {"rows": "trials", **rate}),
        "wfdb": (wfdb_record("r", emg, "abc"), {}),
        "xdf": ({"a.xdf": xdf(band, cues)}, {}),
        "c3d": ({"a.c3d": c3d(emg, "abc", "VVV", [(0.01, "a")])}, {}),
    }


def damaged(content: str | bytes, rng: random.Random) -> bytes:
    is_text = isinstance(content, str)
    data = content.encode() if isinstance(content, str) else content
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(min(rng.choice((40, 1500, len(data))), len(data)) + 1)
        if rng.random() < 0.1:
            data = data[:start]
        elif is_text:
            piece = rng.choice((*FRAGMENTS, *_JSON, *_EXPORTS, "0", "7", " s", "ms")).encode()
            data = data[:start] + piece + data[start + rng.choice((0, 1, 1, 9)) :]
        else:
            data = data[:start] + rng.randbytes(1) + data[start + 1 :]
    return data


def check(kind: str, rng: random.Random, folder: Path) -> bool:
    """Whether the damaged folder was read. Anything but a sound result or a refusal raises."""
    from edgeemg import InputError, load

    files, options = folders()[kind]
    name = next(iter(files))
    shutil.rmtree(folder, ignore_errors=True)
    save_all(folder, {**files, name: damaged(files[name], rng)})
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            dataset = load(folder, **options)
    except InputError as refusal:
        assert folder.name in str(refusal), refusal
        return False
    for recording in dataset.recordings:
        assert recording.samples.size and np.isfinite(recording.samples).all()
        edges = [edge for span in recording.spans for edge in span[:2]]
        assert edges == sorted(edges) and all(0 <= e <= len(recording.samples) for e in edges)
    return True


def main() -> None:
    import atheris

    import_module("edgeemg")  # as in text_reader
    sys.meta_path.insert(0, PathFinder)
    with atheris.instrument_imports(include=["edgeemg"]):
        pass

    logging.disable()
    kinds = list(folders())
    with tempfile.TemporaryDirectory() as name:

        def run(recipe: bytes) -> None:
            check(kinds[sum(recipe[:1]) % len(kinds)], random.Random(recipe), Path(name, "fuzzed"))

        atheris.Setup([sys.argv[0], "-timeout=60", *sys.argv[1:]], run)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
