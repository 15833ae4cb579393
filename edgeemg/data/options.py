"""How to read data: the options of ``load``, which a dataset.toml can hold too."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from edgeemg.data.checks import check_rate
from edgeemg.data.selection import SelectionLike
from edgeemg.data.units import check_unit

Channels = str | Sequence[int | str]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves the choice to the file."""

    rate: float | None = None
    unit: str | None = None
    channels: Channels | None = None
    label_column: str | None = None
    envelope: bool | None = None
    pattern: str | None = None
    where: SelectionLike | None = None
    encoding: str | None = None

    def checked(self, source: str) -> "ReadOptions":
        return replace(
            self,
            rate=None if self.rate is None else check_rate(self.rate, source),
            unit=None if self.unit is None else check_unit(self.unit),
        )

    def over(self, defaults: "ReadOptions") -> "ReadOptions":
        return replace(defaults, **{k: v for k, v in asdict(self).items() if v is not None})
