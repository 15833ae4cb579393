"""The conditioning steps, which run in the order written."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from edgeemg.spec.base import Positive, Section

Order = Annotated[int, Field(ge=1, le=10, strict=True)]


class Filter(Section):
    @property
    def highest_hz(self) -> float:
        """Must lie under half the sample rate."""
        return 0.0

    @property
    def decimation(self) -> int:
        return 1


class _Edge(Filter):
    hz: Positive
    order: Order = 2

    @property
    def highest_hz(self) -> float:
        return self.hz

    def __str__(self) -> str:
        return f"{self.hz:g} Hz {type(self).__name__.lower().replace('pass', '-pass')}"


class Lowpass(_Edge):
    kind: Literal["lowpass"] = "lowpass"


class Highpass(_Edge):
    kind: Literal["highpass"] = "highpass"


class Bandpass(Filter):
    kind: Literal["bandpass"] = "bandpass"
    low_hz: Positive
    high_hz: Positive
    order: Order = 2  # of each edge, as in SciPy: this many sections

    @model_validator(mode="after")
    def _edges_in_order(self) -> Self:
        if self.low_hz >= self.high_hz:
            raise ValueError("low_hz must be under high_hz")
        return self

    @property
    def highest_hz(self) -> float:
        return self.high_hz

    def __str__(self) -> str:
        return f"{self.low_hz:g}-{self.high_hz:g} Hz band-pass"


class Notch(Filter):
    kind: Literal["notch"] = "notch"
    hz: Positive = 50
    harmonics: int = Field(default=1, ge=1, le=16, strict=True)  # notches at hz, 2 × hz, ...
    q: float = Field(default=30, ge=1, le=1000, strict=True)

    @property
    def highest_hz(self) -> float:
        return self.hz * self.harmonics

    def __str__(self) -> str:
        reach = f" with harmonics to {self.highest_hz:g} Hz" if self.harmonics > 1 else ""
        return f"{self.hz:g} Hz notch{reach}"


class Rectify(Filter):
    kind: Literal["rectify"] = "rectify"

    def __str__(self) -> str:
        return "rectifier"


class Decimate(Filter):
    kind: Literal["decimate"] = "decimate"
    factor: int = Field(ge=2, le=64, strict=True)
    antialias: bool = True

    @property
    def decimation(self) -> int:
        return self.factor

    def __str__(self) -> str:
        return f"decimation by {self.factor}"


FilterSpec = Annotated[
    Lowpass | Highpass | Bandpass | Notch | Rectify | Decimate, Field(discriminator="kind")
]
