"""The nRF52840's peripherals, as far as the firmware uses them."""

import math
from collections.abc import Callable
from functools import partial

from edgeemg.virtual.chip import SYSTEM_PAGES, WORD_MASK, Chip
from edgeemg.virtual.errors import insist

_CLOCK, _UARTE, _GPIOTE, _WDT = 0x40000000, 0x40002000, 0x40006000, 0x40010000
_MICROS, _TICK, _COUNTER = 0x40009000, 0x4000A000, 0x4001A000  # TIMER1, TIMER2 and TIMER3
_NVMC, _PPI, _SPIM = 0x4001E000, 0x4001F000, 0x40023000
_GPIO = (0x50000000, 0x50000300)
_GPIOTE_IRQ, _TICK_IRQ = 6, 10
_ENABLE, _RX_PTR, _RX_COUNT, _TX_PTR, _TX_COUNT = 0x500, 0x534, 0x538, 0x544, 0x548
_DMA = (_ENABLE, _RX_PTR, _RX_COUNT, _TX_PTR, _TX_COUNT)
_MODE, _BITMODE, _PRESCALER, _CC = 0x504, 0x508, 0x510, 0x540
_RESET_REASONS = {"power": 0, "watchdog": 2, "software": 4}
_DISCONNECTED = WORD_MASK
_PAGE_BYTES = 4096
_ERASE_SECONDS, _PROGRAM_SECONDS = 0.0875, 41e-6


class Nrf52840(Chip):
    PAGES = (
        range(0x1000_0000, 0x1000_2000),
        range(0x4000_0000, 0x4003_0000),
        range(0x5000_0000, 0x5000_1000),
        SYSTEM_PAGES,
    )

    debug_port_open = False  # this is a revision that shuts it at every reset
    dc_dc_on = False
    inductor_fitted = True  # the DC/DC regulator's; False is a fault, or a board without one
    _watchdog_period: float | None = None

    def install(self, cause: str) -> None:
        self._install_power(cause)
        self._install_watchdog(cause)
        self._install_gpio()
        self._install_timers()
        self._install_spi()
        self._install_uart()
        self._install_flash()

    def _task(self, address: int, action: Callable[[], object]) -> None:
        self.cpu.writers[address] = lambda value: action() if value & 1 else None

    def _install_power(self, cause: str) -> None:
        cpu, started = self.cpu, _CLOCK + 0x100
        self.debug_port_open = self.dc_dc_on = False
        self.register(_CLOCK + 0x578, self._choose_regulator)
        cpu.readers[0x10000134] = lambda: 5
        cpu.readers[0x10001208] = lambda: 0xFFFFFF5A
        self.register(_CLOCK + 0x558, lambda v: setattr(self, "debug_port_open", v & 0xFF == 0x5A))
        self.register(_CLOCK + 0x400, initial=_RESET_REASONS[cause])
        self.register(started)
        self._task(
            _CLOCK,
            lambda: cpu.at(
                cpu.now + 3e-4, lambda: self.values.update({started: self.crystal_works})
            ),
        )

    def _choose_regulator(self, value: int) -> None:
        insist(value <= 1, "DCDCEN has a reserved bit set")
        insist(self.inductor_fitted or not value, "the DC/DC regulator is on, with no inductor")
        self.dc_dc_on = bool(value)

    def _install_watchdog(self, cause: str) -> None:
        def start() -> None:
            insist(self.values[_WDT + 0x508] == 1, "the watchdog waits for other reload registers")
            insist(self.values[_WDT + 0x50C] & 1, "the watchdog would pause during sleep")
            if self._watchdog_period is None:
                self._watchdog_period = (self.values[_WDT + 0x504] + 1) / 32768
                self.start_watchdog(self._watchdog_period)

        if cause != "software":
            self._watchdog_period = None
        elif self._watchdog_period is not None:
            self.start_watchdog(self._watchdog_period)
        self.plain((_WDT + 0x504, _WDT + 0x508, _WDT + 0x50C))
        self._task(_WDT, start)
        self.cpu.writers[_WDT + 0x600] = lambda v: self.feed_watchdog() if v == 0x6E524635 else None

    def _install_gpio(self) -> None:
        self._outputs = 0
        for port, base in enumerate(_GPIO):
            self.cpu.writers[base + 0x508] = partial(self._set_outputs, port, True)
            self.cpu.writers[base + 0x50C] = partial(self._set_outputs, port, False)
        for pin in range(48):
            self.register(self._configuration(pin), partial(self._update_pin, pin), initial=2)
        self.plain((_GPIOTE + 0x100, _GPIOTE + 0x304, _GPIOTE + 0x510))
        self.cpu.still_asserted[_GPIOTE_IRQ] = lambda: self.values[_GPIOTE + 0x100]

    @staticmethod
    def _configuration(pin: int) -> int:
        return _GPIO[pin // 32] + 0x700 + 4 * (pin % 32)

    def _set_outputs(self, port: int, high: bool, bits: int) -> None:
        bits <<= 32 * port
        self._outputs = self._outputs | bits if high else self._outputs & ~bits
        for pin in self.wiring.values():
            if bits >> pin & 1:
                self._update_pin(pin, self.values[self._configuration(pin)])

    def _update_pin(self, pin: int, configuration: int) -> None:
        self.drive(pin, bool(self._outputs >> pin & 1) if configuration & 1 else None)

    def data_ready(self) -> None:
        values = self.values
        if values[_GPIOTE + 0x510] == 1 | self.wiring["drdy"] << 8 | 2 << 16:
            values[_GPIOTE + 0x100] = 1
            if values[_GPIOTE + 0x304] & 1:
                self.cpu.pending.add(_GPIOTE_IRQ)

    def _install_timers(self) -> None:
        for base in (_MICROS, _TICK, _COUNTER):
            self.plain((base + _MODE, base + _BITMODE, base + _CC))
            self.register(base + _PRESCALER, initial=4)
            self._task(base + 0xC, lambda: None)
        self._task(_MICROS, self._start_micros)
        self.plain((_TICK + 0x140, _TICK + 0x200, _TICK + 0x304))
        self._task(_TICK, self._start_tick)
        self.cpu.still_asserted[_TICK_IRQ] = lambda: self.values[_TICK + 0x140]

    def _timer_hz(self, base: int) -> float:
        return 16e6 / (1 << self.values[base + _PRESCALER])

    def _start_micros(self) -> None:
        cpu, values, start = self.cpu, self.values, self.counter_start
        began, hz = cpu.now, self._timer_hz(_MICROS)
        mask = (0xFFFF, 0xFF, 0xFFFFFF, WORD_MASK)[values[_MICROS + _BITMODE]]

        def capture(_: int) -> None:
            values[_MICROS + _CC] = (start + int((cpu.now - began) * hz)) & mask

        cpu.writers[_MICROS + 0x40] = capture

    def _start_tick(self) -> None:
        def compare() -> None:
            self.values[_TICK + 0x140] = 1
            if self.values[_TICK + 0x304] >> 16 & 1:
                self.cpu.pending.add(_TICK_IRQ)

        repeats = self.values[_TICK + 0x200] == 1 and self.values[_TICK + _CC] <= 0xFFFF
        insist(repeats, "TIMER2 is not set up to repeat")
        self.repeat(self.values[_TICK + _CC] / self._timer_hz(_TICK), compare)

    def _check_pins(self, base: int, offsets: dict[str, int]) -> None:
        for role, offset in offsets.items():
            pin = self.wiring[role]
            insist(self.values[base + offset] == pin, f"PSEL does not name the {role} wire's pin")
            is_output = self.values[self._configuration(pin)] & 1
            insist(is_output == (role not in ("miso", "rx")), f"{role} has the wrong direction")

    def _install_spi(self) -> None:
        self.plain(_SPIM + offset for offset in (*_DMA, 0x524, 0x554))
        self.plain((_SPIM + 0x508, _SPIM + 0x50C, _SPIM + 0x510), _DISCONNECTED)
        pins = {"sck": 0x508, "mosi": 0x50C, "miso": 0x510}
        self.register(_SPIM + _ENABLE, lambda _: self._check_pins(_SPIM, pins))
        self.register(_SPIM + 0x118)
        self.cpu.readers[_SPIM + 0x118] = self._spi_ended
        self._task(_SPIM + 0x10, self._start_spi)
        self._task(_SPIM + 0x14, self._stop_spi)
        self._stop_spi()

    def _stop_spi(self) -> None:
        self._spi_due = math.inf

    def _start_spi(self) -> None:
        cpu, values = self.cpu, self.values
        self._spi_ended()
        size, config = values[_SPIM + _TX_COUNT], values[_SPIM + 0x554]
        insist(values[_SPIM + _ENABLE] == 7, "SPIM2 was started while disabled")
        insist(self._spi_due == math.inf, "SPIM2 was started during a transfer")
        insist(size == values[_SPIM + _RX_COUNT] and not config & 1, "SPIM2 is set up wrongly")
        hz = values[_SPIM + 0x524] / 0x40000000 * 4e6
        sent = bytes(cpu.ram[cpu.ram_slice(values[_SPIM + _TX_PTR], size)])
        self._spi_target = cpu.ram_slice(values[_SPIM + _RX_PTR], size)
        self._spi_data = self.ads.transfer(sent, hz, config >> 1)
        self._spi_due = cpu.now + 8 * size / hz

    def _spi_ended(self) -> int:
        if self.cpu.now >= self._spi_due:
            self.cpu.ram[self._spi_target] = self._spi_data
            self.values[_SPIM + 0x118], self._spi_due = 1, math.inf
        return self.values[_SPIM + 0x118]

    def _install_uart(self) -> None:
        self.plain(_UARTE + offset for offset in (*_DMA, 0x120, 0x200, 0x524, 0x56C))
        self.plain((_UARTE + 0x50C, _UARTE + 0x514), _DISCONNECTED)
        self.plain(range(_PPI + 0x510, _PPI + 0x5B0, 4))
        self._links: set[tuple[int, int]] = set()
        self._sending, self._position = False, 0
        self.cpu.writers[_PPI + 0x504] = self._link
        self._task(_UARTE, self._start_receiving)
        self._task(_UARTE + 8, self._start_sending)
        self._task(_COUNTER, lambda: self._task(_COUNTER + 0x40, self._count_bytes))

    def _link(self, channels: int) -> None:
        for channel in range(20):
            if channels >> channel & 1:
                event = _PPI + 0x510 + 8 * channel
                self._links.add((self.values[event], self.values[event + 4]))

    def _start_receiving(self) -> None:
        values = self.values
        self._check_pins(_UARTE, {"tx": 0x50C, "rx": 0x514})
        insist(values[_UARTE + _ENABLE] == 8 and not values[_UARTE + 0x56C], "UARTE0 is not 8N1")
        insist(values[_UARTE + 0x200] == 1 << 5, "UARTE0 would stop at the end of its buffer")
        counting = {(_UARTE + 0x108, _COUNTER + 8), (_UARTE + 0x110, _COUNTER + 0xC)}
        insist(self._links == counting and values[_COUNTER + _MODE], "received bytes go uncounted")
        self.start_listening(values[_UARTE + 0x524] * 16e6 / 2**32)

    def _count_bytes(self) -> None:
        if self.listening:
            ring, size = self.values[_UARTE + _RX_PTR], self.values[_UARTE + _RX_COUNT]
            self.values[_COUNTER + _CC] = self._position = self.receive(ring, size, self._position)

    def _start_sending(self) -> None:
        def ended() -> None:
            self._sending, self.values[_UARTE + 0x120] = False, 1

        size = self.values[_UARTE + _TX_COUNT]
        insist(self.listening and not self._sending, "UARTE0 was started while off or sending")
        insist(0 < size <= 0xFFFF, f"UARTE0 cannot send {size} bytes at once")
        self._sending = True
        self.transmit(self.values[_UARTE + _TX_PTR], size, ended)

    def _install_flash(self) -> None:
        self.register(_NVMC + 0x540)
        self.register(_NVMC + 0x504, lambda _: insist(not self.flash_busy(), "the NVMC was busy"))
        self.cpu.readers[_NVMC + 0x400] = lambda: int(not self.flash_busy())
        self.cpu.writers[_NVMC + 0x508] = self._erase
        self.cpu.on_flash_write = self._program

    def _erase(self, address: int) -> None:
        insist(self.values[_NVMC + 0x504] == 2, "flash was erased without erasing enabled")
        insist(address % _PAGE_BYTES == 0, "an erase was not of a whole page")
        self.cpu.flash.erase(address, _PAGE_BYTES)
        self.cpu.occupy_flash(_ERASE_SECONDS)

    def _program(self, address: int, word: int) -> None:
        insist(self.values[_NVMC + 0x504] == 1, f"a stray write to flash at 0x{address:08X}")
        self.cpu.flash.program(address, word)
        self.cpu.occupy_flash(_PROGRAM_SECONDS)
