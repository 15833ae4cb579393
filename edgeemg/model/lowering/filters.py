"""The filter chain as C data, with the fastest kernel that fits each section."""

from dataclasses import replace

from edgeemg.data.units import COUNT_MIN
from edgeemg.model.cdata import Function, Struct, Value
from edgeemg.model.tables.conditioning import ONE, Conditioning, Step
from edgeemg.model.tables.headroom import FILTER_LIMIT, filter_bounds

_NAMES = ("b0", "b1", "b2", "c1", "c2", "dc_gain")


def split(coefficient: int) -> tuple[int, int]:
    """The nearest whole number, and the rest as a signed Q32 fraction."""
    whole = (coefficient + ONE // 2) // ONE
    return whole, coefficient - whole * ONE


def _coefficient(value: int) -> Struct:
    whole, fraction = split(value)
    return Struct("emg_coefficient_t", {"fraction": fraction, "whole": whole})


def _biquad_kernel(conditioning: Conditioning, index: int) -> str:
    """The ending of its name. biquad.c says which sections each kernel takes."""
    step = conditioning.steps[index]
    b0, b1, b2 = map(int, step.coefficients[:3])
    poles = tuple(split(int(value))[0] for value in step.coefficients[3:5])
    notch = b0 == b2 == ONE and poles == (-split(b1)[0], -1)
    if step.second_order_feedback:
        return "_notch" if notch and poles[0] == 2 else ""
    if (b0, b1, b2) == (ONE, 2 * ONE, ONE):
        return "_lowpass" if poles == (0, 0) else "_any_lowpass"
    if (b0, b1, b2) == (ONE, -2 * ONE, ONE) and poles == (2, -1):
        return "_highpass"
    if b0 == ONE and b1 % ONE == b2 % ONE == 0:
        return "_whole_zeros"
    if b0 == b2 == ONE // 2 and split(b1)[0] == -1 and poles == (2, -1):
        bounds = filter_bounds(conditioning.steps[:index], -COUNT_MIN << conditioning.input_shift)
        return "_halved_notch" if bounds.final_bend < FILTER_LIMIT else ""
    return "_any_notch" if notch else ""


def _kernel(conditioning: Conditioning, index: int) -> Function:
    step = conditioning.steps[index]
    if step.is_biquad:
        return Function(f"emg_biquad{_biquad_kernel(conditioning, index)}", "biquad")
    return Function("emg_rectify" if step.rectify else "emg_decimate", "envelope")


def lower_steps(conditioning: Conditioning) -> tuple[tuple[Struct, ...], int]:
    """The steps, and the shift that is left for the input: a first high-pass takes it for free."""
    steps, shift = list(conditioning.steps), conditioning.input_shift
    kernels = [_kernel(conditioning, index) for index in range(len(steps))]
    if kernels and kernels[0].name == "emg_biquad_highpass":
        widened = steps[0].coefficients << [shift, shift, shift, 0, 0, 0]
        steps[0], shift = replace(steps[0], coefficients=widened), 0
    return tuple(map(_lower_step, steps, kernels)), shift


def _lower_step(step: Step, kernel: Function) -> Struct:
    values = map(int, step.coefficients) if step.is_biquad else (0, 0, 0, 0, 0, ONE)
    fields: dict[str, Value] = {"run": kernel}
    fields |= {name: _coefficient(value) for name, value in zip(_NAMES, values, strict=True)}
    fields |= {
        "second_order_feedback": int(step.second_order_feedback),
        "rectify": int(step.rectify),
        "decimation": step.decimation,
    }
    return Struct("emg_step_t", fields)
