"""Writing a folder of recordings that ``load`` reads with no options."""

import csv
import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.data.checks import check_rate, check_samples
from edgeemg.data.cutting import piece
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.errors import InputError
from edgeemg.files import PathLike, check_writable, write_file, write_folder
from edgeemg.loading.columns.from_options import in_number_order
from edgeemg.loading.files import manifest
from edgeemg.loading.files.manifest import Entry, Manifest, read_manifest
from edgeemg.loading.table import Column
from edgeemg.loading.time.rate_and_gaps import SAME_RATE
from edgeemg.text import csv_cell, listing

_BATCH_FILES = 200
_LOCK = ".dataset.lock"
_LOCK_SECONDS = 30.0


class RecordingFolder:
    """Adds one repetition at a time. After each, the folder is complete and can be read.

    Several programs may add to one folder at once.
    """

    def __init__(
        self,
        path: PathLike,
        rate_hz: float,
        unit: str | None = "counts",
        *,
        channel_names: Sequence[str] = (),
        envelope: bool = False,
        synthetic: bool = False,
        note: str | None = None,
        ring: bool = False,
        value_names: Sequence[str] = (),
        rate_is_measured: bool = False,
    ) -> None:
        """A measured rate gives way to that of earlier recordings, if it is close."""
        self.path = Path(path)
        self._index = self.path / manifest.NAME
        self._channel_names = tuple(channel_names)
        self._value_names = tuple(value_names)
        if clash := {name.casefold() for name in value_names} & {
            n.casefold() for n in channel_names
        }:
            raise InputError(f"'{clash.pop()}' is the name of a channel. Give the output another.")
        self._manifest = Manifest(
            rate=check_rate(rate_hz, "The recorder"),
            unit=unit,
            channels=_unusual_order(self._channel_names),
            envelope=envelope or None,
            synthetic=synthetic,
            note=note,
            ring=ring or None,
            value_column=list(value_names) or None,
        )
        self._rate_tolerance = SAME_RATE if rate_is_measured else 0.0
        self._own = self._manifest
        check_writable(self._index)
        self._catch_up()

    @property
    def entries(self) -> tuple[Entry, ...]:
        return tuple(self._manifest.recording)

    @property
    def rate_hz(self) -> float:
        return float(self._manifest.rate or 0)

    def check_channels(self, channels: int) -> None:
        """Refuse a folder whose recordings could not be read together with the new ones."""
        paths = (self.path / entry.file for entry in self.entries)
        if (first := next(filter(Path.is_file, paths), None)) is None:
            return
        with first.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            lines = stream.readlines(1 << 16)[:2]
        if len(lines) < 2:
            return
        if (count := lines[1].count(",") + 1 - len(self._value_names)) != channels:
            raise InputError(
                f"{self.path} holds recordings of {count} channels, and the new ones have "
                f"{channels}. Choose another folder."
            )
        old = next(csv.reader(lines))[:count]
        new = [str(csv_cell(name)) for name in self._channel_names or _numbered(channels)]
        if not _same_channels(old, new):
            raise InputError(
                f"{self.path} holds the channels {listing(old)}, and the new ones are "
                f"{listing(new)}. Give the same --channels as before, or choose another folder."
            )

    def next_rep(self, label: str | None, tags: Mapping[str, str] | None = None) -> int:
        """One more than the highest rep so far of this label with these tags."""
        wanted = (tags or {}).items()
        reps = [
            entry.tags.get("rep", "")
            for entry in self.entries
            if entry.label == label and wanted <= entry.tags.items()
        ]
        return 1 + max((int(rep) for rep in reps if rep.isdecimal()), default=0)

    def add(
        self,
        samples: NDArray[Any],
        label: str | None,
        tags: Mapping[str, str] | None = None,
        gaps: Sequence[int] = (),
        values: NDArray[Any] | None = None,
    ) -> Path:
        """Store frames × channels; samples were lost just before each of the frames ``gaps``.

        ``values`` is frames × the folder's ``value_names``.
        The tag ``rep`` defaults to the next free number. No existing file is replaced.
        """
        check_samples(samples, "The recording")
        with self._locked():
            self._catch_up()
            self.check_channels(samples.shape[1])
            return self._store(samples, label, dict(tags or {}), gaps, values)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        from filelock import FileLock, Timeout

        self.path.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(self.path / _LOCK, timeout=_LOCK_SECONDS):
                yield
        except Timeout as error:
            raise InputError(
                f"Another program has been writing to {self.path} for {_LOCK_SECONDS:g} s. Stop "
                "it, or choose another folder."
            ) from error

    def _store(
        self,
        samples: NDArray[Any],
        label: str | None,
        tags: dict[str, str],
        gaps: Sequence[int],
        values: NDArray[Any] | None,
    ) -> Path:
        if "rep" not in tags:
            tags["rep"] = str(self.next_rep(label, tags))
        number = len(self.entries) + 1
        while (self.path / (name := _file_name(number, label, tags))).exists():
            number += 1
        entry = Entry(file=name, label=label, tags=tags, gaps=[int(gap) for gap in gaps])
        grown = self._manifest.model_copy(update={"recording": [*self.entries, entry]})
        write_file(
            self.path / name, _as_csv(samples, self._channel_names, values, self._value_names)
        )
        write_file(self._index, grown.to_toml())
        self._manifest = grown
        return self.path / name

    def _catch_up(self) -> None:
        """Take in what the folder holds by now."""
        if not self._index.exists():
            return
        earlier = read_manifest(self._index)
        if not earlier.recording:
            raise InputError(f"{self._index} describes other data. Choose another folder.")
        for key in ("rate", "unit", "envelope", "synthetic", "value_column"):
            old, new = getattr(earlier, key), getattr(self._own, key)
            close = key == "rate" and old and math.isclose(old, new, rel_tol=self._rate_tolerance)
            if old != new and not close:
                raise InputError(
                    f"{self.path} holds recordings with {key} = {old}, and the new ones have "
                    f"{key} = {new}. Choose another folder."
                )
        # The layout belongs to the band, so noting it once covers the whole folder.
        self._manifest = earlier.model_copy(update={"ring": self._own.ring or earlier.ring})


def write_dataset(
    path: PathLike, dataset: Dataset, *, synthetic: bool = False, note: str | None = None
) -> None:
    """Store each repetition as a file. Only an earlier synthetic data set is ever replaced."""
    index = Path(path) / manifest.NAME
    if index.exists() and not read_manifest(index).synthetic:
        raise InputError(f"{path} already holds recordings. Choose another folder.")
    contents: dict[str, bytes | str] = {}
    entries: list[Entry] = []
    for recording in dataset.recordings:
        parts: list[tuple[Recording, str | None, dict[str, str]]] = [
            (piece(recording, start, stop), label, {**recording.tags, "rep": rep})
            for start, stop, label, rep in recording.spans
        ]
        for part, label, tags in parts or [(recording, None, dict(recording.tags))]:
            name = _file_name(len(entries) + 1, label, tags)
            entries.append(Entry(file=name, label=label, tags=tags))
            contents[name] = _as_csv(
                part.samples, part.channel_names, part.values, part.value_names
            )
    contents[manifest.NAME] = Manifest(
        rate=dataset.rate_hz,
        unit=dataset.unit,
        envelope=dataset.envelope or None,
        ring=dataset.ring or None,
        value_column=list(dataset.value_names) or None,
        synthetic=synthetic,
        note=note,
        recording=entries,
    ).to_toml()
    # write_folder holds every file open, so a large set goes in batches, the index in the last.
    names = list(contents)
    for start in range(0, len(names), _BATCH_FILES):
        write_folder(path, {name: contents[name] for name in names[start : start + _BATCH_FILES]})


def _numbered(channels: int) -> list[str]:
    return [f"ch{number + 1}" for number in range(channels)]


def _unusual_order(names: Sequence[str]) -> list[str] | None:
    """The names, if reading would put them in another order, as it would ch2, ch1."""
    usual = in_number_order([Column(name, np.empty(0), title=name) for name in names])
    return None if [column.title for column in usual] == list(names) else list(names)


def _same_channels(old: list[str], new: list[str]) -> bool:
    """Names can change places, since reading puts them back. Numbers must keep theirs."""
    numbers = [[re.findall("[0-9]+", name) for name in names] for names in (old, new)]
    if all(numbers[0]) and all(numbers[1]) and _numbered(len(old)) in (old, new):
        return numbers[0] == numbers[1]  # a sketch's header is not always seen
    return sorted(old) == sorted(new)


def _file_name(number: int, label: str | None, tags: Mapping[str, str]) -> str:
    """A name that is safe on every system. It is only a hint: dataset.toml has the real text."""
    words = [f"{number:03}", label or "", *(tag + value for tag, value in tags.items())]
    safe = [re.sub(r"[^A-Za-z0-9]+", "-", word).strip("-")[:24] for word in words]
    return "_".join(filter(None, safe))[:120] + ".csv"


def _as_csv(
    samples: NDArray[Any],
    channel_names: Sequence[str],
    values: NDArray[Any] | None,
    value_names: Sequence[str],
) -> str:
    names = channel_names or _numbered(samples.shape[1])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(csv_cell, [*names, *value_names]))
    rows = samples.tolist()
    if value_names:
        assert values is not None
        rows = [row + targets for row, targets in zip(rows, values.tolist(), strict=True)]
    writer.writerows(rows)
    return text.getvalue()
