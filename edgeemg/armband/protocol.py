"""The messages of the serial protocol, which docs/reference/protocol.md describes."""

import struct
from dataclasses import dataclass, fields
from enum import IntEnum, IntFlag
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband.packing import unpack_readings

MAX_PAYLOAD = 512
MAX_BLOCK_FRAMES = 20  # in one Samples or InjectSamples
CALIBRATION_CHUNK = 256  # bytes in one CalibrationData
COUNTER_MODULUS = 1 << 32

_DETAILS = struct.Struct("<BBHHHH")  # ends with the number of probabilities


class Status(IntEnum):
    OK = 0
    BAD_VERSION = 1
    UNKNOWN_COMMAND = 2
    BAD_ARGUMENT = 3
    NO_MODEL = 4
    NO_FRONT_END = 5
    TOO_FAST = 6  # value: the baud rate that the streams need
    OUT_OF_ORDER = 7  # value: the counter or offset expected
    WRONG_STATE = 8
    OTHER_MODEL = 9
    TOO_LARGE = 10  # value: the most inputs that a stored calibration can have
    BAD_CHECKSUM = 11
    FLASH_FAILED = 12


class Streams(IntFlag):
    NONE = 0
    SAMPLES = 1
    DECISIONS = 2
    HEALTH = 4
    CHECKS = 8  # decisions carry checksums of the classifier's inputs and scores
    PACKED = 16  # samples come as PackedSamples where that is shorter
    DETAILS = 32  # decisions carry the rest of emg_decision_t
    PROBABILITIES = 64  # and, after those details, each class's probability


class Input(IntEnum):
    ELECTRODES = 0
    TEST_SIGNAL = 1
    SHORTED = 2


class FrontEndState(IntEnum):
    STARTING = 0
    RUNNING = 1
    NO_CHIP = 2
    ADS1299 = 3  # under firmware for the ADS1298
    UNKNOWN_CHIP = 4
    TOO_FEW_CHANNELS = 5
    READ_BACK_FAILED = 6
    STALLED = 7
    NOT_ADS1299 = 8  # under firmware for the ADS1299
    BAD_SETTINGS = 9  # of an ADC
    TOO_FAST = 10  # for an ADC
    BAD_PIN = 11


class Fault(IntEnum):
    """Why the output is "no decision"."""

    NONE = 0
    WARMING_UP = 1
    FRONT_END = 2
    LEAD_OFF = 3
    GAP = 4
    BUSY = 5  # a test input, a self-test, injected samples or a flash erase
    NO_MODEL = 6
    SELF_TEST = 7  # the core failed its self-test
    RAIL = 8  # from here to 15, emg_fault_t plus 7
    FLAT = 9
    JUMP = 10


class ResetCause(IntEnum):
    POWER_OR_PIN = 0
    WATCHDOG = 1
    SOFTWARE = 2  # a debug probe, or the firmware after a processor fault


class Stored(IntEnum):
    NONE = 0
    IN_USE = 1
    OTHER_MODEL = 2  # kept, and ignored


def pack_counts(counts: NDArray[Any]) -> bytes:
    """Frames × channels of 24-bit counts as the wire carries them; clamps at the rails."""
    words = np.ascontiguousarray(np.clip(counts, -(1 << 23), (1 << 23) - 1), dtype="<i4")
    return words.reshape(-1, 1).view(np.uint8)[:, :3].tobytes()


def unpack_counts(data: bytes, channels: int) -> NDArray[np.int32]:
    words = np.zeros((len(data) // 3, 4), np.uint8)
    words[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return (words.view("<i4") >> 8).reshape(-1, channels)


def calibration_bytes(weights: NDArray[Any], bias: NDArray[Any]) -> bytes:
    """What CalibrationData carries in chunks, and CalibrationCommit's CRC-32 covers."""
    data = np.asarray(bias, "<i4").tobytes() + np.asarray(weights, "<i2").tobytes()
    return data + bytes(-len(data) % 4)


KINDS: dict[int, type["Message"]] = {}


@dataclass(frozen=True)
class Message:
    """Fields follow ``layout``; a field past its end takes the rest of the payload as bytes.

    Coded fields stay plain integers, which compare equal to the enumerations above, so that a
    code added by later firmware is not an error.
    """

    kind: ClassVar[int]
    _layout: ClassVar[struct.Struct]
    _fixed: ClassVar[int]

    def __init_subclass__(cls, kind: int, layout: str = "") -> None:
        cls.kind, cls._layout = kind, struct.Struct("<" + layout)
        cls._fixed = len(cls._layout.unpack(bytes(cls._layout.size)))
        KINDS[kind] = cls

    def payload(self) -> bytes:
        values = [getattr(self, field.name) for field in fields(self)]
        return self._layout.pack(*values[: self._fixed]) + b"".join(values[self._fixed :])

    @classmethod
    def parse(cls, payload: bytes) -> Self:
        values = cls._layout.unpack_from(payload)
        if len(fields(cls)) > cls._fixed:
            values += (payload[cls._layout.size :],)
        return cls(*values)


# Commands. Each is answered by an Ack unless its docstring names another message.


@dataclass(frozen=True)
class Identify(Message, kind=0x01):
    """Answered by Identity."""


@dataclass(frozen=True)
class Describe(Message, kind=0x02, layout="I"):
    """Answered by Description."""

    offset: int = 0


@dataclass(frozen=True)
class SetStreams(Message, kind=0x03, layout="B"):
    streams: int


@dataclass(frozen=True)
class GetHealth(Message, kind=0x04):
    """Answered by Health."""


@dataclass(frozen=True)
class SelfTest(Message, kind=0x05, layout="?"):
    """Answered by SelfTestResult; about a second later with ``analog``."""

    analog: bool = False


@dataclass(frozen=True)
class SetInput(Message, kind=0x06, layout="B"):
    input: int


@dataclass(frozen=True)
class Cue(Message, kind=0x07):
    label: bytes = b""  # UTF-8; empty for "relax"


@dataclass(frozen=True)
class InjectBegin(Message, kind=0x08, layout="I"):
    first: int = 0


@dataclass(frozen=True)
class InjectSamples(Message, kind=0x09, layout="I"):
    first: int
    data: bytes  # pack_counts of 1 to MAX_BLOCK_FRAMES frames


@dataclass(frozen=True)
class InjectEnd(Message, kind=0x0A):
    pass


@dataclass(frozen=True)
class GetCalibration(Message, kind=0x0B):
    """Answered by CalibrationStatus."""


@dataclass(frozen=True)
class CalibrationBegin(Message, kind=0x0C, layout="16sHB"):
    digest: bytes
    size: int
    shift: int


@dataclass(frozen=True)
class CalibrationData(Message, kind=0x0D, layout="I"):
    offset: int
    data: bytes  # a multiple of 4 bytes, up to CALIBRATION_CHUNK


@dataclass(frozen=True)
class CalibrationCommit(Message, kind=0x0E, layout="I"):
    crc: int


@dataclass(frozen=True)
class CalibrationClear(Message, kind=0x0F):
    pass


@dataclass(frozen=True)
class GetScale(Message, kind=0x10):
    """Answered by Scale."""


# What the armband sends.


@dataclass(frozen=True)
class Ack(Message, kind=0x80, layout="BBI"):
    command: int
    status: int
    value: int = 0


@dataclass(frozen=True)
class Identity(Message, kind=0x81, layout="16sIIIIHHBBBB"):
    digest: bytes  # zeros in a recording-only image
    cpu_id: int
    cpu_hz: int
    baud: int
    rate_hz: int
    classes: int  # 0 in a recording-only image, and for a regression model
    window_bytes: int  # encoded commands that may be unanswered at once
    channels: int
    gain: int  # of the ADS1298 whose counts the samples are; 0 if only Scale can say
    front_end: int
    chip_id: int
    board_name: bytes

    @property
    def board(self) -> str:
        return self.board_name.decode(errors="replace")

    @property
    def virtual(self) -> bool:
        """The virtual armband's CPUID names implementer 0, which no silicon does."""
        return self.cpu_id >> 24 == 0


@dataclass(frozen=True)
class Description(Message, kind=0x82, layout="II"):
    total: int
    offset: int
    data: bytes  # part of one JSON object


@dataclass(frozen=True)
class Samples(Message, kind=0x83, layout="IBBB"):
    first: int  # the counter of the first frame
    channels: int
    lead_off: int  # bit 0 is channel 1
    input: int
    data: bytes

    def __post_init__(self) -> None:
        if not self.channels or len(self.data) % (3 * self.channels):
            raise ValueError("not whole frames")

    @property
    def counts(self) -> NDArray[np.int32]:
        return unpack_counts(self.data, self.channels)


class Details(NamedTuple):
    """What a DecisionMessage appends on request. All but the last are emg_decision_t's."""

    fault: int = 0
    mirrored: int = 0
    turn: int = 0
    fault_channel: int = 0
    left_out: int = 0
    probabilities: tuple[int, ...] = ()


@dataclass(frozen=True)
class DecisionMessage(Message, kind=0x84, layout="IIhhHHHHIIIB?"):
    counter: int  # of the first frame after the window
    frame: int  # this and the next six are emg_decision_t
    label: int
    raw_label: int
    confidence: int
    strength: int
    clipped: int
    flags: int
    cycles: int  # spent in the core since the last decision; 0 with no cycle counter
    inputs_crc: int
    scores_crc: int
    fault: int  # when not Fault.NONE, label is -1; with a frame of 0, this is no window's result
    injected: bool
    appended: bytes = b""

    @property
    def details(self) -> Details | None:
        """None unless they were asked for, of firmware that has them."""
        if len(self.appended) < _DETAILS.size:
            return None
        *own, classes = _DETAILS.unpack_from(self.appended)
        rest = self.appended[_DETAILS.size :]
        whole = len(rest) >= 2 * classes
        return Details(*own)._replace(
            probabilities=struct.unpack_from(f"<{classes}H", rest) if whole else ()
        )

    @property
    def outputs(self) -> tuple[int, ...]:
        """A regression model's, as emg_outputs() gives them; none while they are withdrawn."""
        if len(self.appended) < _DETAILS.size:
            return ()
        rest = self.appended[_DETAILS.size + 2 * _DETAILS.unpack_from(self.appended)[-1] :]
        count = int.from_bytes(rest[:2], "little")
        return struct.unpack_from(f"<{count}h", rest, 2) if len(rest) >= 2 + 2 * count else ()


@dataclass(frozen=True)
class Health(Message, kind=0x85, layout="IIIIIIIIBBBBBBBB"):
    uptime_ms: int
    counter: int
    overruns: int  # frames lost
    bad_frames: int
    restarts: int  # of the front end
    bad_commands: int
    dropped_messages: int
    worst_hop_cycles: int
    front_end: int
    chip_id: int
    fault: int
    input: int
    lead_off_p: int
    lead_off_n: int
    railed: int
    reset_cause: int
    level_data: bytes

    def __post_init__(self) -> None:
        if len(self.level_data) % 4:
            raise ValueError("not whole levels")

    @property
    def lead_off(self) -> int:
        return self.lead_off_p | self.lead_off_n

    @property
    def levels(self) -> list[int]:
        """Each channel's mean distance from its baseline, in counts."""
        return [level for (level,) in struct.iter_unpack("<I", self.level_data)]


@dataclass(frozen=True)
class SelfTestResult(Message, kind=0x86, layout="bBBB"):
    core: int  # emg_status_t; 0 is a pass, and so is having no model
    front_end: int
    tested_channels: int  # bit 0 is channel 1
    failed_channels: int


@dataclass(frozen=True)
class CalibrationStatus(Message, kind=0x87, layout="16sIHHBB"):
    digest: bytes
    crc: int
    size: int
    max_size: int
    shift: int
    stored: int


@dataclass(frozen=True)
class Scale(Message, kind=0x88, layout="iiiifBB?"):
    zero: int  # a count is (reading - zero) * multiplier / 2**shift, rounded
    multiplier: int
    lowest: int  # the rails, in counts
    highest: int
    volts_per_step: float  # of a reading, at the electrodes; 0 if it is not known
    shift: int
    bits: int
    envelope: bool


@dataclass(frozen=True)
class PackedSamples(Message, kind=0x89, layout="IBBBB"):
    """A Link hands these on as Samples."""

    first: int
    channels: int
    lead_off: int
    input: int
    frames: int
    data: bytes

    def __post_init__(self) -> None:
        _ = self.readings

    @cached_property
    def readings(self) -> NDArray[np.int32]:
        return unpack_readings(self.data, self.frames, self.channels)
