import json
import re
from collections import Counter

import pytest

import edgeemg
from edgeemg.sources import NATIVE
from tests import models
from tests.support import AWKWARD_LABELS, cli

EXAMPLES = [
    "01_PrintSamples",
    "02_Classify",
    "03_Armband",
    "04_BluetoothArmband",
    "05_BluetoothBridge",
    "06_Ads129xArmband",
]


def examples(library):
    return sorted(path.stem for path in library.glob("examples/*/*.ino"))


@pytest.fixture
def saved(tmp_path):
    models.model(labels=AWKWARD_LABELS).save(path := tmp_path / "m.emg")
    return path


def test_the_folder_is_a_library_that_verifies(saved, tmp_path):
    library = tmp_path / "EdgeEMG"
    written = cli("export", saved, "--format", "arduino", "-o", library, "--json").json
    assert written["format"] == "arduino"
    assert examples(library) == EXAMPLES
    assert "name=EdgeEMG\n" in (library / "library.properties").read_text()
    assert json.loads((library / "library.json").read_text())["frameworks"] == "arduino"
    assert len((library / "examples/02_Classify/02_Classify.ino").read_text().splitlines()) < 25
    assert all(path.read_bytes().isascii() for path in library.rglob("*.*"))
    assert cli("verify", saved, "--folder", library, "--json").json["passed"]


def test_no_two_sources_share_a_name_in_the_librarys_archive(tmp_path):
    written = edgeemg.export_arduino(models.model(), tmp_path)
    others = [p for p in written if "edgeemg/src" not in p.as_posix()]
    sources = [p.name for p in (*others, *NATIVE.glob("src/*/*")) if p.suffix in (".c", ".cpp")]
    assert Counter(sources).most_common(1)[0][1] == 1


def test_with_no_model_it_records(tmp_path):
    options = ("--format", "arduino", "--rate", 500, "--channel-count", 3)
    assert cli("export", *options, "-o", tmp_path).status == 0
    assert examples(tmp_path) == [name for name in EXAMPLES if name != "02_Classify"]
    sketch = (tmp_path / "examples/01_PrintSamples/01_PrintSamples.ino").read_text()
    assert re.findall(r"EDGEEMG_ANALOGUE_PIN\((\d)\)", sketch) == ["0", "1", "2"]
    assert "RATE_HZ = 500;" in sketch


def test_more_channels_than_the_protocol_carries(tmp_path):
    edgeemg.export_arduino(None, tmp_path, channels=9)
    assert examples(tmp_path) == ["01_PrintSamples", "05_BluetoothBridge"]


def test_no_ads_example_at_a_rate_that_the_chip_lacks(tmp_path):
    edgeemg.export_arduino(None, tmp_path, rate_hz=1200)
    assert "06_Ads129xArmband" not in examples(tmp_path)


def test_exporting_again_loses_no_edit(tmp_path):
    edgeemg.export_arduino(None, tmp_path)
    sketch = tmp_path / "examples/01_PrintSamples/01_PrintSamples.ino"
    sketch.write_text("mine")
    (tmp_path / "src/notes.h").write_text("also mine")
    edgeemg.export_arduino(models.model(), tmp_path)
    assert sketch.with_suffix(".ino.edited").read_text() == "mine"
    assert (tmp_path / "src/notes.h").read_text() == "also mine"
    assert not list(tmp_path.rglob("no_model.c"))


def test_refusals(saved, tmp_path):
    arduino, c, library = ("--format", "arduino"), tmp_path / "c", tmp_path / "library"
    cli("export", "-o", c).assert_refused("MODEL")
    cli("export", saved, "-o", c, "--rate", 500).assert_refused("--format arduino")
    cli("export", saved, *arduino, "-o", library, "--rate", 500).assert_refused("1000 Hz")
    cli("export", *arduino, "-o", library, "--rate", "nan").assert_refused("--rate")
    cli("export", *arduino, "-o", library, "--channel-count", 17).assert_refused("1 to 16")
    assert not library.exists()
    assert cli("export", saved, "-o", c).status == 0
    cli("export", saved, *arduino, "-o", c).assert_refused("export in C")
    assert cli("export", saved, *arduino, "-o", library).status == 0
    cli("export", saved, "-o", library).assert_refused("Arduino library")
