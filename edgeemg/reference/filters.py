"""Conditioning in Python's unbounded integers, so an overflow in the core cannot hide here."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter, unit_impulse

from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.model.model import Model
from edgeemg.model.tables.conditioning import ONE, Conditioning, Step
from edgeemg.reference.arithmetic import Integers, rounded_shift


def condition(conditioning: Conditioning, counts: NDArray[Any]) -> Integers:
    """Frames × channels of counts to samples × channels of signal."""
    shifted = np.clip(counts.astype(np.int64), COUNT_MIN, COUNT_MAX) << conditioning.input_shift
    channels = [list(chain(conditioning.steps, x, x[0] if x else 0)) for x in shifted.T.tolist()]
    return rounded_shift(np.array(channels, np.int64).T, conditioning.output_shift)


def chain(steps: tuple[Step, ...], x: Iterable[int], steady: int) -> Iterable[int]:
    """One channel's shifted counts through the steps, as if ``steady`` had always come before."""
    for step in steps:
        if step.is_biquad:
            settled = steady * int(step.coefficients[5]) >> 32
            x, steady = _biquad(step, x, steady, settled), settled
        elif step.rectify:
            x, steady = map(abs, x), abs(steady)
        else:
            x = islice(x, step.decimation - 1, None, step.decimation)
    return x


def _biquad(step: Step, samples: Iterable[int], steady_in: int, steady_out: int) -> Iterator[int]:
    b0, b1, b2, c1, c2, _ = step.coefficients.tolist()
    second_order = step.second_order_feedback
    x1 = x2 = steady_in
    y1 = y2 = steady_out
    r1 = r2 = 0
    for x in samples:
        carry = 2 * r1 - r2 if second_order else r1
        y, r = divmod(b0 * x + b1 * x1 + b2 * x2 + c1 * y1 + c2 * y2 + carry, ONE)
        x1, x2 = x, x1
        y1, y2 = y, y1
        r1, r2 = r, r1
        yield y


def worst_case_input(model: Model, frames: int) -> NDArray[np.int32]:
    """Frames × channels at the rails, with the signs that drive the filters highest.

    That is the sign of the impulse response, backwards. Channels take turns at the whole chain
    and at each shorter part of it, and the second half has the opposite sign.
    """
    response = unit_impulse((frames + 1) // 2)
    responses = [response]
    for step in model.preprocessor.conditioning.steps:
        if not step.is_biquad:
            break
        responses.insert(0, lfilter(step.numerator, step.denominator, responses[0]))
    rising = np.array([responses[c % len(responses)][::-1] > 0 for c in range(model.channels)]).T
    signs = np.concatenate([rising, ~rising])[:frames]
    return np.where(signs, COUNT_MAX, COUNT_MIN).astype(np.int32, order="C")
