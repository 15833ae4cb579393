import numpy as np
import pytest

import edgeemg
from tests.arduino import rig
from tests.arduino.stand_in.board import Library


@pytest.fixture(scope="session")
def model():
    """Two channels of `hudgins` at 1 kHz, trained on the printed readings."""
    return edgeemg.train(rig.readings_dataset(), "hudgins")


@pytest.fixture(scope="session")
def readings():
    """A second each of rest and three gestures, which the model has not seen."""
    return np.vstack([r.samples for r in rig.readings_dataset(seed=1).recordings[:4]])


@pytest.fixture(scope="session")
def workshop(tmp_path_factory):
    """Builds sketches against a model's library. Builds share the core's objects."""
    work = tmp_path_factory.mktemp("arduino")
    library = work / "libraries" / "EdgeEMG"

    def build(model, sketch, board="uno", flags="", edits=(), **signal):
        edgeemg.export_arduino(model, library, **signal)
        if edits:
            sketch = (library / "examples" / sketch / f"{sketch}.ino").read_text()
        for old, new in edits:
            assert old in sketch
            sketch = sketch.replace(old, new)
        built = rig.build(sketch, library, board, work, flags)
        assert not built.warnings
        return built

    return build


@pytest.fixture(scope="session")
def library(model, tmp_path_factory):
    """The model's library, built against the stand-in."""
    return Library(model, tmp_path_factory.mktemp("stand_in"))
