"""What an armband says about its model and scale. None of it is trusted until checked here."""

from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from edgeemg.armband import protocol
from edgeemg.armband.link import Link, LinkError
from edgeemg.errors import InputError

_MAX_BYTES = 1 << 18

_Finite = Annotated[float, Field(ge=-1e30, le=1e30)]


class Output(BaseModel):
    """One of a regression model's."""

    name: str
    least: _Finite
    rest: _Finite
    most: _Finite
    step: _Finite

    def in_units(self, steps: int) -> float:
        return min(max(self.rest + steps * self.step, self.least), self.most)


class Description(BaseModel):
    labels: list[str] = []
    outputs: list[Output] = []
    channel_names: list[str] = []
    step_frames: int | None = Field(default=None, ge=0)
    ring: bool = False  # the model follows the band's placement


def describe(link: Link) -> Description:
    """Has a label for each class and a name for each channel."""
    damaged = LinkError(
        f"The armband on {link.name} gives a damaged description of its model. Flash it again."
    )
    text, total = b"", 1
    while len(text) < total:
        part = link.request(protocol.Describe(len(text)), protocol.Description)
        if part.offset != len(text) or not part.data or part.total > _MAX_BYTES:
            raise damaged
        text, total = text + part.data, part.total
    try:
        description = Description.model_validate_json(text)
    except ValidationError as error:
        raise damaged from error
    if len(description.labels) != link.identity.classes:
        raise damaged
    if len(description.channel_names) != link.identity.channels:
        description.channel_names = [f"ch{n + 1}" for n in range(link.identity.channels)]
    return description


def channel_numbers(mask: int) -> list[int]:
    """The channels, counted from 1, of one of the protocol's masks."""
    return [bit + 1 for bit in range(mask.bit_length()) if mask >> bit & 1]


def require_model(link: Link, digest: bytes) -> None:
    identity = link.identity
    if identity.digest != digest:
        runs = (
            f"another model (digest {identity.digest.hex()[:12]}, not {digest.hex()[:12]})"
            if identity.classes or any(identity.digest)
            else "a recording-only image"
        )
        raise InputError(
            f"The armband on {link.name} runs {runs}. Give the model that it runs, or flash "
            "this one first (edgeemg flash)."
        )
