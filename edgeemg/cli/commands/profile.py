"""edgeemg profile"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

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
from edgeemg.cli.options.port import Baud, OptionalPort
from edgeemg.cli.printing import console
from edgeemg.errors import CheckFailedError

if TYPE_CHECKING:
    from edgeemg.target.costs import Profile, Share


@grouped
def profile(
    model_path: ModelPath,
    paths: OptionalDataPaths = None,
    target: Annotated[
        str | None,
        typer.Option(
            "--target",
            metavar="TARGET",
            help="An emulated cortex-m0plus, cortex-m4 (the default), cortex-m7, cortex-m33, "
            "rv32imc or avr.",
        ),
    ] = None,
    port: OptionalPort = None,
    baud: Baud = None,
    clock_mhz: Annotated[
        float | None,
        typer.Option(
            "--clock-mhz", metavar="MHZ", help="For latency and load. Default: 64; 16 on avr."
        ),
    ] = None,
    compiler: Compiler = None,
    block: Annotated[
        int | None,
        typer.Option("--block", metavar="N", help="Frames in each emg_push. Default: a hop."),
    ] = None,
    functions: Annotated[bool, typer.Option("--functions", help="List each C function.")] = False,
    as_json: AsJson = False,
    *,
    data: DataOptions,
) -> None:
    """Measure the time, RAM, stack and flash that a model takes on a microcontroller.

    With --port, reads an armband's cycle counter. A missed deadline is exit status 1.

    \b
    Example:
      edgeemg profile model.emg --target cortex-m0plus --clock-mhz 48
    """
    from edgeemg.model.model import load_model
    from edgeemg.target import profile as on_target

    exclusive(port=port, target=target)
    exclusive(port=port, compiler=compiler)
    exclusive(port=port, clock_mhz=clock_mhz)
    exclusive(port=port, block=block)
    needs("--baud", baud, "--port", port)
    model = load_model(model_path)
    dataset = data.load_optional(paths, model)
    if port is not None:
        from edgeemg.armband.profile import profile_port

        result = profile_port(model, dataset, port, baud=baud)
    else:
        result = on_target.profile(
            model,
            dataset,
            on_target.DEFAULT_TARGET if target is None else target,
            compiler=compiler,
            clock_mhz=on_target.USUAL_CLOCK if clock_mhz is None else clock_mhz,
            block=block,
        )
    if as_json:
        console.print_json(result.to_json())
    else:
        _print(result, functions)
    if result.failure:
        raise CheckFailedError(result.failure)


def _print(result: "Profile", functions: bool) -> None:
    built = f", built with {result.compiler}" if result.compiler else ""
    console.say(f"{result.target}{built}: {result.hops} hops; cycles are {result.cycles_source}.")
    total = (
        result.instructions_per_hop,
        result.mean_instructions_per_hop,
        result.cycles_per_hop,
        result.mean_cycles_per_hop,
    )
    _table("Stage", {**_rows(result.stages), "total": total})
    if functions and result.functions:
        _table("Function", _rows(result.functions))
    console.say()
    console.say(
        f"At {result.clock_mhz:g} MHz: at worst {result.latency_ms:.3g} ms from the last sample to "
        f"the decision, every {result.hop_ms:g} ms."
    )
    console.say(
        f"CPU load: {console.percent(result.cpu_load)} at worst, "
        f"{console.percent(result.mean_cpu_load)} on average."
    )
    sizes = {"RAM": result.ram_bytes, "stack": result.stack_bytes, "flash": result.flash_bytes}
    known = [f"{name} {size:,}" for name, size in sizes.items() if size is not None]
    if known:
        console.say(f"Bytes: {', '.join(known)}.")
    if result.block_frames:
        console.say(
            f"The caller pushes blocks of {result.block_frames}, which the RAM includes; "
            "--block tries another length."
        )


def _rows(shares: Mapping[str, "Share"]) -> dict[str, tuple[float | None, ...]]:
    return {
        name: (share.instructions, share.mean_instructions, share.cycles, share.mean_cycles)
        for name, share in shares.items()
    }


def _table(title: str, rows: Mapping[str, tuple[float | None, ...]]) -> None:
    console.say()
    console.table(
        (title, "Instructions: worst hop", "mean", "Cycles: worst hop", "mean"),
        [(name, *("n/a" if n is None else f"{n:,.0f}" for n in row)) for name, row in rows.items()],
    )
