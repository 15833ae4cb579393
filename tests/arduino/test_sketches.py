"""The sampler and the class, built with the real AVR core and run in simavr."""

import numpy as np
import pytest

import edgeemg
from edgeemg.reference.pipeline import trace
from tests.arduino import rig
from tests.support import AWKWARD_LABELS

pytestmark = rig.needs_arduino

STATES = ("Stopped", "Deciding", "WarmingUp", "Gap", "Late", "TooFast", "WrongSensor")
REPORTER = """
#include <EdgeEMG.h>
const uint8_t PINS[] = {A0, A1};
EdgeEMG emg;
void report() {
  Serial.print((int)emg.state()); Serial.print(' ');
  Serial.print(emg.label()); Serial.print(' ');
  Serial.print(emg.missed()); Serial.print(' ');
  Serial.print(emg.fault()); Serial.print(' ');
  Serial.print(emg.faultChannel()); Serial.print(' ');
  Serial.println(%(value)s);
}
void setup() {
  Serial.begin(1000000);
  if (!emg.begin(PINS, {%(sensor)s})) report();
}
void loop() {
  if (emg.update()) report();
  %(meanwhile)s
}
"""


def reporter(sensor="10, 5.0, 0, EdgeEMGSensor::Raw", meanwhile="", value="0"):
    return REPORTER % {"sensor": sensor, "meanwhile": meanwhile, "value": value}


def reports(sketch, readings, folder, seconds):
    lines = rig.run(sketch, readings, folder, seconds).printed.decode().split("\r\n")[:-1]
    names = ("state", "label", "missed", "fault", "channel", "value")
    rows = [line.split(" ", 5) for line in lines]
    found = {name: [row[i] for row in rows] for i, name in enumerate(names)}
    numbers = {name: np.array(found[name], int) for name in names[:5]}
    return {**numbers, "state": [STATES[n] for n in numbers["state"]], "value": found["value"]}


def reference_labels(model, samples):
    return trace(model, model.to_counts(samples, model.unit))["decisions"]["label"]


@pytest.mark.parametrize("board", rig.BOARDS)
def test_example_1_prints_what_the_readers_read(workshop, readings, board, tmp_path):
    sketch = workshop(None, "01_PrintSamples", board, channels=2)
    run = rig.run(sketch, readings, tmp_path, 1)
    assert np.abs(np.diff(run.frame_cycles) - rig.HZ / 1000).max() < 20e-6 * rig.HZ
    (path := tmp_path / "rest.csv").write_bytes(run.printed.rpartition(b"\n")[0])
    (recording,) = edgeemg.load(path, rate=1000).recordings
    assert len(recording.samples) > 990
    np.testing.assert_array_equal(recording.samples, readings[: len(recording.samples)])


@pytest.mark.slow
def test_a_line_that_is_too_slow_gives_gaps_and_not_another_rate(workshop, readings, tmp_path):
    edits = [("BAUD = 250000", "BAUD = 115200"), ("RATE_HZ = 1000", "RATE_HZ = 1111.1")]
    sketch = workshop(None, "01_PrintSamples", edits=edits, channels=2)
    run = rig.run(sketch, readings, tmp_path, 1)
    assert np.diff(run.frame_cycles).mean() == pytest.approx(rig.HZ / 1111.1, rel=1e-4)
    rows = np.loadtxt(run.printed.decode().splitlines()[1:-1], int, delimiter=",")
    frames = np.append(0, np.cumsum(np.diff(rows[:, 0]) % 256))
    assert frames[-1] > len(rows) + 50
    np.testing.assert_array_equal(rows[:, 1:], readings[frames])


@pytest.mark.slow
def test_a_rate_that_the_adc_cannot_reach_is_refused(workshop, readings, tmp_path):
    sketch = workshop(None, "01_PrintSamples", channels=2, rate_hz=10_000)
    assert b"too slow" in rig.run(sketch, readings, tmp_path, 0.1).printed


@pytest.mark.parametrize("board", rig.BOARDS)
def test_example_2_recognises_gestures_through_the_adc(workshop, model, readings, board, tmp_path):
    sketch = workshop(model, "02_Classify", board)
    readings = np.vstack([readings[:2000], readings[:1000]])
    run = rig.run(sketch, readings, tmp_path, 3)
    labels = reference_labels(model, readings)[:-1]
    lit = run.pin_at(model.window_frames + model.step_frames * np.arange(len(labels)) + 20)
    np.testing.assert_array_equal(lit, (labels != model.rest) & (labels >= 0))
    assert lit[20:35].all()
    assert not lit[:15].any()
    assert not lit[42:].any()
    if board == "uno":
        assert sketch.elf.ram_bytes + run.total("stack") <= 1500


@pytest.mark.parametrize("flags", ["", "-DEDGEEMG_POLLED"])
@pytest.mark.slow
def test_the_class_decides_as_the_reference(workshop, model, readings, flags, tmp_path):
    """Polled, it uses only what every core has. An AVR is then too slow for 1 kHz."""
    if flags:
        model = edgeemg.train(rig.readings_dataset(rate_hz=500), "hudgins")
    sketch = workshop(model, reporter(value="emg.probability(1), 4"), flags=flags)
    found = reports(sketch, readings, tmp_path, 3)
    expected = trace(model, model.to_counts(readings, None))["decisions"][: len(found["label"])]
    assert len(expected) > 50
    assert not found["missed"].any()
    np.testing.assert_array_equal(found["label"], expected["label"])
    odds = edgeemg.probabilities(model, readings)[:, 1]
    np.testing.assert_allclose(np.array(found["value"], float), odds[: len(expected)], atol=1e-4)


@pytest.mark.slow
def test_a_busy_loop_is_a_counted_gap_with_no_decision(workshop, model, readings, tmp_path):
    """The frames that waited through the pause end a window, whose decision is stale."""
    pause = "static bool done; if (!done && millis() > 495) { done = true; delay(116); }"
    found = reports(workshop(model, reporter(meanwhile=pause)), readings[1000:], tmp_path, 1)
    assert found["state"] == ["Deciding"] * 6 + ["Late"] + ["Deciding"] * 4
    assert found["label"][6] == -1
    assert found["missed"][-1] == pytest.approx(100, abs=6)


@pytest.mark.slow
def test_the_output_lapses_when_the_frames_stop(workshop, model, readings, tmp_path):
    sketch = workshop(model, reporter(meanwhile="if (millis() > 400) TIMSK0 &= ~_BV(OCIE0B);"))
    found = reports(sketch, readings[1000:], tmp_path, 0.55)
    assert (found["state"][-1], found["label"][-1]) == ("Late", -1)


@pytest.mark.slow
def test_example_2_says_why_it_cannot_start_on_an_unos_own_uart(
    workshop, model, readings, tmp_path
):
    sketch = workshop(model, "02_Classify", edits=[("::Raw", "::Envelope")])
    assert rig.run(sketch, readings, tmp_path, 0.1).printed.strip().startswith(b"SENSOR does not")


@pytest.mark.parametrize("guard", [True, False])
@pytest.mark.slow
def test_a_pin_at_a_rail_gives_no_decision(workshop, readings, guard, tmp_path):
    model = edgeemg.train(rig.readings_dataset(), {"decision": {"guard": guard}})
    readings = readings[1000:2000].copy()
    readings[500:, 1] = 1023
    found = reports(workshop(model, reporter()), readings, tmp_path, 1)
    assert found["label"][0] >= 0
    assert (found["label"][7:] == -1).all()
    assert (found["label"][-1], found["channel"][-1], found["fault"][-1] > 0) == (-1, 2, True)


@pytest.mark.slow
def test_a_model_in_microvolts_needs_the_sensors_gain(workshop, readings, tmp_path):
    model = edgeemg.train(rig.readings_dataset(unit="uV"), "hudgins")
    found = reports(
        workshop(model, reporter("10, 5.0, 200, EdgeEMGSensor::Raw")), readings, tmp_path, 3
    )
    expected = reference_labels(model, (readings - 512) * 5e6 / 1024 / 200)
    np.testing.assert_array_equal(found["label"], expected[: len(found["label"])])
    assert len(set(found["label"])) >= 3
    assert reports(workshop(model, reporter()), readings, tmp_path, 0.3)["state"] == ["WrongSensor"]


@pytest.mark.slow
def test_an_envelope_with_awkward_labels(workshop, tmp_path):
    data = rig.readings_dataset(rate_hz=200, envelope=True, labels=AWKWARD_LABELS)
    model = edgeemg.train(data)
    readings = np.vstack([r.samples for r in data.recordings[:4]])
    sketch = workshop(model, reporter("10, 5.0, 0, EdgeEMGSensor::Envelope", value="emg.name()"))
    found = reports(sketch, readings, tmp_path, 4)
    expected = reference_labels(model, readings)[: len(found["label"])]
    assert found["value"] == [model.labels[n] if n >= 0 else "" for n in expected]
    assert set(found["value"]) >= set(AWKWARD_LABELS)


@pytest.mark.slow
def test_a_regression_model_gives_its_outputs(workshop, readings, tmp_path):
    model = edgeemg.train(rig.moving_readings(), "proportional", classifier="ridge")
    readings = rig.moving_readings().recordings[0].samples
    sketch = workshop(model, reporter(value="emg.output(0), 4"), "mega")
    found = reports(sketch, readings, tmp_path, 2)
    expected = [d.outputs[model.outputs[0]] for d in edgeemg.Stream(model).push(readings)][
        : len(found["value"])
    ]
    assert np.ptp(expected) > 0
    assert not found["missed"].any()
    np.testing.assert_allclose(np.array(found["value"], float), expected, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "classifier"), [("default", "forest"), ("everyday", None)])
def test_the_self_test_passes_as_the_ide_links_it(workshop, readings, preset, classifier, tmp_path):
    """Link-time optimisation must keep the tables in flash apart from those in RAM."""
    settings = {"classifier": classifier} if classifier else {}
    model = edgeemg.train(rig.readings_dataset(), preset, **settings)
    once = "static bool done; if (!done) { done = true; passed = emg.selfTest(); report(); }"
    sketch = workshop(model, "bool passed;" + reporter(meanwhile=once, value="passed"), "mega")
    assert reports(sketch, readings, tmp_path, 3)["value"][0] == "1"
