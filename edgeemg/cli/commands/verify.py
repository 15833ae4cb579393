"""edgeemg verify"""

from pathlib import Path
from typing import Annotated

import typer

from edgeemg.boards.catalogue import BOARDS
from edgeemg.cli.options.common import (
    AsJson,
    Compiler,
    ModelPath,
    OptionalDataPaths,
    exclusive,
    grouped,
    needs,
)
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.firmware import FrontEndName, LowPower
from edgeemg.cli.options.port import Baud, OptionalPort
from edgeemg.cli.printing import console
from edgeemg.errors import CheckFailedError


@grouped
def verify(
    model_path: ModelPath,
    paths: OptionalDataPaths = None,
    target: Annotated[
        str | None,
        typer.Option(
            "--target",
            metavar="TARGET",
            help="host (the default), or an emulated cortex-m0plus, cortex-m4, cortex-m7, "
            "cortex-m33, rv32imc or avr.",
        ),
    ] = None,
    board: Annotated[
        str | None,
        typer.Option("--board", metavar="B", help=f"A virtual armband: {', '.join(BOARDS)}."),
    ] = None,
    front_end: FrontEndName = None,
    low_power: LowPower = None,
    port: OptionalPort = None,
    baud: Baud = None,
    compiler: Compiler = None,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--folder", metavar="DIR", help="Build this C folder or Arduino library as it stands."
        ),
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Which of the folder's models.")
    ] = None,
    cflags: Annotated[
        str | None,
        typer.Option("--cflags", metavar="FLAGS", help="Your own compiler flags: '-Os -flto'."),
    ] = None,
    as_json: AsJson = False,
    *,
    data: DataOptions,
) -> None:
    """Check that the exported C computes exactly what the Python reference does.

    Compares every stage, on DATA and on built-in signals that reach each class and threshold;
    with --board or --port, the firmware's decisions. A mismatch is exit status 1.

    \b
    Examples:
      edgeemg verify model.emg recordings --target cortex-m4
      edgeemg verify model.emg --folder gesture --target cortex-m4 --cflags '-Os'
    """
    from edgeemg.model.model import load_model
    from edgeemg.target import verify as on_target

    exclusive(target=target, board=board, port=port)
    exclusive(port=port, compiler=compiler)
    exclusive(folder=folder, board=board, port=port)
    exclusive(cflags=cflags, board=board, port=port)
    needs("--name", name, "--folder", folder)
    needs("--front-end", front_end, "--board", board)
    needs("--low-power", low_power, "--board", board)
    needs("--baud", baud, "--port", port)
    model = load_model(model_path)
    dataset = data.load_optional(paths, model)
    if board is not None:
        from edgeemg.virtual.verify import verify_board

        result = verify_board(
            model, dataset, board, compiler=compiler, front_end=front_end, low_power=bool(low_power)
        )
    elif port is not None:
        from edgeemg.armband.verify import verify_port

        result = verify_port(model, dataset, port, baud=baud)
    else:
        target = on_target.HOST if target is None else target
        result = on_target.verify(
            model, dataset, target, compiler=compiler, folder=folder, name=name, cflags=cflags or ()
        )
    if as_json:
        console.print_json(result.to_json())
    else:
        built = f", built with {result.compiler}" if result.compiler else ""
        where = f"{folder} on " if folder else ""
        console.say(
            f"{where}{result.target}{built}: {result.hops:,} hops, "
            f"{result.values:,} values compared, {result.mismatches:,} mismatches."
        )
        if result.stages:
            console.say(f"Stages: {', '.join(result.stages)}.")
        if model.labels:
            reached = len(model.labels) - len(result.classes_missed)
            console.say(f"Classes reached: {reached} of {len(model.labels)}.")
    if result.failure:
        raise CheckFailedError(result.failure)
