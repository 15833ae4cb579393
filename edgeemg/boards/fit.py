"""Whether a model suits a front end and a board."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from edgeemg.boards.catalogue import Board
from edgeemg.boards.front_ends import DEFAULT_FRONT_END, FrontEnd
from edgeemg.errors import CheckFailedError, InputError
from edgeemg.feedback import log
from edgeemg.target import build_cache

if TYPE_CHECKING:
    from edgeemg.model.model import Model

RATE_TOLERANCE = 0.005  # a rate from time stamps is seldom exact, and nor is the chip's clock

# The estimate leaves out flash wait states, and streams to the host take their share too.
MAX_LOAD = 0.8
_CYCLES_PER_FRAME = 800  # outside the core; under 700 on the virtual armband, at 8 channels


class DoesNotFitError(CheckFailedError):
    """The firmware misses the board's flash, RAM or deadline by ``figures``."""

    def __init__(self, message: str, figures: Mapping[str, Any]) -> None:
        super().__init__(message)
        self.figures = figures


class WrongSignalError(InputError):
    """The front end cannot supply this signal."""


@dataclass(frozen=True)
class BoardFit:
    """Of the board's whole program. A figure is None when an earlier limit was already missed."""

    name: str
    ram_limit_bytes: int
    flash_limit_bytes: int
    ram_bytes: int | None = None  # with the stack
    flash_bytes: int | None = None
    cpu_load: float | None = None  # with sampling
    mean_cpu_load: float | None = None  # these two are from a run on the virtual armband
    lost_frames: int | None = None
    failure: str | None = None  # why it does not fit


class CoreCost(NamedTuple):
    cycles_per_hop: int  # the worst, estimated
    stack_bytes: int


def check_signal(
    rate_hz: float,
    channels: int,
    whose: str,
    tolerance: float = 0.0,
    front_end: FrontEnd = DEFAULT_FRONT_END,
) -> int:
    """The rate as the front end names it. ``whose`` starts the refusal."""
    most, rates = front_end.channels, front_end.rates_hz
    if not 1 <= channels <= most:
        raise WrongSignalError(
            f"{whose} needs {channels} channels, but the {front_end.title} supplies 1 to {most}. "
            f"Use at most {most}; for training, add --channels 1-{most}."
        )
    if not rates:
        return max(1, round(rate_hz))
    for rate in rates:
        if abs(rate_hz / rate - 1) <= tolerance:
            return rate
    raise WrongSignalError(
        f"{whose} needs {rate_hz:g} Hz, but the firmware runs the {front_end.title} at "
        f"{', '.join(map(str, rates[:-1]))} or {rates[-1]} Hz. Record at one of those rates."
    )


def check_scale(model: "Model", front_end: FrontEnd = DEFAULT_FRONT_END) -> None:
    """For the ADS chips, whose counts are those of every model that was trained with a unit."""
    name = front_end.title
    if model.preprocessor.envelope:
        raise WrongSignalError(
            f"The model was trained on an envelope, but the {name} supplies raw EMG. "
            "Train on raw recordings, such as those of: edgeemg record"
        )
    if not model.preprocessor.ads1298_scale:
        cause = "had no unit" if model.unit is None else f"went beyond the {name}'s range"
        log.warning(
            f"The training data {cause}, so the model's scale is not the {name}'s and live "
            "decisions may be poor. Train with --unit, or on this armband's own recordings."
        )


def core_cost(
    model: "Model", sources: Mapping[str, str], board: Board, compiler: str | None
) -> CoreCost:
    """Profiles the model, once for each distinct set of exported ``sources``."""
    from edgeemg.target.profile import profile

    key = build_cache.key("core cost", sources, board.core, compiler)
    if stored := build_cache.fetch(key):
        return CoreCost(*json.loads(stored))
    costs = profile(model, target=board.core, compiler=compiler)
    cost = CoreCost(costs.cycles_per_hop, costs.stack_bytes or 0)
    build_cache.store(key, json.dumps(cost).encode())
    return cost


def cpu_load(model: "Model", board: Board, cycles_per_hop: int) -> float:
    """Of the worst hop and its acquisition; an estimate."""
    return (cycles_per_hop / model.step_frames + _CYCLES_PER_FRAME) * model.rate_hz / board.cpu_hz


def deadline_figures(model: "Model", board: Board, cycles_per_hop: int) -> dict[str, Any]:
    """Raises DoesNotFitError if the board is too slow."""
    load = cpu_load(model, board, cycles_per_hop)
    figures = {"cycles_per_hop": cycles_per_hop, "cycles_source": "estimated", "cpu_load": load}
    if load > MAX_LOAD:
        step_ms = 1000 * model.step_frames / model.rate_hz
        raise DoesNotFitError(
            f"The model misses its deadline on the {board.name}: a hop takes an estimated "
            f"{load * step_ms:,.2f} ms at {board.cpu_hz / 1e6:g} MHz ({cycles_per_hop:,} cycles, "
            f"and acquisition), and one is due every {step_ms:g} ms. That is a load of "
            f"{load:.0%}, and the limit is {MAX_LOAD:.0%}. Use a longer step, a smaller model or "
            "a faster board.",
            figures,
        )
    return figures


def needs_prefetch(board: Board, load: float) -> bool:
    """Without it, 3 wait states on each 4 instructions can make code 1.75 times as slow."""
    return not board.costly_prefetch or load > MAX_LOAD / 2


def check_memory(board: Board, figures: Mapping[str, Any], at_least: bool = False) -> None:
    for what, key, room in (("flash", "flash_bytes", board.code), ("RAM", "ram_bytes", board.ram)):
        if figures.get(key, 0) > len(room):
            raise DoesNotFitError(
                f"The firmware does not fit the {board.name}: it needs "
                f"{'at least ' * at_least}{figures[key]:,} bytes of {what}, and the board has "
                f"{len(room):,} for it. Use a smaller model or a larger board.",
                figures,
            )


def ring_frames(seconds: float, rate_hz: int) -> int:
    """A power of two, so that the firmware's indices survive their wrap."""
    return 1 << math.ceil(math.log2(max(seconds * rate_hz, 16)))
