"""Decisions from the very image that would be flashed, and what the actuator is told."""

import shutil
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest

from bench.armband.rig import START_SECONDS, Rig
from edgeemg.armband import framing, protocol
from edgeemg.armband.protocol import DecisionMessage, Fault, ResetCause, SetStreams, Status, Streams
from edgeemg.boards.build import BuildOptions, build_firmware
from edgeemg.boards.catalogue import BOARDS, RAM_ORIGIN
from edgeemg.loading.load import load
from edgeemg.reference.pipeline import trace
from edgeemg.target.elf import Elf
from edgeemg.training.train import train
from edgeemg.virtual.wearer import Replay
from tests import models
from tests.firmware.images import FAMILIES, assert_reference_decisions, image, small_model
from tests.support import PATTERN_3DC, real_data

HOOK = """
#include "app/actuator.h"
void actuator_update(const emg_decision_t *decision) {
    port_pin_write(PIN_MOTOR, decision->label != EMG_NO_DECISION || decision->clipped == 7);
    while (decision->clipped == 7) {
        port_sleep(); /* quicker to emulate than spinning; interrupts go on either way */
    }
}
"""


def deciding(built, counts, streams=Streams.DECISIONS, seconds=None):
    rig = Rig(built, Replay(counts, loop=True))
    rig.tell(SetStreams(streams))
    rig.run(START_SECONDS + (seconds or len(counts) / built.info["rate_hz"]))
    return rig


@pytest.fixture(scope="module")
def hooked(tmp_path_factory):
    """Images whose motor pin is high during any decision, and that hang on 7 clipped samples."""
    hook = tmp_path_factory.mktemp("hook") / "my hook.c"
    hook.write_text(HOOK)
    return {
        board: build_firmware(
            small_model(), BOARDS[board], BuildOptions(actuator=hook, pins={"motor": pin})
        )
        for board, pin in zip(FAMILIES, ("P1.01", "PE9"), strict=True)
    }


def motor(rig):
    return rig.armband.chip.levels["motor"]


@pytest.mark.parametrize("board", BOARDS)
def test_decisions_inputs_and_scores_equal_the_reference(board):
    model = small_model()
    counts = models.counts(model, 800)
    counts[500:503] = [(1 << 23) - 1, -(1 << 23)]
    decisions = deciding(image(board), counts, Streams.DECISIONS | Streams.CHECKS).decisions()
    assert_reference_decisions(decisions, model, counts)
    assert len({decision.label for decision in decisions}) > 1
    stages = trace(model, counts)
    for decision, inputs, scores in zip(
        decisions, stages["inputs"], stages["scores"], strict=False
    ):
        assert decision.inputs_crc == zlib.crc32(inputs.astype("<i2").tobytes())
        assert decision.scores_crc == zlib.crc32(scores.astype("<i4").tobytes())
        assert decision.counter == decision.frame


@pytest.fixture(scope="module")
def real():
    data = load(
        real_data("3dc"), pattern=PATTERN_3DC, rate=1000, channels="1-8", where="subject=1 rep=0-1"
    )
    model = train(data.select("session=train"), "hudgins")
    clips = [each.samples[2000:2250] for each in data.select("session=test rep=0").recordings]
    return model, model.to_counts(np.concatenate(clips))


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.slow
def test_decisions_on_real_emg_equal_the_reference(board, real):
    model, counts = real
    decisions = deciding(image(board, model), counts).decisions()
    assert_reference_decisions(decisions, model, counts)
    assert len({decision.label for decision in decisions}) > 5


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc")
@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.slow
def test_gcc_builds_the_same_decisions(board):
    counts = models.counts(small_model(), 400)
    rig = deciding(image(board, compiler="gcc"), counts)
    assert_reference_decisions(rig.decisions(), small_model(), counts)


def test_a_decision_is_out_within_two_milliseconds_of_its_last_sample(hooked):
    rig = Rig(hooked[FAMILIES[0]], Replay(models.counts(small_model())))
    while rig.armband.ads.conversions < small_model().window_frames:
        rig.run(0.0005)
    assert not motor(rig)
    rig.run(0.002)
    assert motor(rig)


@pytest.mark.parametrize(
    ("attribute", "value", "fault"),
    [
        ("lead_off_n", 0b10, Fault.LEAD_OFF),
        ("corrupt_frames", 1, Fault.GAP),
        ("stuck", True, Fault.FRONT_END),
        ("chip_id", None, Fault.FRONT_END),
    ],
)
def test_a_fault_withdraws_the_output_until_a_whole_clean_window(hooked, attribute, value, fault):
    model = small_model()
    streams = Streams.DECISIONS | Streams.SAMPLES
    rig = deciding(hooked[FAMILIES[0]], models.counts(model), streams, 0.3)
    ads = rig.armband.ads
    assert motor(rig)
    sound = getattr(ads, attribute)
    setattr(ads, attribute, value)
    rig.run(0.025)
    assert not motor(rig)
    last = rig.heard(DecisionMessage)[-1]
    assert (last.fault, last.label, last.strength) == (fault, -1, 0)
    setattr(ads, attribute, sound)
    before = len(rig.decisions())
    rig.run(0.15)
    assert not motor(rig)
    rig.run(1.8 if attribute == "chip_id" else 0.8)  # a chip that was missing starts cold
    assert motor(rig)
    after = rig.decisions()[before:]
    origin = after[0].counter - after[0].frame
    blocks = [b for b in rig.heard(protocol.Samples) if b.first + len(b.counts) > origin]
    counts = np.concatenate([b.counts for b in blocks])[origin - blocks[0].first :]
    assert origin >= last.counter
    assert_reference_decisions(after, model, counts[: after[-1].frame])


def test_frames_that_waited_in_the_ring_move_nothing_however_few(hooked):
    """The chip stalls early in a flash erase, which leaves a short backlog of old frames."""
    model = small_model()
    rig = deciding(hooked[FAMILIES[0]], models.counts(model), seconds=0.3)
    armband = rig.armband
    armband.write(framing.encode(protocol.CalibrationBegin(model.digest, 8, 12), 1))
    rig.run(0.08)
    armband.ads.stuck = True
    armband.chip.pin_changes.clear()
    rig.streamed.clear()
    rig.run(0.5)
    assert rig.decisions()
    assert not motor(rig)
    assert not armband.chip.pin_changes


def test_a_window_that_ends_just_before_a_lost_frame_gives_no_pulse(hooked):
    model = small_model()
    rig = deciding(hooked[FAMILIES[0]], models.counts(model), seconds=0.05)
    ads, edge = rig.armband.ads, rig.armband.ads.on_data_ready
    ads.on_data_ready = lambda: ads.conversions == model.window_frames + 1 or edge()
    rig.armband.chip.pin_changes.clear()
    rig.run(0.25)
    assert rig.health().overruns >= 1
    assert not rig.decisions()
    assert not rig.armband.chip.pin_changes
    rig.run(0.2)
    assert motor(rig)


def test_a_chattering_electrode_does_not_flood_the_line():
    rig = deciding(image(), models.counts(small_model()), seconds=0.3)
    rig.streamed.clear()
    for step in range(300):
        rig.armband.ads.lead_off_p = step % 2
        rig.run(0.001)
    assert 1 <= len(rig.heard(DecisionMessage)) <= 5


@pytest.mark.slow
def test_a_network_that_computes_for_many_samples_loses_none():
    pytest.importorskip("torch")
    model = models.model("cnn-small", 8, 2000, **{"classifier.epochs": 2})
    counts = models.counts(model, 800)
    rig = deciding(image(model=model), counts, Streams.DECISIONS | Streams.SAMPLES)
    assert_reference_decisions(rig.decisions(), model, counts)
    assert rig.ask(protocol.SelfTest()).core == 0
    health = rig.health()
    assert health.worst_hop_cycles > 10 * 64e6 / 2000
    assert (health.overruns, health.restarts, health.dropped_messages) == (0, 0, 0)


def test_lead_off_on_an_unused_channel_is_no_fault(hooked):
    rig = deciding(hooked[FAMILIES[0]], models.counts(small_model()), seconds=0.01)
    rig.armband.ads.lead_off_p = 0b100
    rig.run(0.3)
    assert motor(rig)


@pytest.mark.parametrize("board", FAMILIES)
def test_the_watchdog_ends_a_hung_main_loop(hooked, board):
    counts = models.counts(small_model(), 3000)
    counts[260:267, 0] = (1 << 23) - 1
    rig = deciding(hooked[board], counts, seconds=0.3)
    assert motor(rig)
    rig.run(0.55)
    assert rig.armband.chip.resets == ["power", "watchdog"]
    assert motor(rig) is False
    rig.run(START_SECONDS + 0.25)
    assert motor(rig)
    assert rig.health().reset_cause == ResetCause.WATCHDOG


def test_injected_samples_equal_the_reference_and_move_nothing(hooked):
    model = small_model()
    counts = models.counts(model, 410)
    rig = deciding(hooked[FAMILIES[1]], counts, Streams.NONE, 0.3)
    rig.armband.chip.pin_changes.clear()
    decisions = rig.inject(counts, first=(1 << 32) - 230)
    assert_reference_decisions(decisions, model, counts)
    assert [d.counter for d in decisions] == [(1 << 32) - 30, 20, 70, 120, 170]
    assert all(d.injected and d.cycles > 1000 for d in decisions)
    assert [change[1:] for change in rig.armband.chip.pin_changes] == [("motor", False)]
    rig.run(0.25)
    assert motor(rig)
    assert rig.health().overruns == 0


def test_a_repeated_block_is_not_taken_twice_and_an_abandoned_injection_ends():
    rig = Rig(image(), Replay(models.counts(small_model()), loop=True))
    rig.tell(protocol.InjectBegin(5))
    block = protocol.InjectSamples(5, bytes(12))
    assert rig.ask(block) == protocol.Ack(block.kind, Status.OK, 7)
    assert rig.ask(block) == protocol.Ack(block.kind, Status.OUT_OF_ORDER, 7)
    rig.run(10.3)
    assert rig.health().fault == Fault.NONE


def test_a_failed_self_test_stops_all_output(hooked):
    built = hooked[FAMILIES[0]]
    counts = models.counts(small_model())
    rig = deciding(built, counts, seconds=0.3)
    assert rig.ask(protocol.SelfTest()).core == 0
    rig.run(0.3)
    assert motor(rig)

    ((address, data),) = built.segments
    weights = next(s for name, s in Elf(built.elf).symbols.items() if "weights" in name)
    rotten = bytearray(data)
    rotten[weights.address - address + 1] ^= 0x10
    rig = deciding(replace(built, segments=((address, bytes(rotten)),)), counts, seconds=0.3)
    assert rig.ask(protocol.SelfTest()).core == -4
    rig.run(0.3)
    assert not motor(rig)
    assert rig.health().fault == Fault.SELF_TEST


@pytest.mark.parametrize("board", FAMILIES)
def test_every_counter_wraps_unnoticed(board):
    model, built = small_model(), image(board)
    counts = models.counts(model, 800)
    rig = Rig(built, Replay(counts))
    rig.armband.chip.counter_start = (1 << 32) - 1_450_000  # microseconds and cycles
    rig.armband.power_cycle()
    rig.run(0.01)
    symbols, ram = Elf(built.elf).symbols, rig.armband.cpu.ram
    # acquisition starts with head, tail, wake_head and counter.
    start = (1 << 32) - 333
    struct.pack_into("<4I", ram, symbols["acquisition"].address - RAM_ORIGIN, *[start] * 4)
    rig.tell(SetStreams(Streams.DECISIONS | Streams.SAMPLES | Streams.HEALTH))
    rig.run(START_SECONDS + 0.85)  # the millisecond clock always wraps after 1.5 s
    decisions = rig.decisions()
    assert_reference_decisions(decisions, model, counts)
    assert {(d.counter - d.frame) % (1 << 32) for d in decisions} == {start}
    health = rig.health()
    assert (health.overruns, health.restarts, health.bad_frames) == (0, 0, 0)
    assert health.counter < 1000
    assert 2050 < health.uptime_ms < 2150
    assert health.worst_hop_cycles < 100_000
