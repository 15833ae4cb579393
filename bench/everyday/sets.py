"""The public sets that `everyday` is measured on, each as one split a person."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from edgeemg.data.cutting import piece
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording, Span
from edgeemg.loading.load import load
from tests.support import DATA, PATTERN_3DC

Split = tuple[Dataset, Dataset]

_SETS: dict[str, dict[str, Any]] = {
    "3dc": {"rate": 1000, "pattern": PATTERN_3DC},
    "electrode_shift": {"rate": 200, "pattern": "subject{subject}/{session}/R_{rep}_C_{label}.csv"},
    "myo_readings": {"rate": 200, "pattern": "{subject}-{session}/{file}.txt", "label_column": 9},
    "contraction_intensity": {
        "rate": 1000,
        "pattern": "S{subject}/S*_{effort}P_C{label}_R{rep}.csv",
    },
}
_MYO_SECOND = 200  # frames


@cache
def people(name: str) -> list[Dataset]:
    """All four sets are rings."""
    return list(load(DATA / name, ring=True, **_SETS[name]).group_by("subject").values())


def changed(data: Dataset, **fields: Any) -> Dataset:
    """Each keyword is a field's new value, or a function from its old one."""
    return Dataset(
        tuple(
            replace(one, **{n: v(getattr(one, n)) if callable(v) else v for n, v in fields.items()})
            for one in data.recordings
        )
    )


def three_dc(ring: bool) -> Iterator[Split]:
    for data in people("3dc"):
        yield changed(data, ring=ring).split("session=test")


def electrode_shift() -> Iterator[Split]:
    for data in people("electrode_shift"):
        yield data.split("session=training")[::-1]


def efforts(percent: int, ring: bool) -> Iterator[Split]:
    for data in people("contraction_intensity"):
        yield changed(data.select("effort=50 rep=1,2"), ring=ring), data.select(f"effort={percent}")


def myo_halves(donning: str, ring: bool) -> Iterator[tuple[Dataset, Dataset, Dataset]]:
    """The first and last 30 s of files 1 to 7, and the fidgeting."""
    half = 30 * _MYO_SECOND
    for data in people("myo_readings"):
        gestures, fidget = changed(data.select({"session": donning}), ring=ring).split("file=0")
        first = [piece(one, 0, half) for one in gestures.recordings]
        last = [piece(one, half, len(one.samples)) for one in gestures.recordings]
        yield Dataset(tuple(first)), Dataset(tuple(last)), fidget


def myo_donnings() -> Iterator[tuple[Dataset, Dataset, Dataset]]:
    """The first donning; 2 s of each first contraction of the second; and its next three.

    Those are played one contraction of each gesture in turn, and only their holds are labelled.
    """
    for data in people("myo_readings"):
        first, second = data.split("file=0")[0].split("session=2")
        files = second.recordings
        calibration = [_settled(files[0], 0), *(_settled(one, 1) for one in files)]
        held = [_contraction(one, span) for span in (3, 5, 7) for one in files]
        yield first, Dataset(tuple(calibration)), Dataset(tuple(held))


def _settled(recording: Recording, span: int) -> Recording:
    start = recording.spans[span].start + _MYO_SECOND
    return piece(recording, start, start + 2 * _MYO_SECOND)


def _contraction(recording: Recording, span: int) -> Recording:
    """With the rest before it."""
    rest, gesture = recording.spans[span - 1 : span + 1]
    hold = Span(gesture.start + _MYO_SECOND, gesture.stop, gesture.label, gesture.rep)
    return piece(replace(recording, spans=(hold,)), rest.start, gesture.stop)
