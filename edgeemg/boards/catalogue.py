"""The boards that firmware is built for: memory, clocks, pins and how each is flashed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from edgeemg.errors import InputError

DEFAULT_BAUD = 1_000_000  # divides exactly from every clock that the ports can end up on
RAM_ORIGIN = 0x2000_0000
KB = 1024


@dataclass(frozen=True)
class Board:
    name: str
    chip: str
    port: str  # the folder under firmware/ports
    cpu_hz: int
    flash: range  # the chip's whole flash
    origin: int  # where the image and its vector table start
    code: range  # where the rest of the image may go
    calibration: range  # two slots of equal size; never part of an image
    ram: range
    erase_ms: int  # the longest that erasing a slot can take
    pyocd_target: str
    pins: Mapping[str, str]
    protected: tuple[range, ...] = ()  # boot loader and radio stack
    loader_settings: int | None = None  # where the boot loader notes a valid application
    reserved_pins: Mapping[str, str] = field(default_factory=dict)  # and what the board has there
    pulled_up_pins: tuple[str, ...] = ()  # by the board
    pyocd_pack: str | None = None  # the argument of `pyocd pack install`, where one is needed
    uf2_family: int | None = None
    defines: Mapping[str, int] = field(default_factory=dict)  # what the port needs to know
    has_dc_dc: bool = False  # the inductor for the chip's regulator; without it the chip stops
    costly_prefetch: bool = False  # the flash's prefetch draws more current than it saves
    core: str = "cortex-m4"
    baud: int = DEFAULT_BAUD


_NRF52840_DK = Board(
    name="nrf52840-dk",
    chip="nRF52840",
    port="nrf52840",
    cpu_hz=64_000_000,
    flash=range(0, 1024 * KB),
    origin=0,
    code=range(0, 0xEA000),
    calibration=range(0xEA000, 0xF4000),
    # A boot loader's interrupt forwarding keeps an address in the first words.
    ram=range(RAM_ORIGIN + 8, RAM_ORIGIN + 256 * KB),
    erase_ms=450,
    pyocd_target="nrf52840",
    pins={
        "sck": "P1.15",
        "miso": "P1.14",
        "mosi": "P1.13",
        "cs": "P1.12",
        "drdy": "P1.11",
        "reset": "P1.10",
        "start": "P1.08",
        "tx": "P0.06",
        "rx": "P0.08",
        "led": "P0.13",
    },
    reserved_pins={f"P0.{pin}": "the board's flash chip" for pin in (17, 19, 20, 21, 22, 23)},
    defines={"LED_ON": 0},
    has_dc_dc=True,
)

_XIAO_NRF52840 = replace(
    _NRF52840_DK,
    name="xiao-nrf52840",
    origin=0x27000,
    code=range(0x27000, 0xEA000),
    protected=(range(0, 0x27000), range(0xF4000, 1024 * KB)),
    loader_settings=0xFF000,
    reserved_pins={
        **{f"P0.{pin}": "the board's flash chip" for pin in range(20, 26)},
        **{f"P0.{pin}": "the battery's charger and divider" for pin in (13, 14, 17, 31)},
    },
    uf2_family=0xADA52840,
    pins={
        **_NRF52840_DK.pins,
        "sck": "P1.13",
        "miso": "P1.14",
        "mosi": "P1.15",
        "cs": "P0.29",
        "drdy": "P0.28",
        "reset": "P0.03",
        "start": "P0.02",
        "tx": "P1.11",
        "rx": "P1.12",
        "led": "P0.06",
    },
)

# Sector 0 holds the vectors. The calibration takes sectors 1 and 2, which are small and so
# erase quickly, and the code follows them.
_STM32F407_DISCOVERY = Board(
    name="stm32f407-discovery",
    chip="STM32F407",
    port="stm32f4",
    cpu_hz=168_000_000,
    flash=range(0x0800_0000, 0x0810_0000),
    origin=0x0800_0000,
    code=range(0x0800_C000, 0x0810_0000),
    calibration=range(0x0800_4000, 0x0800_C000),
    ram=range(RAM_ORIGIN, RAM_ORIGIN + 128 * KB),
    erase_ms=500,
    pyocd_target="stm32f407vgtx",
    pyocd_pack="stm32f407vg",
    reserved_pins={
        "PA9": "USB's VBUS, with 4.7 µF on it",
        **dict.fromkeys(("PE0", "PE1"), "an output of the accelerometer"),
    },
    pulled_up_pins=("PB6", "PB9", "PD5"),  # the audio chip's I2C, and the over-current LED
    pins={
        "sck": "PA5",
        "miso": "PA6",
        "mosi": "PA7",
        "cs": "PC4",
        "drdy": "PB0",
        "reset": "PB1",
        "start": "PC5",
        "tx": "PA2",
        "rx": "PA3",
        "led": "PD12",
        "deselect": "PE3",  # the accelerometer shares SPI1
    },
    defines={
        "LED_ON": 1,
        "HSE_BYPASS": 0,
        "PLL_P": 2,
        "PLL_Q": 7,
        "APB1_DIVIDER": 4,
        "APB2_DIVIDER": 2,
        "FLASH_WAIT_STATES": 5,
        "VOLTAGE_SCALE": 1,
    },
)

_NUCLEO_F411RE = replace(
    _STM32F407_DISCOVERY,
    name="nucleo-f411re",
    chip="STM32F411",
    cpu_hz=96_000_000,
    flash=range(0x0800_0000, 0x0808_0000),
    code=range(0x0800_C000, 0x0808_0000),
    pyocd_target="stm32f411retx",
    pyocd_pack="stm32f411re",
    reserved_pins=dict.fromkeys(("PC14", "PC15"), "the 32 kHz crystal"),
    pulled_up_pins=("PC13",),  # the button
    costly_prefetch=True,
    # No "led": the board's only one is on PA5, where it flickers with SCK.
    pins={
        "sck": "PA5",
        "miso": "PA6",
        "mosi": "PA7",
        "cs": "PB6",
        "drdy": "PC7",
        "reset": "PA8",
        "start": "PB10",
        "tx": "PA2",
        "rx": "PA3",
    },
    defines={
        "LED_ON": 1,
        "HSE_BYPASS": 1,
        "PLL_P": 4,
        "PLL_Q": 8,
        "APB1_DIVIDER": 2,
        "APB2_DIVIDER": 1,
        "FLASH_WAIT_STATES": 3,
        "VOLTAGE_SCALE": 3,
    },
)

BOARDS = {
    board.name: board
    for board in (_NRF52840_DK, _XIAO_NRF52840, _STM32F407_DISCOVERY, _NUCLEO_F411RE)
}


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"There is no board {name!r}. Choose one of: {', '.join(BOARDS)}.")
    return BOARDS[name]
