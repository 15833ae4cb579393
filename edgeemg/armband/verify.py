"""Proves that a running armband decides exactly as the Python reference does."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg.armband import protocol
from edgeemg.armband.calibration import fingerprint, stored_calibration
from edgeemg.armband.chips import describe_front_end
from edgeemg.armband.description import channel_numbers, require_model
from edgeemg.armband.injection import inject
from edgeemg.armband.link import Link, connect
from edgeemg.armband.protocol import DecisionMessage, FrontEndState, Streams
from edgeemg.boards.front_ends import ADC
from edgeemg.data.dataset import Dataset
from edgeemg.errors import InputError
from edgeemg.feedback import log, progress
from edgeemg.model.model import Model
from edgeemg.model.trace import BASIC_DECISION, DECISION, STAGE_DTYPES, Trace
from edgeemg.reference.pipeline import trace
from edgeemg.target.comparison import Comparison, Verification
from edgeemg.target.reach import every_class
from edgeemg.target.stimuli import verification_signals
from edgeemg.text import listing

_SUMMED_STAGES = ("inputs", "scores")  # an armband sends only their CRC-32
CHECKED_STREAMS = Streams.CHECKS | Streams.DETAILS | Streams.PROBABILITIES


def verify_port(
    model: Model, data: Dataset | None, port: str, *, baud: int | None = None
) -> Verification:
    """Check a running armband's digest and self-tests, and its decisions on injected samples."""
    signals = [*verification_signals(model, data), *every_class(model)]
    with connect(port, baud) as link:
        require_model(link, model.digest)
        if stored_calibration(link) not in (None, fingerprint(model)):
            raise InputError(
                f"The armband on {port} uses a stored calibration that this model does not have. "
                "Verify it with the model that calibrate wrote."
            )
        virtual = "virtual " if link.identity.virtual else ""
        comparison = Comparison(model, f"{virtual}{link.identity.board} on {port}")
        check_self_test(link, comparison)
        with (
            link.streaming(CHECKED_STREAMS),
            progress(f"Verifying on {port}", sum(len(c) for _, c in signals)) as advance,
        ):
            for name, counts in signals:
                expected = trace(model, counts, probabilities=True)
                decisions = inject(link, counts, len(expected["decisions"]))
                compare_decisions(comparison, name, expected, decisions)
                advance(len(counts))
    result = verification_of(comparison)
    if result.first_mismatch and result.first_mismatch.stage == "scores" and not result.fault:
        hint = "The inputs agree, so it may have been flashed with another calibration."
        return replace(result, fault=hint)
    return result


def check_self_test(link: Link, comparison: Comparison) -> None:
    health = link.health()
    running = health.front_end == FrontEndState.RUNNING
    analog = running and health.chip_id != ADC.chip_id  # which has no test signal
    if not running:
        state = describe_front_end(health.front_end, health.chip_id)
        log.warning("Only the core is checked. The front end: %s.", state)
    outcome = link.request(protocol.SelfTest(analog), protocol.SelfTestResult, slow=True)
    comparison.add_check(outcome.core == 0, "The core's self-test failed.")
    if analog:
        channels = (1 << link.identity.channels) - 1
        wrong = channel_numbers(channels & (outcome.failed_channels | ~outcome.tested_channels))
        comparison.add_check(
            not wrong, f"The front end's test signal is wrong on channels {listing(wrong)}."
        )


def compare_decisions(
    comparison: Comparison, name: str, expected: Trace, decisions: Sequence[DecisionMessage]
) -> None:
    """Older firmware, or a slow line, gives no details."""
    form = DECISION if all(one.details for one in decisions) else BASIC_DECISION
    fields = list(form.names or ())
    told = [vars(one) | (one.details._asdict() if one.details else {}) for one in decisions]
    records = [tuple(one[field] for field in fields) for one in told]
    wanted: Trace = {"decisions": expected["decisions"][fields].astype(form)}
    found: Trace = {"decisions": np.array(records, form)}
    for stage in _SUMMED_STAGES:
        wanted[stage] = _checksums(expected[stage].astype(STAGE_DTYPES[stage]))
        found[stage] = np.array([getattr(one, f"{stage}_crc") for one in decisions], np.int64)
    shares = [one.details.probabilities if one.details else () for one in decisions]
    if any(shares):
        wanted["probabilities"] = expected["probabilities"]
        found["probabilities"] = np.array([share for row in shares for share in row], np.uint16)
    if "outputs" in expected:
        wanted["outputs"] = expected["outputs"]
        # Withdrawn outputs are not sent, and the reference has zeros there.
        withdrawn = (0,) * expected["outputs"].shape[1]
        sent = [one.outputs or withdrawn for one in decisions]
        found["outputs"] = np.array([value for row in sent for value in row], np.int16)
        sound = all(bool(one.outputs) != bool(one.fault) for one in decisions)
        comparison.add_check(sound, "Outputs were sent during a fault, or missing without one.")
    comparison.add(name, wanted, found)


def _checksums(rows: NDArray[Any]) -> NDArray[np.int64]:
    return np.array([zlib.crc32(row.tobytes()) for row in rows], np.int64)


def verification_of(comparison: Comparison) -> Verification:
    """A checksum stands for all of a stage's values, so it names no channel or class."""
    result, first = comparison.result, comparison.result.first_mismatch
    if first and first.stage in _SUMMED_STAGES:
        return replace(result, first_mismatch=replace(first, channel=None, item="CRC-32"))
    return result
