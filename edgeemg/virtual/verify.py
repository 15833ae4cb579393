"""Proves that a firmware image, on its emulated board, decides as the Python reference does."""

import numpy as np

from edgeemg.armband.link import Link, LinkError
from edgeemg.armband.protocol import DecisionMessage, Fault, Health, Streams
from edgeemg.armband.rails import stretches_run
from edgeemg.armband.verify import (
    CHECKED_STREAMS,
    check_self_test,
    compare_decisions,
    verification_of,
)
from edgeemg.boards.build import BuildOptions, build_firmware
from edgeemg.boards.catalogue import find_board
from edgeemg.boards.front_ends import find_front_end
from edgeemg.data.dataset import Dataset
from edgeemg.data.units import COUNT_MAX, COUNT_MIN
from edgeemg.errors import CheckFailedError
from edgeemg.feedback import progress
from edgeemg.model.model import Model
from edgeemg.reference.pipeline import trace
from edgeemg.target.comparison import Comparison, Verification
from edgeemg.target.reach import every_class
from edgeemg.target.stimuli import Counts, verification_signals
from edgeemg.virtual.armband import VirtualArmband
from edgeemg.virtual.wearer import Replay

_LATEST_SECONDS = 3.0  # after a signal's own length: start-up, and the last decision's delay


def verify_board(
    model: Model,
    data: Dataset | None,
    board: str,
    *,
    compiler: str | None = None,
    front_end: str | None = None,
    low_power: bool = False,
) -> Verification:
    """Run the image that ``flash`` would write, from the converter's SPI bytes to decisions.

    Each signal gets a virtual armband of its own, from power-on.
    """
    chosen = find_board(board)
    signals = [*verification_signals(model, data), *every_class(model)]
    options = BuildOptions(compiler=compiler, front_end=front_end, low_power=low_power)
    image = build_firmware(model, chosen, options)
    rails = find_front_end(front_end).rails or (COUNT_MIN, COUNT_MAX)
    comparison = Comparison(model, f"virtual {board}", compiler)

    def start(counts: Counts) -> Link:
        armband = VirtualArmband(image, Replay(counts))
        return Link(armband, f"the virtual {board}", lambda: armband.seconds)

    try:
        with progress(f"Verifying on the virtual {board}", sum(len(c) for _, c in signals)) as tick:
            for name, counts in signals:
                with start(counts) as link:
                    _check_electrodes(link, model, name, np.clip(counts, *rails), rails, comparison)
                tick(len(counts))
        with start(signals[0][1]) as link:
            comparison.add_check(link.identity.digest == model.digest, "Its digest is wrong.")
            link.require_front_end()
            check_self_test(link, comparison)
    except (CheckFailedError, LinkError) as fault:
        comparison.add_check(False, str(fault))
    return verification_of(comparison)


def _check_electrodes(
    link: Link,
    model: Model,
    name: str,
    counts: Counts,
    rails: tuple[int, int],
    comparison: Comparison,
) -> None:
    """For a model with no guard, the firmware starts the core again after each sustained rail."""
    whole = [(0, len(counts))]
    stretches = (
        whole if model.preprocessor.guard else stretches_run(counts, rails, link.identity.rate_hz)
    )
    decisions = _listen(link, model, len(counts), stretches != whole, comparison)
    if model.spec.adaptive and len(stretches) > 1:  # its placement outlives a new start
        stretches = stretches[:1]
        decisions = [one for one in decisions if one.counter <= stretches[0][1]]
    for first, stop in stretches:
        if stop - first >= model.window_frames:
            own = [one for one in decisions if one.counter - one.frame == first]
            decisions = [one for one in decisions if one.counter - one.frame != first]
            compare_decisions(
                comparison, name, trace(model, counts[first:stop], probabilities=True), own
            )
    comparison.add_check(not decisions, "Frames were lost, or a rail did not stop the output.")


def _listen(
    link: Link, model: Model, frames: int, railed: bool, comparison: Comparison
) -> list[DecisionMessage]:
    """The decisions of the windows that end within the electrodes' first ``frames``."""
    link.set_streams(
        Streams.DECISIONS | CHECKED_STREAMS | (Streams.HEALTH if railed else Streams.NONE)
    )
    deadline = link.clock() + frames / link.identity.rate_hz + _LATEST_SECONDS
    expected = (Fault.RAIL, Fault.WARMING_UP) if railed else ()
    decisions: list[DecisionMessage] = []
    while message := link.receive(deadline - link.clock()):
        if isinstance(message, DecisionMessage | Health) and message.counter > frames:
            break
        if not isinstance(message, DecisionMessage):
            continue
        if message.frame or not message.fault:
            decisions.append(message)
            if message.counter + model.step_frames > frames:
                break
        elif decisions and message.fault not in expected:
            cause = Fault(message.fault).name.lower()
            comparison.add_check(False, f"The output was withdrawn ({cause}).")
    return decisions
