"""A day of synthetic signal through the host core: no drift, no growth, the reference's results.

python -m bench.endurance [HOURS, default 24]

The frame counter and every running sum start just under their wrap. One channel's filters are
compared with the reference for every sample of the day, and the stages after the filters, for all
channels, in the last seconds of every ten minutes.
"""

import itertools
import resource
import sys
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bench import workloads
from edgeemg.core.engine import Engine
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.model.lowering.model import lower
from edgeemg.model.trace import DECISION, STAGE_DTYPES
from edgeemg.model.windows import stage_widths
from edgeemg.reference.arithmetic import rounded_shift
from edgeemg.reference.filters import chain
from edgeemg.reference.pipeline import trace_from_signal

_CHECKED_HOPS = 100
_FIRST_FRAME = (1 << 32) - 100_000


def minutes(count: int, frames: int) -> Iterator[NDArray[np.int32]]:
    """Gestures at a random effort, loud enough to clip now and then; never the same twice."""
    gestures = np.vstack([recording.samples for recording in synthetic_dataset().recordings])
    rng = np.random.default_rng(0)
    for _ in range(count):
        start = rng.integers(len(gestures) - frames)
        yield (gestures[start : start + frames] * rng.uniform(0.1, 20)).astype(np.int32)


def main(hours: float = 24) -> None:
    model = workloads.model("reference-swn")
    filters, frames, step = (
        model.preprocessor.conditioning,
        round(60 * model.rate_hz),
        model.step_frames,
    )
    engine = Engine(lower(model))
    engine.state.frame = _FIRST_FRAME
    at = engine.state.model.at
    sums = engine.ffi.buffer(engine.state.memory + at.sums, at.ring - at.sums)
    np.frombuffer(sums, np.uint64)[:] = (1 << 64) - 1000

    count = round(60 * hours)
    shifted = (model.to_counts(x[:, 0]) << filters.input_shift for x in minutes(count, frames))
    samples = itertools.chain.from_iterable(x.tolist() for x in shifted)
    first = next(samples)
    filtered = iter(chain(filters.steps, itertools.chain([first], samples), first))

    peaks, compared = [], 0
    for minute, counts in enumerate(minutes(count, frames), 1):
        geometry = model.preprocessor.geometry
        hops = geometry.hops(minute * frames) - geometry.hops((minute - 1) * frames)
        found = {n: np.empty((hops, w), STAGE_DTYPES[n]) for n, w in stage_widths(model).items()}
        found |= {"signal": np.empty_like(counts), "decisions": np.empty(hops, DECISION)}
        with engine.recording(found):
            engine.push_counts(counts)
        expected = rounded_shift(np.fromiter(filtered, np.int64, frames), filters.output_shift)
        np.testing.assert_array_equal(found["signal"][:, 0], expected)
        compared += frames
        if minute % 10 == 0:
            tail = slice(-model.window_frames - _CHECKED_HOPS * step, None)
            stages = trace_from_signal(model, counts[tail], found["signal"][tail].astype(np.int64))
            frames_before = _FIRST_FRAME + minute * frames + tail.start
            stages["decisions"]["frame"] += np.uint32(frames_before % (1 << 32))
            for name in found.keys() - {"signal"}:
                np.testing.assert_array_equal(found[name][-_CHECKED_HOPS:], stages[name][1:], name)
                compared += stages[name][1:].size
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
    print(f"{hours:g} hours: {compared:,} values equal the reference's")
    print(f"Peak memory: {peaks[0]} MB after ten minutes, {peaks[-1]} MB at the end")
    if peaks[-1] > 1.05 * peaks[0]:
        sys.exit("The memory grew.")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
