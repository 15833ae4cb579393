"""edgeemg calibrate"""

import shlex
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgeemg.cli.options.common import (
    AsJson,
    ModelPath,
    OptionalDataPaths,
    exclusive,
    grouped,
    needs,
    option,
)
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.port import OptionalSourcePort, SourceBaud, SourceOptions
from edgeemg.cli.options.study import check_outputs
from edgeemg.cli.printing import console
from edgeemg.cli.printing.console import percent
from edgeemg.cli.printing.prompts import Prompter
from edgeemg.cli.printing.scores import OPTIMISTIC, RAW
from edgeemg.errors import InputError
from edgeemg.text import band_placement, output_shares

if TYPE_CHECKING:
    from edgeemg.armband.link import Link
    from edgeemg.data.dataset import Dataset
    from edgeemg.live.sources.base import Source
    from edgeemg.model.model import Model
    from edgeemg.studies.calibration.run import Recalibration

_REPS = 2
_SENT = ("cca", "quick")  # the methods whose result an armband takes as it runs
_SHOWN_CORRELATIONS = 8
_NO_OUTPUT = "There is nowhere to keep the calibrated model. Add -o MODEL2."
_GUARD_NEEDS_FLASHING = (
    "The armband is unchanged: today's signal needs another guard, which it takes only by "
    "flashing. Calibrate with -o MODEL2, and flash that. If an electrode has failed, mend it, or "
    "train with --config everyday, which carries on without one."
)
_OTHER_SCALE = (
    "This model was not trained on the armband's counts, so it may need a new guard and flashing. "
    "Give -o MODEL2, or what is recorded now would be lost in that case."
)


@dataclass(frozen=True, kw_only=True)
class RecordingOptions:
    reps: Annotated[int | None, option("N", "Repetitions to record. Default: 2; for quick, 1.")] = (
        None
    )
    hold: Annotated[float | None, option("SECONDS", "As in edgeemg record.")] = None
    countdown: Annotated[float | None, option("SECONDS", "As in edgeemg record.")] = None
    reaction: Annotated[float | None, option("SECONDS", "As in edgeemg record.")] = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def record(self, source: "Source", model: "Model", method: str) -> "Dataset":
        from edgeemg.live.record import Timing, record_dataset

        timing = self.given()
        reps = timing.pop("reps", 1 if method == "quick" else _REPS)
        if (hold := Timing(**timing).hold) * model.rate_hz < model.window_frames:
            raise InputError(f"--hold {hold:g} is shorter than the model's window. Lengthen it.")
        return record_dataset(source, model.labels, reps, Timing(**timing), Prompter())


@grouped
def calibrate(
    model_path: ModelPath,
    paths: OptionalDataPaths = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="MODEL2", help="The calibrated model.")
    ] = None,
    method: Annotated[
        str | None, option("auto|cca|quick|refit", "Default: auto; for an armband, cca or quick.")
    ] = None,
    test: Annotated[
        str | None, option("SELECTION", "Only measure on these. Default: leave each one out.")
    ] = None,
    port: OptionalSourcePort = None,
    baud: SourceBaud = None,
    restore: Annotated[
        bool, typer.Option("--restore", help="Only send MODEL's own calibration, to --port.")
    ] = False,
    report: Annotated[Path | None, option("OUT.html", "The days before and after.")] = None,
    as_json: AsJson = False,
    *,
    recording: RecordingOptions,
    reading: DataOptions,
) -> None:
    """Fit a model to a later day, from two repetitions of each gesture, or with quick from one.

    With --port, sends the result to the running armband, and first records from it unless DATA is
    given. The armband takes a cca map or a quick calibration as it runs; a refit has to be
    flashed. From any other source, it records and writes -o.

    \b
    Examples:
      edgeemg calibrate demo/model.emg demo/recordings --where rep=3,4 -o today.emg
      edgeemg calibrate model.emg --port /dev/ttyACM0 -o today.emg
      edgeemg calibrate everyday.emg --method quick --port /dev/ttyACM0
    """
    from edgeemg.armband.calibration import check_room
    from edgeemg.live.monitor import fitted_to
    from edgeemg.model.model import load_model
    from edgeemg.studies.calibration import methods, run

    needs("--baud", baud, "--port", port)
    needs("--restore", restore or None, "--port", port)
    if restore:
        unused = {"output": output, "method": method, "test": test, "report": report}
        exclusive(restore=restore, data=paths or None, **unused, **recording.given())
        return _restore(load_model(model_path), port or "", baud, as_json)
    _check_sources(bool(paths), port is not None, recording)
    if output is None and (port is None or method not in (None, *_SENT)):
        raise InputError(_NO_OUTPUT)
    check_outputs(output, report, [model_path, *(paths or ())])
    model = load_model(model_path)
    run.methods_for(model, method or "auto")
    with ExitStack() as stack:
        source, link = None, None
        if port is not None and paths:
            link = stack.enter_context(_connect(port, baud, model))
        elif port is not None:
            source = stack.enter_context(_source_options(reading, baud).open(port))
            link = _link_to_model(source, model, output)
            source = source if link else fitted_to(model, source)
        method = method or (("quick" if model.spec.adaptive else "cca") if link else "auto")
        run.methods_for(model, method)
        if link and method in _SENT:
            check_room(link, model)
        if source and not output and not model.preprocessor.ads1298_scale:
            console.note(_OTHER_SCALE)
        data = (
            recording.record(source, model, method) if source else reading.load(paths or [], model)
        )
        if link:
            data = methods.as_on_the_armband(model, data)
        result = run.calibrate(model, data, method, test=test)
        if result.guard_refitted and output is None:
            raise InputError(_GUARD_NEEDS_FLASHING)
        _write(result, output, report)
        sent = link is not None and _send(link, result, model_path, output)
    if as_json:
        facts = {"model": output and str(output), "digest": result.model.digest.hex(), "sent": sent}
        return console.print_json(facts | result.to_json())
    _print(result)
    for path in filter(None, (output, report)):
        console.say(f"Wrote {path}")
    if sent:
        console.say(f"The armband on {port} now uses this calibration, and keeps it in flash.")
    return None


def _check_sources(files: bool, port: bool, recording: RecordingOptions) -> None:
    if not files and not port:
        raise InputError("There is nothing to calibrate on. Give DATA, or --port to record it.")
    if files and (given := recording.given()):
        raise InputError(f"--{next(iter(given))} is for recording. Leave it or DATA out.")


def _source_options(reading: DataOptions, baud: int | None) -> SourceOptions:
    heeded = asdict(reading).keys() & asdict(SourceOptions()).keys()
    replace(reading, **dict.fromkeys(heeded)).warn_unused()
    return SourceOptions(baud=baud, **{name: getattr(reading, name) for name in heeded})


def _link_to_model(source: "Source", model: "Model", output: Path | None) -> "Link | None":
    """The armband that runs the model, or None for a source that only gives signal."""
    from edgeemg.armband.description import require_model
    from edgeemg.live.sources.armband import ArmbandSource

    if isinstance(source, ArmbandSource) and (any(source.link.identity.digest) or not output):
        require_model(source.link, model.digest)
        if not source.whole:
            raise InputError("The armband's model takes all of its channels. Leave --channels out.")
        return source.link
    if output is None:
        raise InputError(_NO_OUTPUT)
    return None


def _connect(port: str, baud: int | None, model: "Model") -> "Link":
    from edgeemg.armband.description import require_model
    from edgeemg.armband.link import connect

    with ExitStack() as stack:
        link = stack.enter_context(connect(port, baud))
        require_model(link, model.digest)
        stack.pop_all()
    return link


def _restore(model: "Model", port: str, baud: int | None, as_json: bool) -> None:
    from edgeemg.armband.calibration import send_calibration

    with _connect(port, baud, model) as link:
        send_calibration(link, model)
    if as_json:
        console.print_json({"digest": model.digest.hex(), "sent": True})
    else:
        own = model.calibration or model.quick
        state = "uses this model's calibration" if own else "is as it was flashed"
        console.say(f"The armband on {port} {state}.")


def _write(result: "Recalibration", output: Path | None, report: Path | None) -> None:
    if output:
        result.model.save(output)
    if report:
        from edgeemg.report.calibration import calibration_page

        calibration_page(result).write(report)


def _send(link: "Link", result: "Recalibration", earlier: Path, output: Path | None) -> bool:
    from edgeemg.armband.calibration import send_calibration

    if result.method not in _SENT or result.guard_refitted:
        flash = shlex.join(["edgeemg", "flash", str(output), "--board", link.identity.board])
        change = "a new guard" if result.method in _SENT else "a refit"
        how = ", which is not worth it here." if result.helped is False else f": {flash}"
        console.note(f"The armband is unchanged, since {change} needs reflashing{how}")
        return False
    try:
        send_calibration(link, result.model)
    except InputError as error:
        raise (
            InputError(f"{error} The calibrated model is {output}.") if output else error
        ) from None
    if result.helped is False:
        undo = shlex.join(["edgeemg", "calibrate", str(earlier), "--port", link.name, "--restore"])
        console.note(f"To go back: {undo}")
    return True


def _print(result: "Recalibration") -> None:
    compared = ", ".join(
        f"{name} {percent(score)}" for name, score in result.compared_outputs.items()
    )
    console.say(
        f"Method: {result.method}" + (f" (outputs right, left out: {compared})" if compared else "")
    )
    if result.turn is not None:
        console.say(f"The band is {band_placement(result.turn, result.mirrored)}.")
    if result.correlations:
        shown = " ".join(f"{value:.2f}" for value in result.correlations[:_SHOWN_CORRELATIONS])
        more = " ..." * (len(result.correlations) > _SHOWN_CORRELATIONS)
        console.say(f"Canonical correlations with the training day: {shown}{more}")
        console.say(
            f"Mean correlation of the features: {result.correlation_before:.2f} as recorded, "
            f"{result.correlation_after:.2f} aligned"
        )
    if result.measured_on:
        where = "--test" if result.measured_on == "test" else result.measured_on
        where += OPTIMISTIC * result.optimistic
        before = (
            result.outputs_right_before,
            result.outputs_wrong_before,
            result.outputs_still_before,
        )
        after = result.outputs_right_after, result.outputs_wrong_after, result.outputs_still_after
        console.say(f"Outputs before: {output_shares(*before)}")
        console.say(f"Outputs after: {output_shares(*after)}")
        console.say(
            f"Accuracy {percent(result.accuracy_before)} before, {percent(result.accuracy_after)} "
            f"after, in integers on {result.windows} windows of {where}"
        )
        console.say(
            f"  {RAW}; balanced {percent(result.balanced_accuracy_before)} before, "
            f"{percent(result.balanced_accuracy_after)} after"
        )
