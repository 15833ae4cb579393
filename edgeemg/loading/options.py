"""How to read data: the options of ``load``, which a dataset.toml can hold too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real

from edgeemg.data.checks import check_rate
from edgeemg.data.selection import SelectionLike
from edgeemg.data.units import check_unit
from edgeemg.data.values import check_value_rate
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.files import PathLike
from edgeemg.limits import MAX_CHANNELS
from edgeemg.loading.relabel import Relabel, parse_rules

Channels = str | Sequence[int | str]

_LITTLE_ENDIAN = ("int16", "uint16", "int32", "int24", "float32", "float64")
BINARY_TYPES = (*_LITTLE_ENDIAN, "int8", "uint8", *(f"{kind}be" for kind in _LITTLE_ENDIAN))

_CHOICES = {
    "decimal": ("point", "comma"),
    "rows": ("samples", "channels", "trials"),
    "row_order": ("interleaved", "blocks"),
    "binary": BINARY_TYPES,
}
_LONGEST_SHIFT_MS = 60_000


def channel_items(channels: Channels) -> list[str]:
    items = channels.split(",") if isinstance(channels, str) else channels
    return [str(item).strip() for item in items]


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
    decimal: str | None = None
    rows: str | None = None
    ring: bool | None = None
    value_column: str | Sequence[int | str] | None = None
    value_rate: float | None = None
    row_channels: int | None = None
    row_order: str | None = None
    binary: str | None = None
    labels: PathLike | None = None
    label_shift_ms: float | None = None
    relabel: Relabel | None = None
    model_outputs: tuple[str, ...] | None = None  # stand in for value_column, where they are found

    @property
    def value_names(self) -> tuple[str, ...]:
        given = self.value_column
        if given is None:
            return self.model_outputs or ()
        items = str(given).split(",") if isinstance(given, str | int) else given
        return tuple(str(item).strip() for item in items)

    def checked(self, source: str) -> "ReadOptions":
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(
                    f"The option {name} cannot be '{getattr(self, name)}'. "
                    f"Use {' or '.join(choices)}."
                )
        count, shift = self.row_channels, self.label_shift_ms
        if count is not None and not (isinstance(count, Integral) and 0 < count <= MAX_CHANNELS):
            raise InputError(
                f"A row cannot hold {count!r} channels. Give --row-channels a whole number from 1 "
                f"to {MAX_CHANNELS}."
            )
        if shift is not None and not (isinstance(shift, Real) and abs(shift) <= _LONGEST_SHIFT_MS):
            raise InputError(
                f"Labels cannot be shifted by {shift!r} ms. Give --label-shift-ms a number from "
                f"-{_LONGEST_SHIFT_MS} to {_LONGEST_SHIFT_MS}."
            )
        return replace(
            self,
            rate=None if self.rate is None else check_rate(self.rate, source),
            value_rate=None if self.value_rate is None else check_value_rate(self.value_rate),
            relabel=None if self.relabel is None else parse_rules(self.relabel),
            unit=None if self.unit is None else check_unit(self.unit),
        )

    def over(self, defaults: "ReadOptions") -> "ReadOptions":
        if defaults.ring and self.ring is None and self.channels not in (None, defaults.channels):
            log.info(
                "dataset.toml says that its channels go round the limb, but --channels picks "
                "others. Add --ring if those go round it too, in the order given."
            )
            defaults = replace(defaults, ring=None)
        return replace(defaults, **{k: v for k, v in vars(self).items() if v is not None})
