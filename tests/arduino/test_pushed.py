"""Frames that a sketch pushes, and example 6 against the strict virtual chip."""

import json

import numpy as np
import pytest

import edgeemg
from edgeemg.armband.link import LinkError
from edgeemg.armband.protocol import Fault, FrontEndState, Samples, Streams
from edgeemg.reference.pipeline import trace
from edgeemg.virtual.wearer import Replay
from tests import models
from tests.arduino.stand_in.board import Board, Library, Timing
from tests.arduino.test_armband import BRIEF
from tests.arduino.test_timings import decided, python_decisions
from tests.firmware.images import small_model
from tests.firmware.test_adc import listen
from tests.support import cli

pytestmark = pytest.mark.slow

EXAMPLE, ADS1298, ADS1299 = "06_Ads129xArmband", 0x92, 0x3E
BURSTS = """
#include <EdgeEMG.h>
EdgeEMG emg;
unsigned long frames;
void setup() { edgeemgOutputLow(13); emg.begin({24, 0, 0, EdgeEMGSensor::Signed}); }
void loop() {
  delay(16);
  for (int left = 16; left; left--) {
    const int32_t frame[] = {analogRead(PIN_A0), analogRead(PIN_A1)};
    if (++frames == 1001) emg.miss(); else emg.push(frame);
  }
  if (emg.update()) digitalWrite(13, emg.active());
}
"""
EARLY = """
#include <EdgeEMGArmband.h>
EdgeEMGArmband armband;
void act(const EdgeEMGOutput &output) { digitalWrite(13, output.active()); }
void feed() { armband.push({analogRead(PIN_A0), analogRead(PIN_A1)}); }
void setup() {
  edgeemgOutputLow(13);
  for (int left = 200; left; left--) feed();
  armband.begin(Serial, 115200, {10, 0, 0, EdgeEMGSensor::Raw}, act);
}
void loop() { delay(1); feed(); armband.update(); }
"""


@pytest.fixture(scope="module")
def counts():
    return models.counts(small_model(), 3000)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return Library(small_model(), tmp_path_factory.mktemp("ads")).build(EXAMPLE)


def started(image, counts, chip_id=ADS1298, timing=Timing()):  # noqa: B008
    return Board(image, timing, wearer=Replay(counts, loop=True), chip_id=chip_id).run(1.1)


def test_the_class_takes_bursts_and_a_missed_frame(library, model, readings):
    board = Board(library.build(BURSTS), Timing(analog_read_us=0), readings).run(2)
    before, after = (python_decisions(model, part) for part in (readings[:992], readings[1001:]))
    acted = [write.decision for write in decided(board.writes)]
    assert len(acted) > 30
    assert acted == (before + after)[: len(acted)]


def test_frames_pushed_before_begin_do_not_stop_the_armband(library, readings):
    board = Board(library.build(EARLY), Timing(analog_read_us=0), readings).run(0.5)
    assert decided(board.writes)
    assert board.link().health().overruns == 0


def test_a_pushed_reading_of_over_24_bits_is_not_cut_short(library, readings):
    board = Board(library.build(BURSTS), Timing(analog_read_us=0), readings + (1 << 24)).run(0.5)
    assert len(board.frame_us) > 400
    assert not decided(board.writes)


@pytest.mark.parametrize("timing", [Timing(), Timing(0, 1e6 / 1024, 1900, 5000, 20_000)])
def test_an_ads1298_decides_as_python(image, counts, timing):
    board = started(image, counts, timing=timing).run(2)
    expected = trace(small_model(), counts)["decisions"][["label", "confidence", "strength"]]
    acted = decided(board.writes)
    assert len(acted) > 30
    assert [write.decision for write in acted] == expected.tolist()[: len(acted)]
    assert {write.pin for write in board.writes} == {3}
    assert board.link().health().overruns == 0


def test_an_ads1299_gives_the_same_volts_and_its_rails(image, counts):
    counts = np.vstack([counts[:300], np.tile([[8_000_000, -8_000_000]], (50, 1))])
    link = started(image, counts, ADS1299).link()
    link.set_streams(Streams.SAMPLES)
    found = np.vstack([block.counts for block in listen(link, 0.55, Samples)])
    np.testing.assert_allclose(found[:300], counts[:300], atol=1)
    assert found[310].tolist() == list(link.scale.rails[::-1])


@pytest.mark.parametrize("cause", ["corrupt", "late", "stuck", "lifted"])
def test_trouble_at_the_chip_withdraws_the_output_until_it_is_over(image, counts, cause):
    board = started(image, counts).run(0.6)
    link, chip = board.link(), board.chip
    assert link.health().fault == Fault.NONE
    chip.corrupt_frames, chip.stuck = int(cause == "corrupt"), cause == "stuck"
    chip.lead_off_n = 2 * (cause == "lifted")
    board.mask_interrupts(0.0032 * (cause == "late"))
    health = board.run(0.05) and link.health()
    faults = {"stuck": Fault.FRONT_END, "lifted": Fault.LEAD_OFF}
    assert health.fault == faults.get(cause, Fault.GAP)
    assert (board.writes[-1].level, board.writes[-1].decision[0]) == (0, -1)
    assert health.overruns in {"corrupt": [1], "late": [3, 4]}.get(cause, [0])
    assert (health.front_end == FrontEndState.STALLED) == (cause == "stuck")
    chip.stuck, chip.lead_off_n = False, 0
    board.run(1.5 if cause == "stuck" else 0.3)
    assert link.health().fault == Fault.NONE


def test_it_says_that_no_chip_answers_and_takes_one_that_comes(image, counts):
    board = started(image, counts, None)
    with pytest.raises(LinkError, match="no chip answers on SPI"):
        board.link().require_front_end()
    board.chip.chip_id = ADS1299
    assert board.run(3).link().health().fault == Fault.NONE


def test_the_four_commands(image, counts, tmp_path, never_late, no_boot_loader):
    small_model().save(path := tmp_path / "m.emg")
    for index, recording in enumerate(models.dataset(2, seed=2).recordings):
        file = tmp_path / "day2" / f"{recording.spans[0].label}_{index // 4}.csv"
        file.parent.mkdir(exist_ok=True)
        np.savetxt(file, recording.samples, "%d", ",")
    day2 = (tmp_path / "day2", "--rate", 1000, "--unit", "counts", "--pattern", "{label}_{rep}.csv")
    with started(image, counts).run(0.2).plugged_in() as name:
        port = ("--port", name, "--baud", 115200)
        recorded = cli("record", *port, "-o", tmp_path / "mine", "--gestures", "a,b", *BRIEF)
        watched = cli("monitor", *port, "--seconds", 0.5, "--json")
        verdict = cli("verify", path, *port, "--json").json
        calibrated = cli("calibrate", path, *day2, *port, "-o", tmp_path / "2.emg")
    assert recorded.status == 0, recorded
    for recording in edgeemg.load(tmp_path / "mine").recordings:
        assert recording.unit == "counts"
        twice = np.vstack([counts, counts]).astype(np.int64).tobytes()
        assert recording.samples.astype(np.int64).tobytes() in twice
    assert {json.loads(line).get("label") for line in watched.out.splitlines()} & {*models.LABELS}
    assert verdict["passed"]
    assert calibrated.status == 0, calibrated
