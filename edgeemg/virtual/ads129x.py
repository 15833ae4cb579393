"""A strict ADS1298 or ADS1299, which objects to whatever the real chip need not accept."""

import math
from collections import deque
from collections.abc import Callable, Generator

import numpy as np

from edgeemg.data.units import COUNT_MAX, COUNT_MIN, VOLTS_PER_COUNT
from edgeemg.feedback import log
from edgeemg.virtual.ads_families import (
    ADS1298,
    CH1SET,
    CONFIG1,
    CONFIG2,
    CONFIG3,
    CONFIG4,
    LOFF,
    LOFF_SENSN,
    LOFF_SENSP,
    family_of,
)
from edgeemg.virtual.cpu import Cpu
from edgeemg.virtual.errors import insist
from edgeemg.virtual.wearer import Wearer

_CLOCK = 1 / 2.048e6
_SLOWEST_CLOCK = 1 / 1.94e6  # waits must hold for any legal oscillator
_SUPPLIES_SETTLE = 0.05  # as a board with slow regulators
_POWER_UP = 2**18 * _SLOWEST_CLOCK
_REFERENCE_SETTLES = 0.150
_VCAP1_CHARGES = 0.9  # 0.5 s has been measured on one board, and capacitors vary
_BLOCK_FRAMES = 32

_WAKEUP, _STANDBY, _RESET, _START, _STOP, _RDATAC, _SDATAC = 2, 4, 6, 8, 0x0A, 0x10, 0x11
_RREG, _WREG = 0x20, 0x40
_READ_ONLY = (0x00, 0x12, 0x13)


class Ads129x:
    """``chip_id`` and the attributes under "Faults" may be changed at any time."""

    def __init__(
        self, cpu: Cpu, wearer: Wearer, chip_id: int | None = ADS1298, early_firmware: bool = False
    ) -> None:
        """``early_firmware`` was built before it waited for VCAP1, and is only warned."""
        self._chip_id, self.family = chip_id, family_of(chip_id)
        self._tried = False  # by the firmware, since it was fitted or last started
        self._early_firmware, self._warned = early_firmware, False
        self.wearer = wearer
        self.on_data_ready: Callable[[], None] = lambda: None
        self.conversions = 0
        # Faults
        self.stuck = False  # DRDY does not fall
        self.corrupt_frames = 0  # so many of the next ones
        self.lead_off_p = self.lead_off_n = 0  # bit 0 is channel 1
        self.dead_channels = 0  # the same; they read zero
        self.forgetful = False  # register writes are lost
        self.clock_error = 0.0  # as a fraction; takes effect at START
        self._cpu = cpu
        self._shifting_out = 0
        self._run = 0  # counts STARTs and STOPs, so that a stale conversion is dropped
        self.power_on()

    def power_on(self) -> None:
        self._pins = {"cs": True, "reset": True, "start": False}
        self._changed = dict.fromkeys(self._pins, -math.inf)
        self._last_byte = -math.inf
        self._vcap1_charged = self._cpu.now + _VCAP1_CHARGES
        self._reset()
        self._supplies_up = self._cpu.now + _SUPPLIES_SETTLE
        self._reset_was_high = False
        self._deaf_until = self._cpu.now + _POWER_UP

    @property
    def chip_id(self) -> int | None:
        """None: nothing is connected. A new chip starts cold if the firmware could know it."""
        return self._chip_id

    @chip_id.setter
    def chip_id(self, chip_id: int | None) -> None:
        now, before, self._chip_id = self._cpu.now, self._chip_id, chip_id
        if chip_id == before:
            return
        if chip_id is not None and (self._tried or before is not None):
            self.family = family_of(chip_id)
            self._vcap1_charged = now + _VCAP1_CHARGES * self._tried
            self._reset()
            self._deaf_until = now
        self._tried = False

    @property
    def channels(self) -> int:
        return 4 + 2 * ((self.chip_id or 0) & 3)

    @property
    def channels_on(self) -> int:
        return sum(one < 0x80 for one in self.registers[CH1SET : CH1SET + self.channels])

    @property
    def low_power(self) -> bool:
        return bool(self.family.high_resolution & ~self.registers[CONFIG1])

    @property
    def rate_hz(self) -> float:
        config = self.registers[CONFIG1]
        return (32000 if config & self.family.high_resolution else 16000) / (1 << (config & 7))

    def set_pin(self, name: str, level: bool | None) -> None:
        """None is a pin let go, which the board's resistors pull to its idle level."""
        driven, level = level is not None, name != "start" if level is None else level
        now, first_release = self._cpu.now, False
        if driven and level and name != "start":
            insist(now >= self._supplies_up, f"{name.upper()} was high before the supplies settled")
            first_release = name == "reset" and not self._reset_was_high
            self._reset_was_high |= first_release
        if level == self._pins[name]:
            return
        held = (now - self._changed[name]) / _SLOWEST_CLOCK
        self._pins[name], self._changed[name] = level, now
        if name == "cs":
            self._interface = self._new_interface()
        if not driven or self.chip_id is None:
            return
        insist(name != "start", "the START pin was raised, which this model does not emulate")
        if first_release:
            self._reset()
            self._deaf_until = now + _POWER_UP
        elif name == "reset" and level:
            insist(held >= 2, "RESET was low for under 2 clocks")
            insist(now >= self._deaf_until, "the chip was reset before it had powered up")
            self._reset()
        elif name == "cs" and level:
            quiet = (now - self._last_byte) / _SLOWEST_CLOCK
            insist(quiet >= 4, "CS rose within 4 clocks of the last SCLK")
        elif name == "cs":
            insist(held >= 2, "CS was high for under 2 clocks")

    def transfer(self, data: bytes, sclk_hz: float, mode: int) -> bytes:
        """An unbroken run of bytes, starting now."""
        self._tried |= data[:1] == bytes([_RREG])
        if self.chip_id is None or self._pins["cs"] or not self._pins["reset"]:
            return bytes(len(data))
        now, byte_time = self._cpu.now, 8 / sclk_hz
        insist(mode == 1, f"SPI is in mode {mode}, and the {self.family.name} needs mode 1")
        insist(sclk_hz <= 20e6, "SCLK is over 20 MHz")
        insist(now >= self._deaf_until, "a command came during the chip's power-up or reset")
        if self._continuous and not any(data):
            return self._read_frame(len(data), now + len(data) * byte_time)
        answer = bytearray()
        for number, byte in enumerate(data, 1):
            end = now + number * byte_time
            insist(end - self._last_byte >= 4 * _SLOWEST_CLOCK, "a byte came too soon to decode")
            self._last_byte = end
            answer.append(self._shifting_out)
            self._shifting_out = self._interface.send(byte)
        return bytes(answer)

    def _reset(self) -> None:
        family = self.family
        self.registers = [family.after_reset.get(at, 0) for at in range(family.registers)]
        self._reset_too_soon = self._cpu.now < self._vcap1_charged
        self._continuous = True
        self._reference_ready = math.inf
        self._deaf_until = max(self._cpu.now, self._last_byte) + 18 * _SLOWEST_CLOCK
        self._interface = self._new_interface()
        self._stop()

    def _new_interface(self) -> Generator[int, int, None]:
        interface = self._decode()
        self._shifting_out = next(interface)
        return interface

    def _decode(self) -> Generator[int, int, None]:
        """Is sent each byte that comes in, and yields the next to go out."""
        while True:
            opcode = yield 0
            if opcode & 0xE0 not in (_RREG, _WREG):
                self._command(opcode)
                continue
            insist(not self._continuous, "a register was accessed without SDATAC")
            first, count = opcode & 0x1F, (yield 0) + 1
            insist(first + count <= self.family.registers, "a register past the last was accessed")
            for address in range(first, first + count):
                if opcode & _WREG:
                    self._write(address, (yield 0))
                else:
                    yield self.registers[address] if address else self.chip_id or 0

    def _command(self, opcode: int) -> None:
        if opcode == _SDATAC:
            self._continuous = False
        elif opcode:
            insist(not self._continuous, f"command 0x{opcode:02X} came without SDATAC")
            actions = {_RESET: self._reset, _START: self._start, _STOP: self._stop}
            insist(opcode in (*actions, _RDATAC, _WAKEUP), f"0x{opcode:02X} is not a command here")
            self._continuous = opcode == _RDATAC
            actions.get(opcode, lambda: None)()

    def _write(self, address: int, value: int) -> None:
        mask, required = self.family.reserved.get(address, (0, 0))
        what = f"0x{value:02X} in register 0x{address:02X}"
        insist(address not in _READ_ONLY, f"{what}, which is read-only")
        insist(value & mask == required, f"{what} has a reserved bit wrong")
        insist(self._next_conversion == math.inf, f"{what} was written during conversion")
        insist(address != CONFIG1 or value & 7 != 7, f"{what} is a forbidden rate")
        unsuitable, why = self.family.unsuitable.get(address, (0, ""))
        insist(not value & unsuitable, f"{what} {why}")
        if 0 <= address - CH1SET < 8:
            insist(address - CH1SET < self.channels, f"{what} is for a channel the chip lacks")
            insist(value >> 4 & 7 != 7, f"{what} is a forbidden gain")
        if self.forgetful:
            return
        if address == CONFIG3 and (value ^ self.registers[address]) & 0x80:
            self._reference_ready = self._cpu.now + _REFERENCE_SETTLES if value & 0x80 else math.inf
        self.registers[address] = value

    def _stop(self) -> None:
        self._run += 1
        self._next_conversion = math.inf
        self._frame = b""
        self._waiting: deque[bytes] = deque()

    def _start(self) -> None:
        insist(self._cpu.now >= self._reference_ready, "START came before the reference settled")
        sensing = self.registers[LOFF_SENSP] or self.registers[LOFF_SENSN]
        insist(
            not sensing or self.registers[LOFF] & 3 == self.family.dc_lead_off,
            "lead-off is not set to DC, so the comparators cannot see it",
        )
        insist(
            not self._reset_too_soon or self._early_firmware,
            "the last reset came before VCAP1 had charged",
        )
        if self._reset_too_soon and not self._warned:
            self._warned = True
            log.warning(
                "This image resets the ADS1298 before VCAP1 has charged, so a real one may not "
                "start from cold. Build it again."
            )
        self._tried = False
        self._stop()
        periods, clocks = self.family.settling
        self._period = 1 / self.rate_hz / (1 + self.clock_error)
        self._next_conversion = self._last_byte + periods * self._period + clocks * _CLOCK
        run = self._run

        def convert() -> None:
            if run == self._run:
                self._next_conversion += self._period
                self._cpu.at(self._next_conversion, convert, outlives_reset=True)
                self._convert()

        self._cpu.at(self._next_conversion, convert, outlives_reset=True)

    def _convert(self) -> None:
        if not self._waiting:
            self._waiting.extend(self._sample_block())
        status = 0xC00000 | self._lead_off(self.lead_off_p, LOFF_SENSP) << 12
        status |= self._lead_off(self.lead_off_n, LOFF_SENSN) << 4
        self._frame = status.to_bytes(3, "big") + self._waiting.popleft()
        if self.corrupt_frames:
            self.corrupt_frames -= 1
            slipped = int.from_bytes(self._frame, "big") >> 1  # as after a lost SCLK edge
            self._frame = slipped.to_bytes(len(self._frame), "big")
        self.conversions += 1
        if not self.stuck and self.chip_id is not None:
            self.on_data_ready()

    def _lead_off(self, electrodes_off: int, register: int) -> int:
        """The bits of inputs that are not sensed are undefined, so they say the worst."""
        sensed = self.registers[register] if self.registers[CONFIG4] & 0x02 else 0
        return electrodes_off & sensed | (0 if self._early_firmware else ~sensed & 0xFF)

    def _read_frame(self, size: int, end: float) -> bytes:
        insist(end <= self._next_conversion - 4 * _CLOCK, "a read ran into the next conversion")
        self._last_byte = end
        data, self._frame = self._frame[:size], self._frame[size:]
        return data.ljust(size, b"\0")

    def _sample_block(self) -> list[bytes]:
        settings = np.array(self.registers[CH1SET : CH1SET + self.channels])
        source, inputs = settings & 7, np.zeros((_BLOCK_FRAMES, self.channels))
        if not source.all():
            worn = self.wearer.read(_BLOCK_FRAMES)[:, : self.channels]
            inputs[:, : worn.shape[1]] = worn * VOLTS_PER_COUNT
            inputs *= source == 0
        inputs += self._test_signal()[:, None] * (source == 5)
        alive = (settings < 0x80) & (self.dead_channels >> np.arange(self.channels) & 1 == 0)
        gains = np.take(self.family.gains, settings >> 4 & 7) * alive
        counts_per_volt = COUNT_MAX / self.family.reference_volts
        counts = np.clip(np.rint(inputs * gains * counts_per_volt), COUNT_MIN, COUNT_MAX)
        words = counts.astype(">i4").view(np.uint8).reshape(_BLOCK_FRAMES, -1, 4)
        return [frame.tobytes() for frame in words[:, :, 1:]]

    def _test_signal(self) -> np.ndarray:
        """In volts."""
        config = self.registers[CONFIG2]
        times = self._cpu.now + np.arange(_BLOCK_FRAMES) * self._period
        low = (times // (2 ** (20 - (config & 1)) * _CLOCK) % 2) * (config & 3 != 3)
        size = self.family.reference_volts / 2400 * (2 if config & 4 else 1) * bool(config & 0x10)
        return size * (1 - 2 * low)
