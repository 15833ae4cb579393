"""The ADC front end, the small buffers and a link that is slow or drops."""

import shutil
import zlib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench.armband.rig import random_calibration
from edgeemg.armband import framing, protocol
from edgeemg.armband.description import describe
from edgeemg.armband.injection import inject
from edgeemg.armband.link import LinkError
from edgeemg.armband.protocol import DecisionMessage, Fault, FrontEndState, Samples, Streams
from edgeemg.boards.front_ends import adc
from edgeemg.data.dataset import Dataset
from edgeemg.data.units import VOLTS_PER_COUNT, VOLTS_PER_UNIT
from edgeemg.errors import InputError
from edgeemg.live.record import Timing, record_dataset
from edgeemg.reference.pipeline import trace
from edgeemg.training.train import train
from tests import models
from tests.firmware.images import assert_reference_decisions, small_model
from tests.firmware.native import NativeArmband
from tests.outputs import moving_dataset

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")

SENSOR = {"bits": 12, "reference_volts": 3.3, "sensor_gain": 200}
STEP_VOLTS = 3.3 / 200 / 4096
NOISE = np.random.default_rng(0).integers(1, 1023, (1000, 2))
ONE_TAKE = ["fist"], 1, Timing(0, 0, 0.2)


def wearing(frames=1500):
    """The small model, and its kind of signal as the sensor gives it."""
    counts = models.counts(small_model(), frames)
    readings = np.rint((counts - counts.mean(axis=0)) * VOLTS_PER_COUNT / STEP_VOLTS) + 2048
    return NativeArmband(small_model(), readings, **SENSOR)


def listen(link, seconds, kind):
    end, heard = link.clock() + seconds, []
    while link.clock() < end:
        heard.append(link.receive(end - link.clock()))
    return [message for message in heard if isinstance(message, kind)]


@cache
def model_of_steps():
    steps = [
        replace(r, samples=np.rint(r.samples / r.samples.std() * 20) + 512, unit=None)
        for r in models.dataset(2).recordings
    ]
    return train(Dataset(steps), "hudgins")


def test_a_model_with_a_unit_gets_the_electrodes_volts():
    armband = wearing()
    link = armband.link()
    assert (link.identity.gain, link.scale.unit) == (6, "counts")
    assert link.scale.rails == pytest.approx(adc(**SENSOR).rails, abs=1)
    link.set_streams(Streams.DECISIONS)
    decisions = [one for one in listen(link, 1.5, DecisionMessage) if one.frame]
    counts = link.scale.counts(armband.readings)
    true_counts = (armband.readings - 2048.0) * STEP_VOLTS / VOLTS_PER_COUNT
    np.testing.assert_allclose(counts, true_counts, atol=1)
    assert_reference_decisions(decisions, small_model(), counts)
    ideal = trace(small_model(), models.counts(small_model()))["decisions"]["label"]
    assert np.mean([one.label for one in decisions[: len(ideal)]] == ideal) > 0.9


@pytest.mark.parametrize(
    ("bits", "reference_volts", "gain"),
    [(24, 2.4, 6), (24, 4.5, 24), (24, 2.5, 7), (18, 3.3, 1), (16, 4.096, 100)],
)
def test_signed_readings_of_any_length_become_the_electrodes_volts(bits, reference_volts, gain):
    full = 1 << bits - 1
    readings = np.linspace([-full, full - 1], [full - 1, -full], 41).round()
    link = NativeArmband(small_model(), readings, bits, reference_volts, gain, False, True).link()
    link.set_streams(Streams.SAMPLES)
    block = listen(link, 0.1, Samples)[0]
    sent = readings[(block.first + np.arange(len(block.counts))) % len(readings)]
    true_counts = np.clip(
        sent * reference_volts / gain / full / VOLTS_PER_COUNT, -(2**23), 2**23 - 1
    )
    np.testing.assert_allclose(block.counts, true_counts, rtol=6e-5, atol=1)
    np.testing.assert_array_equal(block.counts, link.scale.counts(sent))


def test_a_model_with_no_unit_gets_the_steps_that_it_was_trained_on():
    model, readings = model_of_steps(), 450 + NOISE // 8
    link = NativeArmband(model, readings, reference_volts=5, sensor_gain=200).link()
    assert (link.identity.gain, link.scale.unit) == (0, None)
    np.testing.assert_allclose(
        link.scale.counts(readings), readings * model.counts_per_unit, rtol=1e-5
    )
    np.testing.assert_array_equal(link.scale.values(link.scale.counts(readings)), readings)


@pytest.mark.parametrize(
    ("settings", "unit", "zero", "step"),
    [
        ({}, None, 0, 1),
        ({"reference_volts": 5, "sensor_gain": 100}, "uV", 512, 5 / 100 / 1024),
        ({"reference_volts": 5, "sensor_gain": 1, "envelope": True}, "uV", 0, 5 / 1024),
    ],
)
def test_record_saves_true_units(settings, unit, zero, step):
    ramp = np.arange(1, 1001)[:, None] + [0, 10]
    (recording,) = record_dataset(
        NativeArmband(None, ramp, **settings).link(), *ONE_TAKE
    ).recordings
    assert (recording.unit, recording.envelope) == (unit, "envelope" in settings)
    readings = recording.samples * VOLTS_PER_UNIT.get(unit, 1) / step + zero
    np.testing.assert_allclose(readings, ramp[round(readings[0, 0]) - 1 :][:200], atol=1e-3)


@pytest.mark.parametrize(("envelope", "railed"), [(False, 0b11), (True, 0b10)])
def test_the_rails_are_the_adcs_and_an_envelope_may_rest_at_zero(envelope, railed):
    link = NativeArmband(None, [[0, 1023]], envelope=envelope).link()
    link.set_streams(Streams.HEALTH)
    assert listen(link, 0.25, protocol.Health)[-1].railed == railed


@pytest.mark.parametrize(
    "settings",
    [
        {"bits": 12},
        SENSOR | {"envelope": True},
        SENSOR | {"bits": 10},
        SENSOR | {"bits": 24},
        SENSOR | {"bits": 25, "is_signed": True},
    ],
)
def test_settings_that_cannot_feed_the_model_give_no_decision(settings):
    link = NativeArmband(small_model(), NOISE + 1500, **settings).link()
    with pytest.raises(LinkError, match="bits, reference, sensor gain"):
        link.require_front_end()
    assert link.health().fault == Fault.FRONT_END


@pytest.mark.parametrize("cause", ["missed", "busy"])
def test_a_missed_sample_is_counted_and_is_a_gap(cause):
    armband = wearing()
    link = armband.link()
    link.set_streams(Streams.SAMPLES | Streams.DECISIONS)
    heard = listen(link, 0.3, protocol.Message)
    if cause == "missed":
        armband.missed = range(armband.frames, armband.frames + 3)
    else:
        armband.polling = False
        armband.run(64 + 2)  # the ring's length; the next frame comes before the next poll too
        armband.polling = True
    heard += listen(link, 0.4, protocol.Message)
    assert link.health().overruns == 3
    assert [one.fault for one in heard if isinstance(one, DecisionMessage) and one.fault][
        -1
    ] == Fault.GAP
    counts = link.scale.counts(armband.readings)
    for block in (one for one in heard if isinstance(one, Samples)):
        np.testing.assert_array_equal(block.counts, counts[block.first :][: len(block.counts)])


def test_a_sampler_that_stops_withdraws_the_output():
    armband = wearing()
    link = armband.link()
    armband.run(400)
    assert link.health().fault == Fault.NONE
    armband.sampling = False
    armband.run(40)
    assert (link.health().front_end, link.health().fault) == (
        FrontEndState.STALLED,
        Fault.FRONT_END,
    )


def test_small_buffers_describe_calibrate_and_inject():
    model, link = small_model(), wearing().link()
    assert describe(link).labels == list(model.labels)
    counts = models.counts(model, 600)
    plain = inject(link, counts, 1)
    assert_reference_decisions(plain, model, counts)
    weights, bias, shift = random_calibration(model.input_count, 0)
    data = protocol.calibration_bytes(weights, bias)
    link.command(protocol.CalibrationBegin(model.digest, model.input_count, shift))
    link.command(protocol.CalibrationData(0, data))
    link.command(protocol.CalibrationCommit(zlib.crc32(data)))
    stored = link.request(protocol.GetCalibration(), protocol.CalibrationStatus)
    assert stored.stored == protocol.Stored.IN_USE
    assert inject(link, counts, 1) != plain


@pytest.mark.slow
def test_a_block_with_more_decisions_than_the_queue_holds_loses_none():
    model = train(moving_dataset(2, outputs=12), "proportional", classifier="ridge", step_ms=1)
    armband = NativeArmband(model, NOISE, **SENSOR)
    link, counts = armband.link(), models.counts(small_model(), model.window_frames + 99)
    armband.bytes_per_frame = 11  # 115200 baud
    decisions = inject(link, counts, 100)
    assert [one.frame for one in decisions] == list(range(model.window_frames, len(counts) + 1))
    assert link.health().dropped_messages == 0


def test_a_dropped_link_gives_the_wearer_the_armband_back_and_the_next_host_nothing():
    armband = wearing()
    link = armband.link()
    link.set_streams(Streams.SAMPLES | Streams.HEALTH)
    link.command(protocol.InjectBegin())
    armband.bytes_per_frame = 0
    armband.run(100)
    armband.flag("connected").value, armband.bytes_per_frame = False, 1000
    armband.heard.clear()
    armband.write(framing.encode(protocol.InjectBegin(), 9))
    armband.run(400)
    assert not armband.heard
    armband.flag("connected").value = True
    armband.run(200)
    assert armband.heard == b"\0"
    assert (link.health().fault, link.health().overruns) == (Fault.NONE, 0)


def test_a_choked_link_loses_samples_first_and_still_takes_commands(caplog):
    armband = wearing()
    link = armband.link()
    armband.bytes_per_frame = 3
    link.set_streams(Streams.SAMPLES | Streams.DECISIONS)
    decisions = [one for one in listen(link, 1.8, DecisionMessage) if one.frame]
    counts = link.scale.counts(armband.readings)
    assert_reference_decisions(decisions, small_model(), counts)
    assert link.health().dropped_messages > 20
    assert "too slow" in caplog.text
    link.set_streams(Streams.NONE)


def test_samples_are_packed_where_the_link_needs_it_and_a_refusal_says_what_fits():
    armband = NativeArmband(None, NOISE)
    armband.number("baud").value = 57600
    (recording,) = record_dataset(armband.link(), *ONE_TAKE).recordings
    assert recording.samples.tobytes() in NOISE.astype(recording.samples.dtype).tobytes()
    armband.number("baud").value = 38400
    with pytest.raises(InputError, match="2 channels at 500 Hz or 1 channel at 1000 Hz would fit"):
        armband.link().set_streams(Streams.SAMPLES)
