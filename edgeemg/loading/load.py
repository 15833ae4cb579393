"""From paths to a data set."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from edgeemg.data.cutting import span_tags, spans_within, split_at, tag_values
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording, Span
from edgeemg.data.repetitions import RepCounter, label_text
from edgeemg.data.selection import Selection, SelectionLike, parse
from edgeemg.data.time_split import selected_sides
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.files import PathLike
from edgeemg.limits import MAX_CLASSES
from edgeemg.loading.columns import names
from edgeemg.loading.columns.across_files import leave_out_strays
from edgeemg.loading.file_signals import Files, read_files
from edgeemg.loading.files.discovery import Found, Source, discover
from edgeemg.loading.files.pattern_advice import label_option
from edgeemg.loading.labels.beside import LabelFiles
from edgeemg.loading.labels.final_names import final_tags, is_dropped, with_final_labels
from edgeemg.loading.options import Channels, ReadOptions, channel_items
from edgeemg.loading.reconcile import Expected, reconcile
from edgeemg.loading.relabel import Relabel
from edgeemg.loading.rows.electrode_files import join_electrodes
from edgeemg.loading.signals import ColumnUse, Signal
from edgeemg.loading.table import NoSignalError
from edgeemg.text import listing


@dataclass(frozen=True)
class Reading:
    """A data set and how it was read."""

    dataset: Dataset
    files: int
    skipped: int  # files that hold no recording or do not match the pattern
    columns: tuple[ColumnUse, ...]  # of the first file
    rate_origin: str
    gaps: int
    synthetic: bool
    notes: tuple[str, ...]  # from dataset.toml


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
    decimal: str | None = None,
    rows: str | None = None,
    ring: bool | None = None,
    value_column: str | Sequence[int | str] | None = None,
    value_rate: float | None = None,
    row_channels: int | None = None,
    row_order: str | None = None,
    binary: str | None = None,
    labels: PathLike | None = None,
    label_shift_ms: float | None = None,
    relabel: Relabel | None = None,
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
        decimal=decimal,
        rows=rows,
        ring=ring,
        value_column=value_column,
        value_rate=value_rate,
        row_channels=row_channels,
        row_order=row_order,
        binary=binary,
        labels=labels,
        label_shift_ms=label_shift_ms,
        relabel=relabel,
    )
    return read(paths, options).dataset


def read(
    paths: PathLike | Iterable[PathLike], options: ReadOptions, model: Expected | None = None
) -> Reading:
    roots = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    options = replace(options, model_outputs=getattr(model, "outputs", None) or None)
    found = discover(roots, options.checked("--rate"))
    selection, label_files, files = _read_found(found)
    if found.skipped:
        reason = "do not match the pattern" if found.sources[0].options.pattern else "are not data"
        log.info(f"Skipped files that {reason}: {found.skipped}.")
    file_count = len(files)
    if model is None or len(model.channel_names) > 1:
        files = _with_electrodes_joined(files)
    signals = [signal for _, signals in files for signal in signals]
    leave_out_strays(signals, len(model.channel_names) if model else None)
    _drop_partial_values(signals, found.sources)
    reconcile(signals, model, order_given=options.channels is not None)
    _settle_labels(files, found.sources, label_files)
    # A data set's own rules, or those for a selection of its files, may name other labels too.
    all_read = _worth_reading(found.sources, selection) == found.sources
    strict = options.relabel is not None and all_read
    recordings = _recordings(with_final_labels(files, found.sources, strict))
    if selection:
        recordings = _selected(recordings, selection, found.sources)
    synthetic = any(described.synthetic for described in found.manifests)
    ring = _is_ring([source for source, _ in files])
    dataset = Dataset(tuple(replace(r, synthetic=synthetic, ring=ring) for r in recordings))
    if len(dataset.labels) > MAX_CLASSES:
        raise InputError(
            f"The data has {len(dataset.labels)} different labels, over the limit of "
            f"{MAX_CLASSES} classes. Check --pattern and --label-column."
        )
    return Reading(
        dataset,
        file_count,
        found.skipped,
        signals[0].columns,
        signals[0].pace.origin,
        sum(len(signal.pace.gaps) for signal in signals),
        synthetic,
        tuple(dict.fromkeys(described.note for described in found.manifests if described.note)),
    )


def _read_found(found: Found) -> tuple[Selection | None, LabelFiles, Files]:
    """Leaves in ``found`` the sources that were used, and counts the others as skipped."""
    try:
        selection, label_files = _selection(found.sources), LabelFiles(found.sources)
        files, empty = read_files(_worth_reading(found.sources, selection), label_files)
    except NoSignalError as refusal:
        if not found.spares or any(source.required for source in found.sources):
            raise
        found.use_spares()
        try:
            return _read_found(found)
        except NoSignalError as other:
            raise InputError(f"{refusal} {other}") from other
    found.skipped += empty + len(found.spares)
    found.sources = [source for source in found.sources if not label_files.is_one(source.path)]
    return selection, label_files, files


def _with_electrodes_joined(files: Files) -> Files:
    first_only = channel_items(files[0][0].options.channels or ()) == ["1"]
    merged = join_electrodes([signal for _, signals in files for signal in signals], first_only)
    left = [(source, [s for s in signals if id(s) not in merged]) for source, signals in files]
    return [(source, signals) for source, signals in left if signals]


def _settle_labels(files: Files, sources: list[Source], label_files: LabelFiles) -> None:
    for source, signals in files:
        label_files.attach(source, signals)
    everything = [signal for _, signals in files for signal in signals]
    label_files.warn_of_unused(any(signal.spans for signal in everything))
    _label_by_folder(files, sources)
    _label_by_sheet(everything)
    for source, signals in files:
        for signal in signals if source.options.label_shift_ms else ():
            shift = round((source.options.label_shift_ms or 0) * (signal.pace.rate_hz or 0) / 1000)
            signal.spans = spans_within(signal.spans, -shift, len(signal.samples) - shift)


def _is_ring(sources: list[Source]) -> bool:
    other = next((source for source in sources if not source.options.ring), None)
    if other and any(source.options.ring for source in sources):
        log.warning(
            f"Some of the data is marked as a ring of channels, but {other.path} is not, so none "
            "is taken as one. Give --ring if all of it is."
        )
    return other is None


def _drop_partial_values(signals: list[Signal], sources: list[Source]) -> None:
    """A model's outputs, which nobody asked for, count only if every file has them."""
    asked = any(source.options.value_column for source in sources)
    if not asked and len({signal.value_names for signal in signals}) > 1:
        log.warning("Only some of the files hold the model's outputs, so none were read.")
        for signal in signals:
            signal.values, signal.value_names = None, ()


def _selection(sources: list[Source]) -> Selection | None:
    where = sources[0].options.where
    other = next((source for source in sources if source.options.where != where), None)
    if other:
        raise InputError(
            f"The dataset.toml files of {sources[0].path} and {other.path} differ in 'where'. "
            "Give one selection for all of the data with --where."
        )
    return None if where is None else parse(where)


def _worth_reading(sources: list[Source], selection: Selection | None) -> list[Source]:
    """Leave out the files whose names already rule them out."""
    if selection is None:
        return sources
    wanted = [s for s in sources if selection.may_accept(final_tags(s)) and not is_dropped(s)]
    if not wanted:
        known = tag_values(map(final_tags, sources))
        terms = tuple(term for term in selection.terms if term.tag in known)
        Selection(terms, selection.text).check(known)
        raise selection.refuse_empty()
    return wanted


def _label_by_folder(files: Files, sources: list[Source]) -> None:
    """With no labels from anywhere else, files sorted into folders take the folders' names."""
    folders = dict.fromkeys(source.path.absolute().parent.name for source in sources)
    if any(source.options.pattern or source.tags for source in sources):
        return
    if any(signal.spans or signal.value_names for _, signals in files for signal in signals):
        return
    option = label_option([source.relative_path for source in sources])
    if len(folders) < 2:
        if option:
            log.info(f"If the files' names hold the labels, give {option}.")
        return
    # Folders that are bare numbers may be classes, unless the files' names tell those.
    if not names.could_be_labels(folders) or (option and all(map(str.isdecimal, folders))):
        log.info(
            f"The folders {listing(folders, 4)} look like trials, days or people, so they were not "
            "taken as labels. {label} in --pattern marks the part of a path that holds those"
            + (f", as in {option}." if option else ".")
        )
        return
    log.info(
        f"Took each file's label from its folder's name ({listing(folders, 4)}). --pattern says "
        "otherwise."
    )
    for source, signals in files:
        label = label_text(source.path.absolute().parent.name)
        for signal in signals:
            signal.spans = (Span(0, len(signal.samples), label, ""),)


def _label_by_sheet(signals: list[Signal]) -> None:
    sheets = dict.fromkeys(signal.tags.get("sheet", "") for signal in signals)
    if len(sheets) < 2 or any(signal.spans or signal.value_names for signal in signals):
        return
    if names.could_be_labels(sheets):
        log.info(f"Took each sheet's label from its name ({listing(sheets, 4)}).")
        for signal in signals:
            signal.spans = (Span(0, len(signal.samples), label_text(signal.tags.pop("sheet")), ""),)


def _recordings(signals: list[Signal]) -> list[Recording]:
    counter, recordings = RepCounter(), []
    for signal in signals:
        assert signal.pace.rate_hz is not None  # reconcile has settled it
        whole = Recording(
            signal.samples,
            signal.pace.rate_hz,
            signal.unit,
            counter.number(signal.spans, signal.tags),
            signal.tags,
            signal.channel_names,
            signal.envelope,
            signal.source,
            signal.first_frame,
            values=signal.values,
            value_names=signal.value_names,
            _relative_path=signal.relative_path,
        )
        recordings += split_at(whole, signal.pace.gaps)
    return recordings


def _selected(
    recordings: list[Recording], selection: Selection, sources: list[Source]
) -> list[Recording]:
    read_tags = [tags for recording in recordings for tags in span_tags(recording)]
    selection.check(tag_values(read_tags + list(map(final_tags, sources))))
    return selected_sides(recordings, selection)[1]
