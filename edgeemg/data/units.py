"""Physical units and the ADS1298 counts that the core takes."""

from edgeemg.errors import InputError

COUNT_MIN = -(1 << 23)
COUNT_MAX = (1 << 23) - 1

ADS1298_VREF = 2.4  # volts
ADS1298_GAIN = 6
VOLTS_PER_COUNT = ADS1298_VREF / (ADS1298_GAIN * COUNT_MAX)

VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "counts": VOLTS_PER_COUNT}

_SPELLINGS = {
    "V": ("v", "volt", "volts"),
    "mV": ("mv", "milliv", "millivolt", "millivolts"),
    "uV": ("uv", "μv", "microv", "microvolt", "microvolts"),
    "counts": ("counts", "count"),
}


def unit_named(text: str) -> str | None:
    """The unit that a spelling such as "µV" or "Volts" stands for."""
    folded = text.strip().removesuffix(".").casefold()
    return next((unit for unit, names in _SPELLINGS.items() if folded in names), None)


def check_unit(text: object) -> str:
    unit = unit_named(str(text))
    if unit is None:
        raise InputError(
            f"The unit '{text}' is not known. Use V, mV, uV or counts (those of an ADS1298), or "
            "give no unit."
        )
    return unit
