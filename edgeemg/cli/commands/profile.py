"""edgeemg profile"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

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
    option,
)
from edgeemg.cli.options.data import DataOptions
from edgeemg.cli.options.firmware import FrontEndName, LowPower, NoDcDc
from edgeemg.cli.options.port import Baud, OptionalPort
from edgeemg.cli.printing import console
from edgeemg.errors import CheckFailedError

if TYPE_CHECKING:
    from edgeemg.boards.fit import BoardFit
    from edgeemg.target.budgets import Budgets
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
    board: Annotated[
        str | None,
        option("NAME", f"Say whether the model fits one of uno, mega, {', '.join(BOARDS)}."),
    ] = None,
    front_end: FrontEndName = None,
    low_power: LowPower = None,
    no_dc_dc: NoDcDc = None,
    battery_mah: Annotated[
        float | None, option("MAH", "For an armband's estimated hours. Default: 200.")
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
    max_ram: Annotated[
        int | None, option("BYTES", "Fail above this much RAM, with the stack.")
    ] = None,
    max_flash: Annotated[int | None, option("BYTES", "Fail above this much flash.")] = None,
    max_load: Annotated[float | None, option("F", "Fail above this load, such as 0.2.")] = None,
    max_response_ms: Annotated[
        float | None, option("MS", "Fail above this time from muscle to output.")
    ] = None,
    functions: Annotated[bool, typer.Option("--functions", help="List each C function.")] = False,
    as_json: AsJson = False,
    *,
    data: DataOptions,
) -> None:
    """Measure the time, RAM, stack and flash that a model takes on a microcontroller.

    With --board, also builds and runs that board's whole program, and estimates an armband's
    current. With --port, reads an armband's cycle counter. A model that does not fit, or misses its
    deadline or a --max option, is exit status 1.

    \b
    Examples:
      edgeemg profile model.emg --target cortex-m0plus --clock-mhz 48
      edgeemg profile model.emg --board uno
      edgeemg profile model.emg --board xiao-nrf52840 --low-power --battery-mah 400
    """
    from edgeemg.model.model import load_model
    from edgeemg.target import profile as on_target
    from edgeemg.target.budgets import Budgets

    exclusive(port=port, target=target, board=board)
    exclusive(port=port, compiler=compiler)
    exclusive(port=port, board=board, clock_mhz=clock_mhz)
    exclusive(port=port, board=board, block=block)
    needs("--front-end", front_end, "--board", board)
    needs("--low-power", low_power, "--board", board)
    needs("--no-dc-dc", no_dc_dc, "--board", board)
    needs("--battery-mah", battery_mah, "--board", board)
    needs("--baud", baud, "--port", port)
    exclusive(port=port, max_ram=max_ram)
    exclusive(port=port, max_flash=max_flash)
    budgets = Budgets(max_ram, max_flash, max_load, max_response_ms)
    model = load_model(model_path)
    dataset = data.load_optional(paths, model)
    whole, current = None, {}
    if board is not None:
        from edgeemg.boards.build import BuildOptions
        from edgeemg.virtual.current import Battery
        from edgeemg.virtual.profile import profile_board

        battery = Battery() if battery_mah is None else Battery(battery_mah)
        options = BuildOptions(
            compiler=compiler, front_end=front_end, low_power=bool(low_power), dc_dc=not no_dc_dc
        )
        result, whole, parts = profile_board(model, dataset, board, options)
        current = battery.estimate(parts)
    elif port is not None:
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
    misses = _misses(budgets, result, whole)
    if as_json:
        fit = {"board": asdict(whole), "fits": whole.failure is None, **current} if whole else {}
        console.print_json({**(result.to_json() if result else {}), **fit, "budget_misses": misses})
    else:
        if result:
            _print(result, functions)
        if whole:
            _print_fit(whole, current)
        elif target == "avr":
            console.say("That is the model alone. --board uno or mega says whether a sketch fits.")
    failure = whole.failure if whole else result.failure if result else None
    if failure or misses:
        raise CheckFailedError(" ".join(filter(None, (failure, *misses))))


def _misses(budgets: "Budgets", core: "Profile | None", whole: "BoardFit | None") -> list[str]:
    from edgeemg.target.budgets import Totals

    if core is None:
        return []
    totals = (
        Totals(whole.ram_bytes, whole.flash_bytes, whole.cpu_load) if whole else Totals.of(core)
    )
    return list(budgets.misses(core, totals))


def _print_fit(whole: "BoardFit", current: Mapping[str, Any]) -> None:
    sizes = (
        ("RAM with the stack", whole.ram_bytes, whole.ram_limit_bytes),
        ("flash", whole.flash_bytes, whole.flash_limit_bytes),
    )
    figures = [f"{what} {size:,} of {room:,} bytes" for what, size, room in sizes if size]
    figures += [f"load {console.percent(whole.cpu_load)}"] * (whole.cpu_load is not None)
    console.say()
    if figures:
        console.say(f"The whole program, emulated: {', '.join(figures)}.")
    if whole.mean_cpu_load is not None:
        console.say(
            f"On the virtual armband: an estimated load of {console.percent(whole.mean_cpu_load)} "
            f"on average, and {whole.lost_frames:,} frames lost."
        )
    if current["current_ma"]:
        _print_current(current)
    console.say(f"It {'does not fit' if whole.failure else 'fits'} the {whole.name}.")


def _print_current(current: Mapping[str, Any]) -> None:
    parts = ", ".join(f"{name} {ma:.2f}" for name, ma in current["current_parts_ma"].items())
    console.say(f"Current: an estimated {current['current_ma']:.1f} mA ({parts}).")
    console.say(
        f"Battery: an estimated {current['battery_hours']:,.1f} hours on "
        f"{current['battery_mah']:,g} mAh."
    )
    console.say(
        "Both leave out the board's debug probe, LEDs and regulator, and any serial adapter, radio "
        "or actuator."
    )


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
    parts = ", ".join(f"{name} {ms:.3g}" for name, ms in result.response_parts_ms.items())
    console.say(f"From muscle to output: an estimated {result.response_ms:.0f} ms ({parts}).")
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
