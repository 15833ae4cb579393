"""Measures a model's exported C on an emulated core."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.feedback import log, progress
from edgeemg.model.model import Model
from edgeemg.target.attribution import Attribution, Sums
from edgeemg.target.avr import Simavr
from edgeemg.target.cores import Core, get_core
from edgeemg.target.costs import DEFAULT_CLOCK_MHZ, Profile, Share, check_clock
from edgeemg.target.cycles import TrailRecorder
from edgeemg.target.footprint import flash_by_stage, ram_by_stage
from edgeemg.target.harness import HARNESS_SECTIONS, EmulatedHarness
from edgeemg.target.response import SINC3_FRAMES, with_response
from edgeemg.target.stimuli import Counts, hard_signals, ordinary_signals

DEFAULT_TARGET = "cortex-m4"

_BUDGET = 20_000_000  # instructions on each kind of signal, after which no other is started


class _Unstated(float):
    """The default clock, told apart from the same number when it is given."""


USUAL_CLOCK = _Unstated(DEFAULT_CLOCK_MHZ)


class _Hop(NamedTuple):
    stages: Sums
    functions: Sums
    decided: bool  # False while the first window fills


class _Meter:
    def __init__(self, model: Model, core: Core, compiler: str | None, block: int | None) -> None:
        self.harness = EmulatedHarness(model, core, compiler, verifying=False, block=block)
        self.attribution = Attribution(model, self.harness.emulator.elf)
        machine = self.harness.emulator
        self._recorder = machine if isinstance(machine, Simavr) else TrailRecorder(machine.uc, core)
        self._model, self._block = model, block

    def measure(self, signals: Sequence[Counts], kind: str) -> list[_Hop]:
        """Every push, until the budget is spent and there has been a decision."""
        hops, spent = [], 0
        with progress(f"Profiling on {kind}", len(signals)) as advance:
            for counts in signals:
                for hop in self._hops(counts):
                    hops.append(hop)
                    spent += hop.stages[:, 0].sum()
                    if spent > _BUDGET and hop.decided:
                        log.info("The model is slow to emulate, so fewer hops were measured.")
                        return hops
                advance(1)
        return hops

    def _hops(self, counts: Counts) -> Iterator[_Hop]:
        """A block is also cut where a window ends, as the core would cut it, to tell hops apart."""
        step, block = self._model.step_frames, self._block
        self.harness.start()
        self._recorder.take()
        for end in range(self._model.window_frames % step or step, len(counts) + 1, step):
            start = max(0, end - step)
            cuts = range(block - start % block, end - start, block) if block else []
            decisions = sum(map(self.harness.push, np.split(counts[start:end], cuts)))
            yield _Hop(*self.attribution.share_out(self._recorder.take()), decisions > 0)


def profile(
    model: Model,
    data: Dataset | None = None,
    target: str = DEFAULT_TARGET,
    *,
    compiler: str | None = None,
    clock_mhz: float = USUAL_CLOCK,
    block: int | None = None,
) -> Profile:
    """Time and memory of the exported C on an emulated core, pushing ``block`` frames a call.

    The block is a hop unless given, and counts towards the RAM.
    Means are over excerpts of ``data``, or over synthetic gestures. The worst is over those and
    the built-in hard signals. Instructions and sizes are exact; cycles are an estimate,
    except on "avr", where simavr counts them and the clock is 16 MHz unless one is given.
    """
    core = get_core(target)
    clock_mhz = core.clock_mhz if clock_mhz is USUAL_CLOCK else clock_mhz
    check_clock(clock_mhz)
    if block is not None:
        block = _checked_block(block)
    ordinary = ordinary_signals(model, data)
    meter = _Meter(model, core, compiler, block)
    usual = meter.measure(ordinary, "synthetic gestures" if data is None else "the data")
    every = usual + meter.measure([counts for _, counts in hard_signals(model)], "hard signals")
    steady = [hop for hop in usual if hop.decided]
    totals = np.array([hop.stages.sum(axis=0) for hop in every])
    longest, slowest = (every[index] for index in totals.argmax(axis=0))
    mean_instructions, mean_cycles = np.mean([hop.stages.sum(axis=0) for hop in steady], axis=0)
    emulator, attribution = meter.harness.emulator, meter.attribution
    harness_bytes = sum(s.size for s in emulator.elf.sections if s.name in HARNESS_SECTIONS)
    functions = _shares(
        attribution.functions, longest.functions, slowest.functions, [h.functions for h in steady]
    )
    meter.harness.warn_of_small_boards()
    flash_bytes = emulator.elf.flash_bytes - harness_bytes
    result = Profile(
        target=target,
        compiler=meter.harness.compiler,
        hops=sum(hop.decided for hop in every),
        instructions_per_hop=int(totals[:, 0].max()),
        mean_instructions_per_hop=round(float(mean_instructions), 1),
        cycles_per_hop=int(totals[:, 1].max()),
        mean_cycles_per_hop=round(float(mean_cycles), 1),
        cycles_source="counted" if core.timing is None else "estimated",
        clock_mhz=clock_mhz,
        hop_ms=1000 * model.step_frames / model.rate_hz,
        window_ms=1000 * model.window_frames / model.rate_hz,
        block_frames=block or model.step_frames,
        ram_bytes=meter.harness.ram_bytes,
        stack_bytes=emulator.stack_bytes(),
        flash_bytes=flash_bytes,
        ram_by_stage=ram_by_stage(model, meter.harness.ram_bytes),
        flash_by_stage=flash_by_stage(emulator.elf, attribution, flash_bytes),
        stages=_shares(
            attribution.stages, longest.stages, slowest.stages, [hop.stages for hop in steady]
        ),
        functions=dict(sorted(functions.items(), key=lambda item: -item[1].instructions)),
    )
    return with_response(result, model, SINC3_FRAMES)


def _checked_block(block: object) -> int:
    if isinstance(block, bool) or not isinstance(block, int | np.integer) or block < 1:
        raise InputError(f"Cannot push blocks of {block!r} frames. Give a whole number from 1 up.")
    return int(block)


def _shares(
    names: Sequence[str], longest: Sums, slowest: Sums, steady: Sequence[Sums]
) -> dict[str, Share]:
    means = np.mean(steady, axis=0).round(1).tolist()
    return {
        name: Share(int(longest[i, 0]), int(slowest[i, 1]), *means[i])
        for i, name in enumerate(names)
        if longest[i, 0] or slowest[i, 1] or means[i][0]
    }
