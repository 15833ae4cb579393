"""Examples 2 to 4 against the stand-in, with the timings of several boards."""

import itertools

import numpy as np
import pytest

from edgeemg.armband.link import LinkError
from edgeemg.armband.protocol import DecisionMessage, Streams
from edgeemg.reference.pipeline import trace
from tests.arduino.stand_in.board import Board, Timing
from tests.firmware.test_adc import listen

pytestmark = pytest.mark.slow

PERIOD_US, SECONDS = 1000, 2.5
EXAMPLES = ("02_Classify", "03_Armband", "04_BluetoothArmband")
COARSE_US = 1e6 / 1024
BLOCKED = {"blocked_us": 5000, "blocked_every_us": 610_000}
KEEP_UP = {
    "slow analogRead": Timing(analog_read_us=370),
    "coarse micros": Timing(micros_step_us=COARSE_US),
    "long hop": Timing(hop_us=20_000),
    "blocked loop": Timing(**BLOCKED),
    "slow radio": Timing(radio_poll_us=3300),
    "all at once": Timing(120, COARSE_US, 1900, 5000, 20_000, 3300),
    "polled": Timing(has_timer=False),
    "polled, slow analogRead": Timing(analog_read_us=300, has_timer=False),
    "polled, coarse micros": Timing(micros_step_us=COARSE_US, has_timer=False),
}


def worn(library, example, timing, readings):
    board = Board(library.build(example), timing, readings)
    board.set("computer", 1)
    return board


def python_decisions(model, readings):
    if len(readings) < model.window_frames:
        return []
    found = trace(model, model.to_counts(readings, None))["decisions"]
    return found[["label", "confidence", "strength"]].tolist()


def decided(writes):
    return [write for write in writes if write.decision[0] >= 0]


@pytest.mark.parametrize("timing", KEEP_UP)
@pytest.mark.parametrize("example", EXAMPLES)
def test_no_frame_is_missed_and_each_decision_is_pythons(library, model, readings, example, timing):
    board = worn(library, example, KEEP_UP[timing], readings).run(SECONDS)
    times = np.array(board.frame_us[board.probed :])
    assert np.ptp(times - PERIOD_US * np.arange(len(times))) < 1.1 * PERIOD_US
    assert len(times) >= SECONDS * 1000 - 2
    expected = python_decisions(model, readings[board.probed :][: len(times)])
    acted = decided(board.writes)
    assert len(acted) >= len(expected) - 1 > 40
    assert [write.decision for write in acted] == expected[: len(acted)]
    assert [write.level for write in acted] == [
        one[0] != model.rest for one in expected[: len(acted)]
    ]
    assert {write.level for write in acted} == {0, 1}
    assert board.writes[-len(acted) :] == acted  # none was withdrawn


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_polled_board_never_acts_on_a_window_with_a_gap(library, model, readings, example):
    timing = Timing(**BLOCKED, has_timer=False)
    board = worn(library, example, timing, readings).run(SECONDS)
    times = np.array(board.frame_us[board.probed :])
    starts = [0, *np.flatnonzero(np.diff(times) > 1.5 * PERIOD_US) + 1, len(times)]
    assert len(starts) == 6
    for first, stop in itertools.pairwise(starts):
        expected = python_decisions(model, readings[board.probed :][first:stop])
        until = times[stop] if stop < len(times) else np.inf
        acted = decided(write for write in board.writes if times[first] < write.us < until)
        assert [write.decision for write in acted] == expected
        if first:  # the output fell as soon as loop() ran again
            last = [write for write in board.writes if write.us < times[first] + PERIOD_US][-1]
            assert (last.level, last.decision[0]) == (0, -1)


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_hop_that_itself_misses_frames_gives_no_pulse(library, readings, example):
    timing = Timing(hop_us=1900, has_timer=False)
    board = worn(library, example, timing, readings[1000:2000])
    if example != "02_Classify":
        (link := board.link()).set_streams(Streams.DECISIONS)
        assert {one.label for one in listen(link, 1, DecisionMessage)} == {-1}
    board.run(SECONDS)
    assert (np.diff(board.frame_us) > 1.5 * PERIOD_US).sum() > 8
    assert not decided(board.writes)
    assert not any(write.level for write in board.writes)
    if example == "02_Classify":
        assert b"Frames are late or missing" in board.heard


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_decision_that_waited_behind_a_gap_is_not_acted_on(library, model, readings, example):
    """The timer is held off just after a window ends, and before loop() has seen that."""
    board = worn(library, example, Timing(), readings[1000:2000])
    while len(board.frame_us) - board.probed < model.window_frames - 1:
        board.run(0.0001)
    board.hold_up_loop(0.002)
    board.mask_interrupts(0.003)
    assert not decided(board.run(0.15).writes)
    assert decided(board.run(0.15).writes)


CANNOT_WORK = [
    (Timing(analog_read_us=830), 0, "too slow", "too slow for this rate"),
    (Timing(830, COARSE_US, has_timer=False), 0, "too slow", "too slow for this rate"),
    (Timing(micros_step_us=4000, has_timer=False), 0, "too slow", "too slow for this rate"),
    (Timing(has_bad_pin=True), 0, "cannot be sampled", "cannot sample one of its pins"),
    (Timing(), 2048, "SENSOR does not suit", "check the sketch's bits"),
]


@pytest.mark.parametrize(("timing", "offset", "printed", "told"), CANNOT_WORK)
def test_a_sketch_that_cannot_work_says_why(library, readings, timing, offset, printed, told):
    board = worn(library, "02_Classify", timing, readings + offset).run(2.5)
    assert board.heard.decode().count(printed) == 2
    for example in EXAMPLES[1:]:
        link = worn(library, example, timing, readings + offset).run(0.1).link()
        with pytest.raises(LinkError, match=told):
            link.require_front_end()


def test_a_guard_that_refuses_every_window_says_so(library, model, readings):
    assert model.preprocessor.guard
    unplugged = np.vstack([readings[:1000], *[readings * [1, 0] + [0, 300]] * 2])
    board = worn(library, "02_Classify", Timing(), unplugged)
    assert not board.run(2.5).heard
    assert b"A channel is flat" in board.run(1.5).heard


def test_a_radio_that_does_not_start_says_so(library, readings):
    board = worn(library, EXAMPLES[2], Timing(has_radio=False), readings).run(0.1)
    assert b"Bluetooth did not start" in board.heard


def test_a_stuck_button_opens_one_pairing_window(library, readings):
    timing = Timing(radio_poll_us=5000, blocked_us=1.5e6, blocked_every_us=7e6)
    board = Board(library.build(EXAMPLES[2]), timing, readings)

    def pairs(computer):
        board.set("computer", computer)
        return board.run(0.1).c.isPaired()

    board.set("grounded", 2)
    board.run(50)
    assert pairs(1)
    assert not pairs(2)
    board.run(20)
    assert not pairs(3)
    board.set("grounded", -1)
    board.run(3).set("grounded", 2)
    board.run(61)
    assert not pairs(4)  # that window has run out
    board.set("grounded", -1)
    board.run(3).set("grounded", 2)
    assert pairs(5)
