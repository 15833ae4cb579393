"""Measures a model on a running armband, with its cycle counter."""

import numpy as np

from edgeemg.armband.description import require_model
from edgeemg.armband.injection import inject
from edgeemg.armband.link import connect
from edgeemg.boards.front_ends import ADC
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.feedback import progress
from edgeemg.model.model import Model
from edgeemg.target.costs import Profile
from edgeemg.target.response import FIRMWARE_FRAMES, with_response
from edgeemg.target.stimuli import hard_signals, ordinary_signals


def profile_port(
    model: Model, data: Dataset | None, port: str, *, baud: int | None = None
) -> Profile:
    """Cycles a hop on injected samples, interrupts included, at the armband's own clock.

    Means are over excerpts of ``data``, or over synthetic gestures. The worst is over those and
    the built-in hard signals.
    """
    ordinary = ordinary_signals(model, data)
    signals = ordinary + [counts for _, counts in hard_signals(model)]
    cycles: list[list[int]] = []
    with connect(port, baud) as link, progress(f"Profiling on {port}", len(signals)) as advance:
        require_model(link, model.digest)
        reads_own_adc = link.health().chip_id == ADC.chip_id
        for counts in signals:
            hops = 1 + (len(counts) - model.window_frames) // model.step_frames
            decisions = inject(link, counts, hops)
            if not any(decision.cycles for decision in decisions):
                raise InputError(
                    f"The cycle counter of the armband on {port} reads 0, as it does in QEMU, so "
                    "nothing can be timed there. For an estimate, use --target cortex-m4."
                )
            # The first decision's count covers the filling of a whole window.
            cycles.append([decision.cycles for decision in decisions[1:]])
            advance(1)
    every = [count for counts in cycles for count in counts]
    usual = [count for counts in cycles[: len(ordinary)] for count in counts]
    if not usual:
        raise InputError("The recordings are too short to time a hop. Give longer ones.")
    identity = link.identity
    result = Profile(
        target=f"{'virtual ' * identity.virtual}{identity.board} on {port}",
        hops=len(every),
        cycles_per_hop=max(every),
        mean_cycles_per_hop=round(float(np.mean(usual)), 1),
        cycles_source="estimated" if identity.virtual else "measured",
        clock_mhz=identity.cpu_hz / 1e6,
        hop_ms=1000 * model.step_frames / model.rate_hz,
        window_ms=1000 * model.window_frames / model.rate_hz,
    )
    return with_response(result, model, 0 if reads_own_adc else FIRMWARE_FRAMES)
