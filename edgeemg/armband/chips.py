"""A front end's chip and state, as an armband reports them, in words."""

from typing import Any

from edgeemg.armband.protocol import FrontEndState
from edgeemg.boards.front_ends import ADC

CHIP_NAMES = {
    0x90: "ADS1294",
    0x91: "ADS1296",
    0x92: "ADS1298",
    0xD0: "ADS1294R",
    0xD1: "ADS1296R",
    0xD2: "ADS1298R",
}

_ADS1299_NAMES = {0x1C: "ADS1299-4", 0x1D: "ADS1299-6", 0x1E: "ADS1299"}  # less the revision

_FRONT_END_TEXT = {
    FrontEndState.STARTING: "starting",
    FrontEndState.RUNNING: "{name}",
    FrontEndState.NO_CHIP: "no chip answers on SPI; check its power and wiring",
    FrontEndState.ADS1299: "an {name}, which this firmware is not for; flash it with "
    "--front-end {flag}",
    FrontEndState.UNKNOWN_CHIP: "an unknown chip with {name}; check the SPI wiring",
    FrontEndState.TOO_FEW_CHANNELS: "an {name}, which has too few channels for this firmware",
    FrontEndState.READ_BACK_FAILED: "an {name} that does not keep its settings; check the "
    "SPI wiring",
    FrontEndState.STALLED: "an {name} that sends no valid samples; check the DRDY and START wires",
    FrontEndState.BAD_SETTINGS: "an ADC whose settings do not suit it or the model; check the "
    "sketch's bits, reference, sensor gain and envelope",
    FrontEndState.TOO_FAST: "an ADC that is too slow for this rate; export for fewer pins or a "
    "lower rate",
    FrontEndState.BAD_PIN: "an ADC that cannot sample one of its pins; check the sketch's PINS",
}
_FRONT_END_TEXT[FrontEndState.NOT_ADS1299] = _FRONT_END_TEXT[FrontEndState.ADS1299]


def describe_front_end(state: int, chip_id: int) -> str:
    """The chip's name when it runs; otherwise what is wrong and what to check."""
    if chip_id == ADC.chip_id and state == FrontEndState.STALLED:
        return (
            "an ADC that is not being read; check that nothing holds up the sketch's loop, or the "
            "frames that it pushes"
        )
    name = CHIP_NAMES.get(chip_id) or _ADS1299_NAMES.get(chip_id & 0x1F, f"ID 0x{chip_id:02X}")
    name = "ADC" if chip_id == ADC.chip_id and state == FrontEndState.RUNNING else name
    texts: dict[Any, str] = _FRONT_END_TEXT
    return texts.get(state, f"in state {state}").format(name=name, flag=name.lower().rstrip("r"))
