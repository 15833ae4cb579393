"""Builds the armband's firmware for a board, with a model or for recording only."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from edgeemg.boards import fit
from edgeemg.boards.application import (
    application_sources,
    describe,
    image_info_source,
    source_files,
    source_folder,
)
from edgeemg.boards.catalogue import Board
from edgeemg.boards.front_ends import FrontEnd, find_front_end
from edgeemg.boards.image import BOOT_BYTES, Image, elf_segments
from edgeemg.boards.links import UART, samples_baud, what_fits
from edgeemg.boards.pins import assign_pins, check_wiring, own_pins, pin_defines
from edgeemg.errors import InputError
from edgeemg.export.c.tables import c_string
from edgeemg.feedback import log
from edgeemg.sources import FIRMWARE, NATIVE
from edgeemg.target.compilers import CompileError, build_elf
from edgeemg.target.cores import get_core
from edgeemg.target.elf import Elf

if TYPE_CHECKING:
    from edgeemg.model.model import Model

_STACK_BYTES = 4096  # for the application, interrupts and the user's hook; the core's is added
_RING_SECONDS = 0.06  # the least, beyond a hop's computing
_RING_SLOT_BYTES = 32
_QUIET_LOW_POWER_HZ = 4000  # up to here, that mode adds under 1 µV of noise
_ACTUATOR = "app/actuator.c"
_MAX_ACTUATOR_BYTES = 1 << 20


@dataclass(frozen=True, kw_only=True)
class BuildOptions:
    rate_hz: float | None = None  # these two are for a recording-only image
    channels: int | None = None
    baud: int | None = None
    pins: Mapping[str, str] = field(default_factory=dict)
    actuator: Path | None = None
    lead_off: bool = True
    compiler: str | None = None
    front_end: str | None = None
    low_power: bool = False  # the converter's mode
    dc_dc: bool = True  # where the board has its parts


@dataclass(frozen=True)
class Plan:
    """All that the C sources are generated from."""

    board: Board
    info: Mapping[str, Any]
    model_files: Mapping[str, str] = field(default_factory=dict)
    model: "Model | None" = None
    hop_seconds: float = 0.0
    stack_bytes: int = _STACK_BYTES
    least_ring: int = 0
    ring: int = 0
    figures: Mapping[str, Any] = field(default_factory=dict)


def build_firmware(
    model: "Model | None", board: Board, options: BuildOptions | None = None
) -> Image:
    """With no model, an image that only records, at ``options.rate_hz``."""
    options = options or BuildOptions()
    hook = _read_actuator(options, model)
    plan = plan_firmware(model, board, options)
    elf = _link(plan, options, hook)
    # A shorter ring only loses samples while a calibration is being stored.
    ring, excess = plan.ring, elf.symbols["image_zero_end"].address - board.ram.stop
    while ring > plan.least_ring and excess > (plan.ring - ring) * _RING_SLOT_BYTES:
        ring //= 2
    if ring != plan.ring:
        elf = _link(replace(plan, ring=ring), options, hook)
    figures = {
        "flash_bytes": elf.symbols["image_end"].address - board.code.start,
        "ram_bytes": elf.symbols["image_zero_end"].address - board.ram.start,
        **plan.figures,
    }
    fit.check_memory(board, figures)
    return Image(board, elf_segments(elf), plan.info, elf.data, figures)


def plan_firmware(model: "Model | None", board: Board, options: BuildOptions) -> Plan:
    info = _describe(model, board, options)
    if model is None:
        ring = fit.ring_frames(_RING_SECONDS, info["rate_hz"])
        return Plan(board, info, least_ring=ring, ring=ring)

    from edgeemg.export.c.sources import c_files
    from edgeemg.model.lowering.model import memory_words

    fit.check_memory(board, {"ram_bytes": 8 * memory_words(model)}, at_least=True)
    files = c_files(model)
    cost = fit.core_cost(model, files, board, options.compiler)
    hop_seconds = 2 * cost.cycles_per_hop / board.cpu_hz  # with room for a poor estimate
    least_ring = fit.ring_frames(_RING_SECONDS + hop_seconds, info["rate_hz"])
    return Plan(
        board,
        info,
        files,
        model,
        hop_seconds,
        _STACK_BYTES + cost.stack_bytes,
        least_ring,
        max(least_ring, fit.ring_frames(board.erase_ms / 1000, info["rate_hz"])),
        fit.deadline_figures(model, board, cost.cycles_per_hop),
    )


def _describe(model: "Model | None", board: Board, options: BuildOptions) -> dict[str, Any]:
    front_end = find_front_end(options.front_end)
    rate_hz, channels = _signal(model, front_end, options)
    baud = board.baud if options.baud is None else options.baud
    if baud not in UART.bauds:
        choices = ", ".join(map(str, UART.bauds))
        raise InputError(f"The firmware cannot run at {baud} baud. Use one of: {choices}.")
    if (needed := samples_baud(channels, rate_hz)) > baud:
        fits = what_fits(baud, channels, rate_hz, front_end.bits, front_end.rates_hz)
        log.warning(
            f"{channels} channels at {rate_hz} Hz need about {needed:,.0f} baud, and the line "
            f"has {baud:,}, where {fits}. The armband will refuse to stream raw samples, so it "
            "cannot record."
        )
    pins = assign_pins(board, options.pins)
    check_wiring(board, pins)
    if "reset" not in pins:
        log.warning("With RESET tied high, some boards fail to start. Wire it if you can.")
    return {
        "board": board.name,
        **describe(model, front_end, rate_hz, channels),
        "gain": front_end.defines["GAIN"],
        "baud": baud,
        "lead_off": options.lead_off,
        "pins": pins,
        **_describe_power(board, front_end, rate_hz, options),
    }


def _describe_power(
    board: Board, front_end: FrontEnd, rate_hz: int, options: BuildOptions
) -> dict[str, bool]:
    if options.low_power and not front_end.has_low_power:
        raise InputError(
            f"The {front_end.title} has no low-power mode. Leave --low-power out, or use an "
            "ADS1298, ADS1296 or ADS1294."
        )
    if not options.dc_dc and not board.has_dc_dc:
        raise InputError(f"The {board.name} has no DC/DC regulator. Leave --no-dc-dc out.")
    if options.low_power and rate_hz > _QUIET_LOW_POWER_HZ:
        log.warning(
            f"At {rate_hz} Hz, --low-power nearly quadruples the converter's noise. Use a lower "
            "rate, or leave it out."
        )
    return {"low_power": options.low_power, "dc_dc": options.dc_dc and board.has_dc_dc}


def _signal(model: "Model | None", front_end: FrontEnd, options: BuildOptions) -> tuple[int, int]:
    if model is None:
        if options.rate_hz is None:
            raise InputError("Give a MODEL, or --rate 2000 for an image that only records.")
        channels = front_end.channels if options.channels is None else options.channels
        return fit.check_signal(options.rate_hz, channels, "The image", 0, front_end), channels
    rate_hz = fit.check_signal(
        model.rate_hz, model.channels, "The model", fit.RATE_TOLERANCE, front_end
    )
    fit.check_scale(model, front_end)
    for option, typed, own in (
        ("--rate", options.rate_hz, (rate_hz, model.rate_hz)),
        ("--channel-count", options.channels, (model.channels,)),
    ):
        if typed is not None and typed not in own:
            raise InputError(
                f"{option} gives {typed:g}, but the model's is {own[0]}. Leave {option} out."
            )
    return rate_hz, model.channels


def _read_actuator(options: BuildOptions, model: "Model | None") -> str | None:
    path = options.actuator
    if path is None:
        if own := own_pins(role.strip().lower() for role in options.pins):
            raise InputError(
                f"The firmware has no pin called {own[0]!r}. Check the spelling, or add the "
                "--actuator that uses it."
            )
        return None
    if model is None:
        raise InputError("A recording-only image makes no decisions. Leave --actuator out.")
    if not path.is_file() or path.stat().st_size > _MAX_ACTUATOR_BYTES:
        raise InputError(f"{path} is not a C source file. Give --actuator one that exists.")
    text = path.read_bytes().decode("utf-8-sig", errors="surrogateescape")
    return f"#line 1 {c_string(path.name)}\n{text}"


def portable_sources(plan: Plan) -> dict[str, str | Path]:
    """Everything but the port, by the names that the sources include each other by."""
    files = application_sources(find_front_end(plan.info["front_end"]), plan.model is not None)
    files |= source_files("ports/spi.h", *UART.sources) | dict(plan.model_files)
    files.setdefault("edgeemg/edgeemg.h", NATIVE / "include/edgeemg/edgeemg.h")
    image_info = image_info_source(plan.model, plan.info, plan.hop_seconds)
    return files | {"config.h": _config(plan), "image_info.c": image_info}


def _config(plan: Plan) -> str:
    board, info = plan.board, plan.info
    numbers = {
        "CPU_HZ": board.cpu_hz,
        "RATE_HZ": info["rate_hz"],
        "CHANNELS": info["channels"],
        **find_front_end(info["front_end"]).defines,
        **UART.defines,
        "LEAD_OFF": int(info["lead_off"]),
        "LOW_POWER": int(info["low_power"]),
        "DC_DC": int(info["dc_dc"]),
        "FLASH_PREFETCH": int(fit.needs_prefetch(board, plan.figures.get("cpu_load", 0))),
        "RING_FRAMES": plan.ring,
        "CALIBRATION_ORIGIN": board.calibration.start,
        "CALIBRATION_SLOT_BYTES": len(board.calibration) // 2,
        **board.defines,
        **pin_defines(board, info["pins"]),
    }
    defines = {
        "BOARD_NAME": c_string(board.name),
        "BAUD": info["baud"],  # with no suffix, as a port pastes it into a name
        **{name: f"{value}u" for name, value in numbers.items()},
        "USER_PINS": "".join(f"PIN_{role.upper()}, " for role in own_pins(info["pins"])),
    }
    return "".join(f"#define {name} {value}\n" for name, value in defines.items())


def _linker_script(plan: Plan) -> str:
    """Its memories are oversized, so that a misfit links and can be reported with its size."""
    board = plan.board
    code = max(board.code.start, board.origin + BOOT_BYTES)
    return (
        f"STACK_BYTES = {plan.stack_bytes};\nMEMORY\n{{\n"
        f"    BOOT (rx) : ORIGIN = {board.origin:#x}, LENGTH = {BOOT_BYTES}\n"
        f"    CODE (rx) : ORIGIN = {code:#x}, LENGTH = 256M\n"
        f"    RAM (rwx) : ORIGIN = {board.ram.start:#x}, LENGTH = 256M\n}}\n"
    ) + (FIRMWARE / "ports/cortex_m/image.ld").read_text(encoding="utf-8")


def _link(plan: Plan, options: BuildOptions, hook: str | None) -> Elf:
    files = portable_sources(plan) | source_folder("ports/cortex_m")
    files |= source_folder(f"ports/{plan.board.port}")
    if hook is not None:
        files[_ACTUATOR] = hook
    try:
        return build_elf(
            files,
            get_core(plan.board.core),
            linker_script=_linker_script(plan),
            entry="cortex_m_reset",
            compiler=options.compiler,
            includes=["."],
        )
    except CompileError as error:
        if hook is None:
            raise
        raise InputError(
            f"{options.actuator} does not build: {error} It must include app/actuator.h and "
            "define actuator_update."
        ) from None
