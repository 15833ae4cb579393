"""The filter chain as C data, with the fastest kernel that fits each section."""

from edgeemg.model.cdata import Function, Struct, Value
from edgeemg.model.conditioning import ONE, Step

_NAMES = ("b0", "b1", "b2", "c1", "c2", "dc_gain")

# By the whole parts of b0, b1, b2, c1 and c2; whether b1 has a fraction; and the feedback's order.
# All take b0 and b2 without a fraction.
_KERNELS = {
    ((1, -2, 1, 2, -1), False, False): "emg_biquad_highpass",
    ((1, -2, 1, 2, -1), True, True): "emg_biquad_notch",
    ((1, 2, 1, 0, 0), False, False): "emg_biquad_lowpass",
    ((1, 2, 1, -2, -1), False, False): "emg_biquad_wide_lowpass",
}


def split(coefficient: int) -> tuple[int, int]:
    """The nearest whole number, and the rest as a signed Q32 fraction."""
    whole = (coefficient + ONE // 2) // ONE
    return whole, coefficient - whole * ONE


def _coefficient(value: int) -> Struct:
    whole, fraction = split(value)
    return Struct("emg_coefficient_t", {"fraction": fraction, "whole": whole})


def _kernel(step: Step) -> Function:
    if not step.is_biquad:
        return Function("emg_rectify" if step.rectify else "emg_decimate", "envelope")
    wholes, fractions = zip(*(split(int(value)) for value in step.coefficients[:5]), strict=True)
    special = _KERNELS.get((wholes, fractions[1] != 0, step.second_order_feedback))
    plain_ends = fractions[0] == fractions[2] == 0
    return Function(special if special and plain_ends else "emg_biquad", "biquad")


def lower_step(step: Step) -> Struct:
    values = map(int, step.coefficients) if step.is_biquad else (0, 0, 0, 0, 0, ONE)
    fields: dict[str, Value] = {"run": _kernel(step)}
    fields |= {name: _coefficient(value) for name, value in zip(_NAMES, values, strict=True)}
    fields |= {
        "second_order_feedback": int(step.second_order_feedback),
        "rectify": int(step.rectify),
        "decimation": step.decimation,
    }
    return Struct("emg_step_t", fields)
