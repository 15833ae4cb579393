"""The STM32F4's clock tree, watchdog, timer and flash controller."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from edgeemg.virtual.chip import WORD_MASK, Chip
from edgeemg.virtual.errors import insist

AHB1, APB1, APB2 = 0x40023830, 0x40023840, 0x40023844  # the clock enable registers

_CR, _PLLCFGR, _CFGR, _CSR = 0x40023800, 0x40023804, 0x40023808, 0x40023874
_TIM2, _IWDG, _PWR, _FLASH = 0x40000000, 0x40003000, 0x40007000, 0x40023C00
_FLASH_CR, _LOCKED = _FLASH + 0x10, 1 << 31
_HSI_HZ, _HSE_HZ = 16e6, 8e6
_LSI_HZ = 47e3  # the fastest that it may be
_RESET_FLAGS = {"power": 0x0E << 24, "watchdog": 0x24 << 24, "software": 0x14 << 24}
_SECTOR_BYTES = 16 << 10
_ERASE_SECONDS, _PROGRAM_SECONDS = 0.5, 100e-6  # the data sheet's worst


class _Limits(NamedTuple):
    mhz_by_wait_states: tuple[int, ...]
    apb_mhz: tuple[int, int]
    mhz_by_voltage_scale: tuple[int, ...]
    voltage_scale_after_reset: int
    bypass: bool  # the board feeds in a clock, and has no crystal


_LIMITS = {
    "STM32F407": _Limits((30, 60, 90, 120, 150, 168), (42, 84), (144, 168), 1, False),
    "STM32F411": _Limits((30, 64, 90, 100), (50, 100), (64, 64, 84, 100), 2, True),
}


class Stm32f4Core(Chip):
    def install(self, cause: str) -> None:
        self._limits = _LIMITS[self.board.chip]
        self._gated: dict[tuple[int, int], Callable[[], None]] = {}
        self.cpu.set_clock(_HSI_HZ)
        self.register(_CR, self._switch_oscillators, initial=0x83)
        self.register(_PLLCFGR, initial=0x24003010)
        self.register(_CFGR, self._switch_clock)
        self.register(_CSR, initial=_RESET_FLAGS[cause])
        self.register(0xE0042008)
        for address in (AHB1, APB1, APB2):
            self.register(address, partial(self._open_gates, address))
        self.values[_PWR] = self._limits.voltage_scale_after_reset << 14
        self.when_clocked(APB1, 28, self._install_power)
        self.when_clocked(APB1, 0, self._install_timer)
        self._install_watchdog()
        self._install_flash()

    @property
    def prefetch_on(self) -> bool:
        return bool(self.values[_FLASH] >> 8 & 1)

    def when_clocked(self, enable_register: int, bit: int, install: Callable[[], None]) -> None:
        """A peripheral has no registers until its clock is on."""
        self._gated[enable_register, bit] = install

    def bus_hz(self, enable_register: int) -> float:
        code = self.values[_CFGR] >> (10 if enable_register == APB1 else 13) & 7
        return self.cpu.hz / (1 << max(0, code - 3))

    def _open_gates(self, address: int, bits: int) -> None:
        for bit in range(32):
            if bits >> bit & 1 and (address, bit) in self._gated:
                self._gated.pop((address, bit))()

    def _install_power(self) -> None:
        def check(_: int) -> None:
            insist(not self.values[_CR] >> 24 & 1, "the voltage scale was set with the PLL on")

        self.register(_PWR, check, initial=self.values[_PWR])

    def _switch_oscillators(self, value: int) -> None:
        external = value >> 16 & 1 and self.crystal_works and value >> 18 & 1 == self._limits.bypass
        fed = external or not self.values[_PLLCFGR] >> 22 & 1
        locked = value >> 24 & 1 and fed and self.pll_works
        self.values[_CR] = value & ~(1 << 17 | 1 << 25) | external << 17 | locked << 25

    def _switch_clock(self, value: int) -> None:
        on_pll = value & 3 == 2 and self.values[_CR] >> 25 & 1
        self.values[_CFGR] = value & ~0xC | (8 if on_pll else 0)
        self.cpu.set_clock(self._pll_hz() if on_pll else _HSI_HZ)
        limits, mhz = self._limits, self.cpu.hz / 1e6
        wait_states = min(self.values[_FLASH] & 7, len(limits.mhz_by_wait_states) - 1)
        scale = self.values[_PWR] >> 14 & len(limits.mhz_by_voltage_scale) - 1
        insist(mhz <= limits.mhz_by_wait_states[wait_states], "the flash needs more wait states")
        insist(mhz <= limits.mhz_by_voltage_scale[scale], "the voltage scale is too low")
        for bus, most in zip((APB1, APB2), limits.apb_mhz, strict=True):
            insist(self.bus_hz(bus) <= most * 1e6, "a peripheral bus is too fast")

    def _pll_hz(self) -> float:
        config = self.values[_PLLCFGR]
        input_hz = (_HSE_HZ if config >> 22 & 1 else _HSI_HZ) / max(1, config & 63)
        vco_hz = input_hz * (config >> 6 & 511)
        insist(1e6 <= input_hz <= 2e6 and 192e6 <= vco_hz <= 432e6, "the PLL is out of range")
        insist(vco_hz <= 48e6 * (config >> 24 & 15), "the PLL's Q output is over 48 MHz")
        return vco_hz / (2 + 2 * (config >> 16 & 3))

    def _install_timer(self) -> None:
        cpu, values, divider = self.cpu, self.values, 1

        def update(_: int) -> None:
            nonlocal divider
            divider = values[_TIM2 + 0x28] + 1

        def start(control: int) -> None:
            insist(control == 1 and values[_TIM2 + 0x2C] == WORD_MASK, "TIM2 is not free-running")
            began, first = cpu.now, self.counter_start
            hz = min(cpu.hz, 2 * self.bus_hz(APB1)) / divider
            cpu.readers[_TIM2 + 0x24] = lambda: (first + int((cpu.now - began) * hz)) & WORD_MASK

        self.plain((_TIM2 + 0x28, _TIM2 + 0x2C))
        self.register(_TIM2 + 0x14, update)
        self.register(_TIM2, start)

    def _install_watchdog(self) -> None:
        values = self.values
        period: float | None = None

        def key(value: int) -> None:
            nonlocal period
            wanted = (4 << values[_IWDG + 4]) * (values[_IWDG + 8] + 1) / _LSI_HZ
            if value == 0xCCCC or (value == 0xAAAA and period not in (None, wanted)):
                period = wanted
                self.start_watchdog(wanted)
            elif value == 0xAAAA:
                self.feed_watchdog()

        def check(value: int) -> None:
            insist(values[_IWDG] == 0x5555 and value <= 0xFFF, "the watchdog was set up wrongly")

        self.register(_IWDG, key)
        self.register(_IWDG + 4, check)
        self.register(_IWDG + 8, check, initial=0xFFF)
        self.cpu.readers[_IWDG + 0xC] = lambda: 0

    def _install_flash(self) -> None:
        self.register(_FLASH)
        self.register(_FLASH_CR, initial=_LOCKED)
        self._keys = [0x45670123, 0xCDEF89AB]
        self.cpu.writers[_FLASH + 4] = self._unlock
        self.cpu.readers[_FLASH + 0xC] = lambda: self.flash_busy() << 16
        self.cpu.writers[_FLASH + 0xC] = lambda _: None
        self.cpu.writers[_FLASH_CR] = self._control_flash
        self.cpu.on_flash_write = self._program

    def _unlock(self, key: int) -> None:
        insist(self.values[_FLASH_CR] & _LOCKED and key == self._keys[0], "a wrong flash key")
        self._keys.reverse()
        if key == 0xCDEF89AB:
            self.values[_FLASH_CR] &= ~_LOCKED

    def _control_flash(self, value: int) -> None:
        insist(not self.values[_FLASH_CR] & _LOCKED, "FLASH_CR was written while locked")
        insist(not self.flash_busy(), "FLASH_CR was written while busy")
        self.values[_FLASH_CR] = value & ~(1 << 16)
        if value >> 16 & 1:
            sector = value >> 3 & 15
            insist(value & 0x307 == 0x202 and sector < 4, "an erase was not of one small sector")
            self.cpu.flash.erase(self.board.flash.start + sector * _SECTOR_BYTES, _SECTOR_BYTES)
            self.cpu.occupy_flash(_ERASE_SECONDS)

    def _program(self, address: int, word: int) -> None:
        insist(self.values[_FLASH_CR] == 0x201, f"a stray write to flash at 0x{address:08X}")
        self.cpu.flash.program(address, word)
        self.cpu.occupy_flash(_PROGRAM_SECONDS)
