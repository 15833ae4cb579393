"""From paths to a data set."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgeemg.data import manifest
from edgeemg.data.checks import check_samples
from edgeemg.data.dataset import Dataset
from edgeemg.data.labels import RepCounter, runs
from edgeemg.data.options import Channels, ReadOptions
from edgeemg.data.pattern import Pattern
from edgeemg.data.pieces import split_at
from edgeemg.data.recording import Recording, Span
from edgeemg.data.selection import SelectionLike, parse
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.files import PathLike
from edgeemg.text import natural_key


def load(
    paths: PathLike | Iterable[PathLike],
    *,
    rate: float | None = None,
    unit: str | None = None,
    channels: Channels | None = None,
    label_column: str | None = None,
    envelope: bool | None = None,
    pattern: str | None = None,
    where: SelectionLike | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Read files and folders of recordings. The options are those of the command line."""
    options = ReadOptions(
        rate=rate,
        unit=unit,
        channels=channels,
        label_column=label_column,
        envelope=envelope,
        pattern=pattern,
        where=where,
        encoding=encoding,
    )
    return read(paths, options)


def read(
    paths: PathLike | Iterable[PathLike], options: ReadOptions, model_rate: float | None = None
) -> Dataset:
    import pandas as pd

    recordings, counter = [], RepCounter()
    for root in map(Path, paths if isinstance(paths, list | tuple) else [paths]):
        if not root.exists():
            raise InputError(f"{root} does not exist. Check the path.")
        index, given = root / manifest.NAME, options.checked("--rate")
        entries = {}
        if index.exists():
            listed = manifest.read_manifest(index)
            given = given.over(listed.options(index))
            entries = {entry.file: entry for entry in listed.recording}
        if given.rate is None and model_rate:
            log.info(f"The data states no sampling rate; using the model's {model_rate:g} Hz.")
            given = replace(given, rate=model_rate)
        if given.rate is None:
            raise InputError(f"{root} does not state its sampling rate. Give it with --rate HZ.")
        pattern = Pattern(given.pattern) if given.pattern else None
        files = sorted(root.rglob("*"), key=lambda p: natural_key(str(p))) or [root]
        for path in (path for path in files if path.suffix in (".csv", ".txt")):
            name = path.relative_to(root).as_posix()
            entry = entries.get(name, manifest.Entry(file=name))
            tags = pattern.match(name) if pattern else dict(entry.tags)
            if tags is None or (given.where and not parse(given.where).may_accept(tags)):
                continue
            with path.open() as stream:
                header = 0 if stream.read(1).isalpha() else None
            table = pd.read_csv(path, header=header)
            label = tags.pop("label", entry.label)
            spans = (Span(0, len(table), label, ""),) if label else ()
            if (column := given.label_column or "label") in table:
                spans = runs(table.pop(column))
            samples = np.ascontiguousarray(table.to_numpy())
            check_samples(samples, str(path))
            spans = counter.number(spans, tags)
            recording = Recording(
                samples, given.rate, given.unit, spans, tags, (), bool(given.envelope), str(path)
            )
            recordings += split_at(recording, entry.gaps)
    dataset = Dataset(tuple(recordings))
    return dataset.select(options.where) if options.where else dataset
