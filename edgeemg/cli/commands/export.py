"""edgeemg export"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from edgeemg.cli.options.common import AsJson
from edgeemg.cli.printing import console
from edgeemg.errors import InputError


class Format(StrEnum):
    c = "c"
    onnx = "onnx"
    arduino = "arduino"


class OnnxInput(StrEnum):
    features = "features"
    window = "window"


def export(
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="PATH", help="A folder, or a file for ONNX."),
    ],
    model_path: Annotated[
        Path | None,
        typer.Argument(metavar="MODEL", help="A trained .emg file. Optional for Arduino."),
    ] = None,
    form: Annotated[
        Format | None,
        typer.Option("--format", help="Default: onnx if PATH ends in .onnx, else c."),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Starts the C names. Default: gesture."),
    ] = None,
    onnx_input: Annotated[
        OnnxInput | None,
        typer.Option("--onnx-input", help="What the graph takes. Default: features."),
    ] = None,
    rate: Annotated[
        float | None,
        typer.Option("--rate", metavar="HZ", help="For Arduino with no MODEL. Default: 1000."),
    ] = None,
    channel_count: Annotated[
        int | None,
        typer.Option("--channel-count", metavar="N", help="Likewise: its pins. Default: 1."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write a model as a self-contained C folder, as an Arduino library, or as ONNX.

    \b
    Example:
      edgeemg export model.emg --format c -o gesture_c
      edgeemg export model.emg --format arduino -o EdgeEMG
      edgeemg export model.emg --format onnx -o gesture.onnx
    """
    from edgeemg.model.model import load_model

    form = form or (Format.onnx if output.suffix.lower() == ".onnx" else Format.c)
    if name is not None and form != Format.c:
        raise InputError("--name is for C only. Leave it out, or use --format c.")
    if onnx_input is not None and form != Format.onnx:
        raise InputError("--onnx-input is for ONNX only. Leave it out, or use --format onnx.")
    if (rate, channel_count) != (None, None) and form != Format.arduino:
        raise InputError("--rate and --channel-count are for --format arduino. Leave them out.")
    model = None if model_path is None else load_model(model_path)
    if model_path is not None and output.exists() and output.samefile(model_path):
        raise InputError(f"Cannot write {output}: it is the model itself. Give another name.")
    if form == Format.arduino:
        from edgeemg.boards.arduino.library import export_arduino

        files = export_arduino(model, output, rate_hz=rate, channels=channel_count)
        summary = (
            f"Wrote {len(files)} files to {output}. Put it in the Arduino IDE's libraries folder, "
            "open an example, and check its PINS and SENSOR."
        )
    elif model is None:
        raise InputError("Give a MODEL. Only --format arduino can do without one.")
    elif form == Format.c:
        from edgeemg.export.c.sources import DEFAULT_NAME, export_c

        files = export_c(model, output, DEFAULT_NAME if name is None else name)
        summary = f"Wrote {len(files)} files to {output}. Its README.md says how to build them."
    else:
        from edgeemg.export.onnx.graphs import export_onnx, left_out

        export_onnx(model, output, **({"input": onnx_input.value} if onnx_input else {}))
        files, summary = [output], f"Wrote {output}. It leaves out: {', '.join(left_out(model))}."
    if as_json:
        console.print_json({"format": form, "path": str(output), "files": list(map(str, files))})
    else:
        console.say(summary)
