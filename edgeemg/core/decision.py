"""A decision as Python callers see it."""

from typing import Any, NamedTuple, Self


class _Fields(NamedTuple):
    label: str | None  # act on this: after rejection and the vote; None is no decision
    raw_label: str  # the classifier's own choice; "" from a regression model
    confidence: float  # in raw_label, 0 to 1
    strength: float  # effort within label, 0 to 1
    frame: int  # frames pushed up to the end of this window
    clipped: int  # samples at a rail since the decision before


class Decision(_Fields):
    """A tuple of six fields. As in ``os.stat_result``, the rest are attributes only.

    Two decisions are equal when all of them are, and ``_asdict()`` has those that are set.
    """

    # Each of these is also a keyword of the constructor. Channels count from 1.
    fault: str | None = None  # why the guard gives no decision: "rail", "flat" or "jump"
    fault_channel: int | None = None
    left_out: int | None = None  # a failed channel that the model carries on without
    turn: float = 0.0  # of the band since training, in electrodes
    mirrored: bool = False
    novel: bool = False  # this hop was unlike anything taught, so it starts no gesture
    outputs: dict[str, float] | None = None  # of a regression model; None while withdrawn

    def __new__(cls, *fields: Any, **named: Any) -> Self:
        extras = {name: named.pop(name) for name in _EXTRAS if name in named}
        decision = super().__new__(cls, *fields, **named)
        vars(decision).update(extras)
        return decision

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Decision cannot be changed; use _replace({name}=...)")

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Decision) and self._extras() != other._extras():
            return False
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = _Fields.__hash__

    def __repr__(self) -> str:
        return f"Decision({', '.join(f'{n}={v!r}' for n, v in self._asdict().items())})"

    def _extras(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if value != getattr(Decision, name)
        }

    def _asdict(self) -> dict[str, Any]:  # type: ignore[misc]
        return super()._asdict() | self._extras()

    def _replace(self, /, **changes: Any) -> Self:  # type: ignore[misc]
        return type(self)(**self._asdict() | changes)

    __replace__ = _replace


_EXTRAS = tuple(Decision.__annotations__)
