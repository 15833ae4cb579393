"""Physical units and the ADS1298 counts that the core takes."""

COUNT_MIN = -(1 << 23)
COUNT_MAX = (1 << 23) - 1

ADS1298_VREF = 2.4  # volts
ADS1298_GAIN = 6
VOLTS_PER_COUNT = ADS1298_VREF / (ADS1298_GAIN * COUNT_MAX)

VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "counts": VOLTS_PER_COUNT}
