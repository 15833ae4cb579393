"""The converters that can feed the firmware: their channels, rates, scale and rails."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from edgeemg.data.units import ADS1298_GAIN, ADS1298_VREF, VOLTS_PER_COUNT
from edgeemg.errors import InputError

MAX_CHANNELS = 8  # the protocol's channel masks are one byte
_ADS_RATES_HZ = (250, 500, 1000, 2000, 4000, 8000)  # faster ones need over the ports' 4 MHz SPI
_ADC_BITS = range(6, 17)


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    name: str
    title: str
    channels: int  # at most
    rates_hz: tuple[int, ...]  # empty: any whole rate that the processor keeps up with
    bits: int
    span_volts: float | None  # from rail to rail, at the electrodes; None if it is not known
    envelope: bool = False
    has_low_power: bool = False  # a mode, at each of its rates
    chip_id: int
    drivers: tuple[str, ...]  # folders under firmware/drivers
    defines: Mapping[str, int] = field(default_factory=dict)  # what they need to know

    @property
    def rails(self) -> tuple[int, int] | None:
        """In the counts of a model that was trained with a unit."""
        if self.span_volts is None:
            return None
        steps = 1 << self.bits
        zero, counts_per_step = (0 if self.envelope else steps // 2), self.span_volts / steps
        low, high = ((end - zero) * counts_per_step / _STANDARD_VOLTS for end in (0, steps - 1))
        return max(round(low), -(1 << 23)), min(round(high), (1 << 23) - 1)


# The standard count takes 2²³ − 1 to full scale, and a span is cut in 2²⁴.
_STANDARD_VOLTS = VOLTS_PER_COUNT * (1 - 2**-23)


def _ads(name: str, chip_id: int, reference_volts: float, gain: int) -> FrontEnd:
    ratio = Fraction(reference_volts / gain / (ADS1298_VREF / ADS1298_GAIN)).limit_denominator(64)
    return FrontEnd(
        name=name,
        title=name.upper(),
        channels=4 + 2 * (chip_id & 3),
        rates_hz=_ADS_RATES_HZ,
        bits=24,
        span_volts=2 * reference_volts / gain,
        has_low_power=not name.startswith("ads1299"),
        chip_id=chip_id,
        drivers=("ads129x", "ads1298", "ads1299"),
        defines={
            "IS_ADS1299": int(name.startswith("ads1299")),
            "GAIN": gain,
            "SCALE_MULTIPLIER": ratio.numerator,
            "SCALE_SHIFT": ratio.denominator.bit_length() - 1,
        },
    )


# At a gain of 12 the ADS1299's ±375 mV is nearest to the ADS1298's ±400 mV.
FRONT_ENDS = {
    row.name: row
    for row in (
        _ads("ads1298", 0x92, ADS1298_VREF, ADS1298_GAIN),
        _ads("ads1296", 0x91, ADS1298_VREF, ADS1298_GAIN),
        _ads("ads1294", 0x90, ADS1298_VREF, ADS1298_GAIN),
        _ads("ads1299", 0x3E, 4.5, 12),
        _ads("ads1299-6", 0x3D, 4.5, 12),
        _ads("ads1299-4", 0x3C, 4.5, 12),
    )
}
DEFAULT_FRONT_END = FRONT_ENDS["ads1298"]

# Its settings come when the firmware starts, from the sketch; `adc` fills them in.
ADC = FrontEnd(
    name="adc",
    title="ADC",
    channels=MAX_CHANNELS,
    rates_hz=(),
    bits=10,
    span_volts=None,
    chip_id=0x01,
    drivers=("adc",),
)


def adc(
    bits: int = 10,
    reference_volts: float | None = None,
    sensor_gain: float | None = None,
    envelope: bool = False,
) -> FrontEnd:
    """A microcontroller's own ADC behind an analogue sensor, as drivers/adc computes it."""
    if bits not in _ADC_BITS:
        raise InputError(f"An ADC of {bits} bits is out of range. Give 6 to 16.")
    span = reference_volts / sensor_gain if reference_volts and sensor_gain else None
    return replace(ADC, bits=bits, span_volts=span, envelope=envelope)


def find_front_end(name: str | None) -> FrontEnd:
    if name is None:
        return DEFAULT_FRONT_END
    if name.lower() == ADC.name:
        raise InputError(
            "These boards' firmware does not read their own ADC. For analogue sensors, use: "
            "edgeemg export --format arduino"
        )
    if name.lower() not in FRONT_ENDS:
        raise InputError(f"There is no front end {name!r}. Choose one of: {', '.join(FRONT_ENDS)}.")
    return FRONT_ENDS[name.lower()]
