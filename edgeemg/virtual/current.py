"""The armband's supply current, estimated from how the firmware has set up the virtual chips.

The figures are typical ones, in mA. The firmware guide's Battery section gives each one's source.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from edgeemg.errors import InputError
from edgeemg.virtual.ads129x import Ads129x
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.nrf52840 import Nrf52840
from edgeemg.virtual.stm32f4_core import Stm32f4Core

Parts = dict[str, float]  # in mA


@dataclass(frozen=True)
class Battery:
    mah: float = 200.0  # a Li-Po cell that a wrist can carry

    def __post_init__(self) -> None:
        if not 1 <= self.mah <= 1e6:
            raise InputError(f"--battery-mah is {self.mah:g}. Give 1 to 1000000, such as 400.")

    def estimate(self, parts: Parts | None) -> dict[str, Any]:
        """The profile's JSON keys."""
        total = round(sum(parts.values()), 3) if parts else None
        return {
            "current_ma": total,
            "current_parts_ma": parts,
            "current_source": "estimated" if parts else None,
            "battery_mah": self.mah,
            "battery_hours": round(self.mah / total, 2) if total else None,
        }


class _Processor(NamedTuple):
    running: float
    asleep: float
    peripherals: float  # awake or asleep


# Timers and their crystal are part of the running figure. The UART's receiver is always on.
_NRF52840_WITH_DC_DC = _Processor(3.3, 0.646, 0.6)
_NRF52840 = _NRF52840_WITH_DC_DC._replace(running=3.3 * 15.4 / 8.1)

# The peripherals of the default pins, in µA/MHz, by bus: GPIO and DMA, with the F407's bus matrix;
# TIM2, PWR and USART2; SPI1 and SYSCFG. The F411's other figures are for 100 MHz, and it has 96.
_STM32F407 = _Processor(40, 12, (168 * (12.97 + 75.13 + 13.1) + 42 * 20.4 + 84 * 2.06) / 1000)
_STM32F411 = _Processor(11.6, 3.0, (96 * (4.65 + 11.48) + 48 * 15.23 + 96 * 1.9) / 1000)
_STM32F411_WITH_PREFETCH = _STM32F411._replace(running=22.5)


class _Converter(NamedTuple):
    analogue: float  # with 8 channels on
    per_channel: float  # of that
    digital: dict[int, float]  # by the channels that the chip has


_ADS1298 = _Converter(2.75, 0.818 / 3, dict.fromkeys((4, 6, 8), 0.5))
_ADS1298_LOW_POWER = _ADS1298._replace(analogue=1.8, per_channel=(6.0 - 4.1) / 4 / 3)
_ADS1299 = _Converter(7.14, (7.14 - 4.06) / 4, {4: 0.54, 6: 0.66, 8: 1.0})


def current_parts_ma(armband: VirtualArmband, load: float) -> Parts:
    """``load`` is the share of time that the processor is awake."""
    processor = _processor(armband)
    parts = {
        "converter": _converter_ma(armband.ads),
        "computing": load * (processor.running - processor.asleep),
        "clocks": processor.asleep,
        "peripherals": processor.peripherals,
    }
    return {name: round(ma, 3) for name, ma in parts.items()}


def _processor(armband: VirtualArmband) -> _Processor:
    chip = armband.chip
    if isinstance(chip, Nrf52840):
        return _NRF52840_WITH_DC_DC if chip.dc_dc_on else _NRF52840
    assert isinstance(chip, Stm32f4Core)
    return {
        "STM32F407": _STM32F407,
        "STM32F411": _STM32F411_WITH_PREFETCH if chip.prefetch_on else _STM32F411,
    }[chip.board.chip]


def _converter_ma(ads: Ads129x) -> float:
    figures = {
        "ADS1298": _ADS1298_LOW_POWER if ads.low_power else _ADS1298,
        "ADS1299": _ADS1299,
    }[ads.family.name]
    analogue = figures.analogue - (8 - ads.channels_on) * figures.per_channel
    return analogue + figures.digital[ads.channels]
