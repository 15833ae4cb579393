"""Reading each file's signals, and reading again with what the other files have shown."""

from dataclasses import replace

from edgeemg.data.recording import Span
from edgeemg.feedback import log, progress
from edgeemg.loading.columns.alike import Agreed, agreed_roles, differs
from edgeemg.loading.files.discovery import Source
from edgeemg.loading.formats import read_tables
from edgeemg.loading.labels.beside import LabelFiles, look_like_labels
from edgeemg.loading.repeated_notes import folded_repeats
from edgeemg.loading.rows.recognition import recognise_rows, warn_if_wide
from edgeemg.loading.rows.unpacking import laid_out
from edgeemg.loading.signals import Signal, signals_in
from edgeemg.loading.table import NoSignalError, RowsRecognisedError

Files = list[tuple[Source, list[Signal]]]

_FILES_LOOKED_AT = 4  # for what their rows hold; at rest, all sensors can look the same


def read_files(sources: list[Source], label_files: LabelFiles) -> tuple[Files, int]:
    """Each file's signals, and the number of files that turned out to hold nothing of use."""
    try:
        files, refusals = _read_each(sources, label_files, _FILES_LOOKED_AT)
    except RowsRecognisedError as rows:
        sources = [replace(s, options=replace(s.options, **rows.options)) for s in sources]
        files, refusals = _read_each(sources, label_files, 0)
    if not files:
        raise next(iter(refusals), None) or NoSignalError(
            f"{sources[0].path} holds labels, but no recording is with it. Name the recording, or "
            "a folder that has both."
        )
    for reason in refusals[:3]:
        log.warning(f"Skipped a file. {reason}")
    return _read_alike(files), len(refusals)


def _read_each(
    sources: list[Source], label_files: LabelFiles, to_look_at: int
) -> tuple[Files, list[NoSignalError]]:
    files: Files = []
    refusals = []
    with progress("Reading", len(sources)) as advance, folded_repeats() as start_file:
        for source in sources:
            start_file(str(source.path))
            try:
                if len(sources) == 1 or not label_files.holds_labels(source):
                    signals = _signals_of(source, {}, len(files) < to_look_at)
                    doubtful = (
                        not source.required and len(sources) > 1 and look_like_labels(signals)
                    )
                    if not (doubtful and label_files.holds_labels(source, has_no_signal=True)):
                        files.append((source, signals))
            except NoSignalError as refusal:
                if len(sources) == 1 or not label_files.holds_labels(source, has_no_signal=True):
                    if source.required:
                        raise
                    refusals.append(refusal)
            advance(1)
    return files, refusals


def _read_alike(files: Files) -> Files:
    agreed = agreed_roles(signal.reading for _, signals in files for signal in signals)
    odd = [any(differs(signal.reading, agreed) for signal in signals) for _, signals in files]
    if not any(odd):
        return files
    others = f" and {sum(odd) - 1} more" * (sum(odd) > 1)
    log.info(f"Read the columns of {files[odd.index(True)][0].path}{others} as in the other files.")
    with folded_repeats() as start_file:
        for index in (index for index, differing in enumerate(odd) if differing):
            source = files[index][0]
            start_file(str(source.path))
            files[index] = source, _signals_of(source, agreed, look=False)
    return files


def _signals_of(source: Source, agreed: Agreed, look: bool) -> list[Signal]:
    signals: list[Signal] = []
    tags, options = dict(source.tags), source.options
    label = tags.pop("label", None)
    if options.labels is not None:
        options = replace(options, label_column=None)  # it names a column of that other file
    for index, found in enumerate(read_tables(source.path, options)):
        if look and not index:
            recognise_rows(found, source.path, options)
        warn_if_wide(found, source.path, options)
        for table in laid_out(found, options, str(source.path)):
            table.gaps += source.gaps
            table.agreed = agreed.get(tuple(column.name for column in table.columns), {})
            name = f"{source.path} ({table.part})" if table.part else str(source.path)
            signals += signals_in(table, options, name)
    for signal in signals:
        signal.tags, signal.relative_path = {**signal.tags, **tags}, source.relative_path
        if label and options.labels is None and not (options.label_column and signal.spans):
            if len({span.label for span in signal.spans}) > 1:
                log.warning(
                    f"{signal.source} has labels of its own, but the one in its name was used. "
                    "--label-column, or a pattern without {label}, uses its own."
                )
            signal.spans, signal.clock = (Span(0, len(signal.samples), label, ""),), None
    return signals
