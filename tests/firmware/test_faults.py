"""A failed electrode, from the wearer to the Decision message and the actuator."""

from dataclasses import replace

import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import protocol as p
from edgeemg.data.dataset import Dataset
from edgeemg.data.units import COUNT_MAX
from edgeemg.errors import InputError
from edgeemg.target import stimuli
from edgeemg.virtual.fault_injection import Fault, schedule
from edgeemg.virtual.verify import verify_board
from edgeemg.virtual.wearer import synthetic_wearer
from tests import models
from tests.firmware.images import FAMILIES, image, small_model

UNGUARDED = replace(small_model(), preprocessor=replace(small_model().preprocessor, guard=None))
TOLD = p.Streams.DECISIONS | p.Streams.DETAILS


def wearing(built, faults, seconds, labels=("rest",), streams=TOLD):
    def wearer():
        return synthetic_wearer(labels, built.info["channels"], built.info["rate_hz"])

    rig = Rig(built, wearer())
    schedule([Fault.parse(text) for text in faults], rig.armband, wearer())
    rig.tell(p.SetStreams(streams))
    rig.run(seconds)
    return rig


@pytest.mark.parametrize(
    ("model", "front_end", "fault", "cause"),
    [
        (small_model(), None, "flat", p.Fault.FLAT),
        (small_model(), None, "rail", p.Fault.RAIL),
        (small_model(), None, "step", p.Fault.JUMP),
        (small_model(), "ads1299", "rail", p.Fault.RAIL),
        (UNGUARDED, None, "rail", p.Fault.RAIL),
        (UNGUARDED, "ads1299", "rail", p.Fault.RAIL),
    ],
)
def test_the_output_stops_and_says_why(model, front_end, fault, cause):
    rig = wearing(image(FAMILIES[0], model, front_end=front_end), [f"{fault}:2@1.5-1.8"], 1.75)
    last = rig.heard(p.DecisionMessage)[-1]
    assert (last.label, last.fault, last.details.fault_channel) == (-1, cause, 2)
    assert rig.health().fault == cause
    rig.run(0.9)
    labels = [decision.label for decision in rig.heard(p.DecisionMessage)]
    assert labels[-1] == model.rest
    assert sum(label not in (model.rest, -1) for label in labels) <= 1


def test_a_host_that_asks_for_no_details_gets_the_same_bytes_as_ever():
    rig = wearing(image(), ["flat@1.3"], START_SECONDS + 0.4, streams=p.Streams.DECISIONS)
    assert {len(decision.payload()) for decision in rig.heard(p.DecisionMessage)} == {34}
    assert rig.heard(p.DecisionMessage)[-1].fault == p.Fault.FLAT


@pytest.mark.parametrize("front_end", [None, "ads1299"])
def test_without_a_guard_a_peak_passes_and_saturated_hum_does_not(front_end, monkeypatch):
    monkeypatch.setattr(stimuli, "hard_signals", lambda model: [])
    monkeypatch.setattr("edgeemg.virtual.verify.every_class", lambda model: [])
    counts = models.counts(UNGUARDED, 1400)
    counts[210:230, 0] = COUNT_MAX
    counts[600:900, 1] = np.clip(6e7 * np.sin(0.3 * np.arange(300)), -COUNT_MAX - 1, COUNT_MAX)
    data = Dataset.from_arrays(counts, 1000, unit="counts")
    result = verify_board(UNGUARDED, data, FAMILIES[0], front_end=front_end)
    assert (result.failure, result.hops) == (None, 9 + 6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("flat:3", "channel from 1 to 2"),
        ("lead-off:0", "channel from 1 to 2"),
        ("turn:0.5", "whole number"),
        ("gain:0", "above 0"),
        ("off:1", "no value"),
        ("no-chip:1", "There is no fault"),
    ],
)
def test_a_fault_with_a_wrong_value_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        wearing(image(), [text], 0)
