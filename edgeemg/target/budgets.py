"""A user's own limits on memory, load and response time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

from edgeemg.errors import InputError
from edgeemg.target.costs import Profile


class Totals(NamedTuple):
    """Of the model alone, or of a board's whole program. None where it was not measured."""

    ram_bytes: int | None  # with the stack
    flash_bytes: int | None
    cpu_load: float | None

    @classmethod
    def of(cls, core: Profile) -> "Totals":
        ram_bytes = None if core.ram_bytes is None else core.ram_bytes + (core.stack_bytes or 0)
        return cls(ram_bytes, core.flash_bytes, core.cpu_load)


@dataclass(frozen=True)
class Budgets:
    """Each is named as its option is."""

    max_ram: int | None = None
    max_flash: int | None = None
    max_load: float | None = None
    max_response_ms: float | None = None

    def __post_init__(self) -> None:
        for name, most in asdict(self).items():
            if most is not None and not 0 < most < math.inf:
                raise InputError(f"{_flag(name)} is {most:g}. Give a number above 0.")
        if (self.max_load or 0) > 1:
            raise InputError(
                f"--max-load is {self.max_load:g}. Give a fraction, such as 0.2 for 20%."
            )

    def misses(self, core: Profile, totals: Totals) -> Iterator[str]:
        """A sentence for each, which names the stage that takes most."""
        cycles_load = core.cpu_load / core.cycles_per_hop
        loads = {name: share.cycles * cycles_load for name, share in core.stages.items()}
        ram = {**core.ram_by_stage, "stack": core.stack_bytes or 0}
        for name, what, form, total, parts in (
            ("max_ram", "RAM with the stack", "{:,.0f} bytes", totals.ram_bytes, ram),
            ("max_flash", "Flash", "{:,.0f} bytes", totals.flash_bytes, core.flash_by_stage),
            ("max_load", "The load", "{:.2%}", totals.cpu_load, loads),
            (
                "max_response_ms",
                "The response time",
                "{:.4g} ms",
                core.response_ms,
                core.response_parts_ms,
            ),
        ):
            most = getattr(self, name)
            if most is not None and total is not None and total > most:
                yield (
                    f"{what} is {form.format(total)}, and {_flag(name)} allows "
                    f"{form.format(most)}{_blame(parts, total, form)}."
                )


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _blame(parts: Mapping[str, float], total: float, form: str) -> str:
    if not parts:
        return ""
    stage = max(parts, key=parts.__getitem__)
    blame = f"; the stage that takes most is {stage}, with {form.format(parts[stage])}"
    if (beside := total - sum(parts.values())) > parts[stage]:
        blame += f", and the rest of the board's program takes {form.format(beside)}"
    return blame
