"""A bare host for the virtual armband, which keeps all that it hears. Tests use it too."""

import zlib
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import framing, protocol
from edgeemg.armband.protocol import Message, Status
from edgeemg.boards.image import Image
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.wearer import Wearer

START_SECONDS = 1.2  # by when a sound front end has sent its first frames

Kind = TypeVar("Kind", bound=Message)


class RestartedError(Exception):
    """The armband was reset before it answered."""


class Rig:
    def __init__(self, image: Image, wearer: Wearer | None = None, **options: Any) -> None:
        self.armband = VirtualArmband(image, wearer, **options)
        self.decoder = framing.Decoder()
        self.streamed: list[Message] = []
        self.answers: list[Message] = []

    def run(self, seconds: float) -> None:
        self.armband.run(seconds)
        for sequence, message in self.decoder.feed(self.armband.read(self.armband.in_waiting)):
            (self.answers if sequence else self.streamed).append(message)

    def ask(self, command: Message) -> Any:
        """Sends it once."""
        self.answers.clear()
        self.armband.write(framing.encode(command, 1))
        resets, end = len(self.armband.chip.resets), self.armband.seconds + 3
        while not self.answers:
            if len(self.armband.chip.resets) != resets:
                raise RestartedError
            if self.armband.seconds > end:
                raise TimeoutError(f"no answer to {command}")
            self.run(0.004)
        return self.answers[0]

    def tell(self, command: Message) -> None:
        if (status := self.ask(command).status) != Status.OK:
            raise RuntimeError(f"{type(command).__name__} was refused: {Status(status).name}")

    def health(self) -> protocol.Health:
        return self.ask(protocol.GetHealth())

    def heard(self, kind: type[Kind]) -> list[Kind]:
        return [message for message in self.streamed if isinstance(message, kind)]

    def decisions(self) -> list[protocol.DecisionMessage]:
        """Those of windows, without the withdrawals."""
        return [one for one in self.heard(protocol.DecisionMessage) if one.frame or not one.fault]

    def inject(self, counts: NDArray[Any], first: int = 0) -> list[protocol.DecisionMessage]:
        self.tell(protocol.InjectBegin(first))
        self.streamed.clear()
        for start in range(0, len(counts), protocol.MAX_BLOCK_FRAMES):
            data = protocol.pack_counts(counts[start : start + protocol.MAX_BLOCK_FRAMES])
            self.tell(protocol.InjectSamples((first + start) % protocol.COUNTER_MODULUS, data))
        decisions = self.decisions()
        self.tell(protocol.InjectEnd())
        return decisions

    def upload(self, size: int, shift: int, data: bytes, commit: bool = True) -> None:
        digest = bytes.fromhex(self.armband.image.info["digest"])
        self.tell(protocol.CalibrationBegin(digest, size, shift))
        for offset in range(0, len(data), protocol.CALIBRATION_CHUNK):
            chunk = data[offset : offset + protocol.CALIBRATION_CHUNK]
            self.tell(protocol.CalibrationData(offset, chunk))
        if commit:
            self.tell(protocol.CalibrationCommit(zlib.crc32(data)))


def random_calibration(size: int, seed: int) -> tuple[NDArray[np.int16], NDArray[np.int32], int]:
    """Weights, biases and shift of a map near the identity."""
    rng = np.random.default_rng(seed)
    weights = 4096 * np.eye(size) + rng.integers(-300, 300, (size, size))
    return weights.astype(np.int16), rng.integers(-(10**6), 10**6, size).astype(np.int32), 12
