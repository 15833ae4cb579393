"""Proves that a model's exported C computes what the Python reference does."""

from collections.abc import Sequence
from dataclasses import replace

from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.export.c.shipped import Export, first_edit, read_export, wrong_macros
from edgeemg.export.c.sources import c_labels
from edgeemg.feedback import log, progress
from edgeemg.files import PathLike
from edgeemg.model.lowering.model import CORE_VERSION
from edgeemg.model.model import Model, require_model
from edgeemg.model.trace import basic_decisions
from edgeemg.reference.pipeline import trace
from edgeemg.target.comparison import Comparison, Verification
from edgeemg.target.cores import TARGETS
from edgeemg.target.emulator import FaultError
from edgeemg.target.harness import EmulatedHarness, Harness, HostHarness, Records
from edgeemg.target.reach import reaching_signals
from edgeemg.target.stimuli import Signals, verification_signals
from edgeemg.text import listing

HOST = "host"


def verify(
    model: Model,
    data: Dataset | None = None,
    target: str = HOST,
    *,
    compiler: str | None = None,
    folder: PathLike | None = None,
    name: str | None = None,
    cflags: str | Sequence[str] = (),
) -> Verification:
    """Compile the exported C for ``target``, run it, and compare every stage with the reference.

    It runs on ``data`` and on built-in signals, compares the labels, and runs the self-test.
    ``target`` is "host" or a core ("cortex-m4", "avr", ...), which is emulated; ``compiler`` is
    "zig" or "gcc". ``folder`` is an exported C folder or Arduino library to build in place of a
    fresh export, and ``name`` picks one of its models. ``cflags`` go to the compiler and linker.
    A mismatch or a crash is in the result, and raises nothing.
    """
    require_model(model)
    if target != HOST and target not in TARGETS:
        raise InputError(
            f"There is no target {target!r}. Use one of: {HOST}, {', '.join(TARGETS)}."
        )
    if name is not None and folder is None:
        raise InputError("--name picks a model in a folder. Give --folder too, or leave it out.")
    export = None if folder is None else read_export(folder, model, name)
    signals = [*verification_signals(model, data), *reaching_signals(model)]
    harness: Harness = (
        HostHarness(model, compiler, export=export, cflags=cflags)
        if target == HOST
        else EmulatedHarness(model, TARGETS[target], compiler, export=export, cflags=cflags)
    )
    comparison = Comparison(model, target, harness.compiler)
    try:
        _check_identity(model, export, harness, comparison)
        _check_signals(model, export, harness, signals, comparison)
        comparison.add_check(harness.selftest(), "The self-test failed.")
        if isinstance(harness, EmulatedHarness):
            harness.warn_of_small_boards()
    except FaultError as fault:
        comparison.add_check(False, str(fault))
    result = comparison.result
    if result.passed and result.classes_missed:
        log.warning(
            "No signal made the model output %s, so that much is less well checked. Give "
            "recordings of it as DATA.",
            listing(result.classes_missed),
        )
    return (
        result if export is None else _explained(replace(result, folder=str(folder)), export, model)
    )


def _check_identity(
    model: Model, export: Export | None, harness: Harness, comparison: Comparison
) -> None:
    """Raises FaultError if the C is another model's, or its header misleads."""
    records = Records(model.channels)
    harness.describe(records)
    if (digest := b"".join(records.texts("digest"))) != model.digest:
        raise FaultError(
            f"The C is of another model: its digest is {digest.hex()[:12]}, not "
            f"{model.digest.hex()[:12]}. Export this one again."
        )
    if export and (wrong := wrong_macros(export, model)):
        raise FaultError(f"In {export.name}_model.h, {'; '.join(wrong[:3])}.")
    found, wanted = records.texts("labels"), c_labels(model)
    shown = [listing(text.decode(errors="replace") for text in own) for own in (found, wanted)]
    comparison.add_check(found == wanted, f"Its labels are {shown[0]}, not {shown[1]}.")


def _check_signals(
    model: Model, export: Export | None, harness: Harness, signals: Signals, comparison: Comparison
) -> None:
    version = export.core_version if export else CORE_VERSION
    with progress(
        f"Verifying on {comparison.result.target}", sum(len(counts) for _, counts in signals)
    ) as advance:
        for name, counts in signals:
            expected = trace(model, counts, probabilities=version > 1)
            if version == 1:
                expected["decisions"] = basic_decisions(expected["decisions"])
            records = Records(model.channels, version)
            try:
                harness.run(counts, records, advance)
            finally:
                comparison.add(name, expected, records.trace())


def _explained(result: Verification, export: Export, model: Model) -> Verification:
    if export.others_edited:
        log.warning(
            "Edited since the export, and not checked, as only the model and its core are built: "
            "%s.",
            listing(export.others_edited),
        )
    if result.passed or not (edit := first_edit(export, model)):
        return result
    return replace(result, fault=f"{result.fault or ''} {edit}".strip())
