"""What a model costs on a microcontroller."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from edgeemg.errors import InputError

DEFAULT_CLOCK_MHZ = 64.0


def check_clock(clock_mhz: float) -> None:
    if not (math.isfinite(clock_mhz) and clock_mhz >= 0.001):
        raise InputError(f"A clock of {clock_mhz:g} MHz is impossible. Give one such as 64.")


@dataclass(frozen=True)
class Share:
    """A stage's or a function's part of the worst hop, and of the mean one."""

    instructions: int
    cycles: int
    mean_instructions: float
    mean_cycles: float


@dataclass(frozen=True, kw_only=True)
class Profile:
    """A figure "per hop" is the worst unless it says mean. None marks what was not observable."""

    target: str
    compiler: str | None = None
    hops: int  # that were measured
    instructions_per_hop: int | None = None
    mean_instructions_per_hop: float | None = None
    cycles_per_hop: int
    mean_cycles_per_hop: float
    cycles_source: Literal["estimated", "counted", "measured"]
    clock_mhz: float
    hop_ms: float  # the deadline
    window_ms: float
    ram_bytes: int | None = None  # emg_t, its memory and the caller's block; an AVR's tables
    stack_bytes: int | None = None
    flash_bytes: int | None = None  # core, model and the compiler's routines
    stages: dict[str, Share] = field(default_factory=dict)
    functions: dict[str, Share] = field(default_factory=dict)
    block_frames: int | None = None  # pushed in each call
    ram_by_stage: dict[str, int] = field(default_factory=dict)
    flash_by_stage: dict[str, int] = field(default_factory=dict)
    response_parts_ms: dict[str, float] = field(default_factory=dict)

    @property
    def response_ms(self) -> float:
        """From the start of a contraction to its output, on average; an estimate."""
        return round(sum(self.response_parts_ms.values()), 2)

    @property
    def latency_ms(self) -> float:
        """From a window's last sample to its decision, when a whole hop is pushed at once."""
        return self.cycles_per_hop / (1000 * self.clock_mhz)

    @property
    def cpu_load(self) -> float:
        return self.latency_ms / self.hop_ms

    @property
    def mean_cpu_load(self) -> float:
        return self.mean_cycles_per_hop / (1000 * self.clock_mhz * self.hop_ms)

    @property
    def meets_deadline(self) -> bool:
        return self.cpu_load <= 1

    @property
    def failure(self) -> str | None:
        """How the deadline is missed, in one paragraph."""
        if self.meets_deadline:
            return None
        return (
            f"The model misses its deadline on {self.target} at {self.clock_mhz:g} MHz: the worst "
            f"hop takes {self.latency_ms:.4g} ms ({self.cycles_source}), and one is due every "
            f"{self.hop_ms:g} ms. Use a clock above {self.clock_mhz * self.cpu_load:.4g} MHz, a "
            "longer step or a smaller model."
        )

    def to_json(self) -> dict[str, Any]:
        derived = ("latency_ms", "cpu_load", "mean_cpu_load", "meets_deadline", "response_ms")
        return {**asdict(self), **{name: getattr(self, name) for name in derived}}
