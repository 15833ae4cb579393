"""The preset `everyday`: how it fits the data, and what the other commands make of it."""

from dataclasses import replace

import numpy as np
import pytest

import edgeemg
from edgeemg.data.dataset import Dataset
from edgeemg.data.hum import find_hum
from edgeemg.evaluation.playing import donnings
from edgeemg.loading.files.writing import write_dataset
from edgeemg.model.tables.base import TableError
from tests import wearers
from tests.support import cli
from tests.wearers import LABELS, RATE, sitting, turned


@pytest.mark.parametrize(
    ("channels", "inputs", "adapts"),
    [
        (1, 5, False),
        (2, 16, False),
        (3, 27, True),
        (10, 160, True),
        (16, 352, True),
        (20, 100, True),
    ],
)
def test_it_fits_any_channel_count(channels, inputs, adapts):
    model = edgeemg.train(sitting(channels=channels, reps=2), "everyday")
    options = model.spec.classifier
    assert (model.input_count, options.ring, options.carry_on) == (inputs, adapts, adapts)
    result = edgeemg.evaluate(model, sitting(channels=channels, reps=1, seed=1))
    assert result.accuracy > (0.95 if adapts else 0.7)
    assert result.agreement > 0.99


@pytest.mark.parametrize(
    "options",
    [
        {"reps": 1},
        {"labels": LABELS[1:]},
        {"labels": LABELS[:2]},
        {"move": np.abs, "envelope": True},
    ],
    ids=["one repetition", "no rest", "two classes", "envelope"],
)
def test_it_fits_awkward_data(options):
    model = edgeemg.train(sitting(**options), "everyday", **wearers.GATE)
    result = edgeemg.evaluate(model, sitting(**options | {"reps": 2, "seed": 1}))
    assert result.accuracy > 0.85
    assert result.smoothed_accuracy > 0.6


def test_a_channel_that_was_dead_in_training_is_not_a_second_failure():
    def dead(x):
        return x * [1, 1, 0, 1, 1, 1]

    for ring in (False, True):
        model = edgeemg.train(sitting(dead, ring=ring), "everyday")
        assert edgeemg.evaluate(model, sitting(dead, seed=1)).smoothed_accuracy > 0.95


def humming(*lines):
    def add(x):
        time = np.arange(len(x)) / RATE
        x[:, 2] += sum(40 * np.sin(2 * np.pi * hz * time) for hz in lines)
        return x

    return sitting(add)


@pytest.mark.parametrize(
    ("lines", "hum"), [((), None), ((50,), (50, 1)), ((60, 180), (60, 3)), ((55,), None)]
)
def test_hum_is_found(lines, hum):
    assert find_hum(humming(*lines)) == hum


def test_train_tells_only_how_the_model_itself_was_fitted(tmp_path):
    parts = humming(50).select("rep=1"), humming().select("rep=2,3")
    data = Dataset(tuple(replace(one, ring=False) for part in parts for one in part.recordings))
    write_dataset(tmp_path / "data", data)
    said = cli("train", tmp_path / "data", "--config", "everyday", "-o", tmp_path / "m.emg").err
    assert (find_hum(data), find_hum(data.select("rep=1,2"))) == (None, (50, 1))
    assert said.count("fitted to the data") == 1
    assert "50 Hz hum" not in said


def test_a_notch_is_added_for_hum_unless_the_user_chose():
    def notches(data, config="everyday", **settings):
        filters = edgeemg.train(data, config, **settings).spec.filters
        return [step.hz for step in filters if step.kind == "notch"]

    assert notches(humming(60)) == [60]
    assert notches(humming(60), mains=50) == [50]
    assert notches(humming(60), filters=[]) == notches(humming(60), "default") == []
    assert notches(humming()) == []


@pytest.mark.parametrize(
    ("channels", "settings", "words"),
    [
        (6, {"classifier": "lda", **wearers.GATE}, "gate needs the classifier adaptive-lda"),
        (6, {"features": "corr,logcov"}, "takes the place of corr"),
        (6, {"features": "samples"}, "takes features, not samples"),
        (6, {"features": "logcov"}, "a feature of each channel"),
        (2, {"classifier.ring": True}, "ring needs 3 channels"),
        (65, {"features": "mav,logcov"}, "up to 64 channels"),
    ],
)
def test_what_cannot_be_built_is_refused(channels, settings, words):
    with pytest.raises(edgeemg.InputError, match=words):
        edgeemg.train(sitting(channels=channels, reps=1), "everyday", **settings)


def test_tables_that_do_not_match_the_spec_are_refused():
    model, plain = wearers.model(), wearers.model(ring=False)
    for parts in ({"classifier": plain.classifier}, {"quick": plain.classifier.donning}):
        with pytest.raises(TableError):
            replace(model, **parts)


def test_a_donning_is_played_repetition_by_repetition():
    assert donnings(sitting(reps=2)) == [[0, 2, 4, 6, 1, 3, 5, 7]]


@pytest.mark.parametrize(
    ("tag", "apart"), [("session", True), ("day", True), ("position", False), ("trial", False)]
)
def test_which_tags_tell_donnings_apart(tag, apart):
    parts = (sitting(reps=1, tags={tag: value}).recordings for value in ("1", "2"))
    data = Dataset(tuple(one for part in parts for one in part))
    assert donnings(data) == ([[0, 1, 2, 3], [4, 5, 6, 7]] if apart else [list(range(8))])


def test_a_tag_that_names_each_file_does_not():
    assert len(donnings(sitting(reps=1, tags=[{"file": name} for name in LABELS]))) == 1


def test_evaluate_carries_the_placement_and_starts_afresh_for_another_donning():
    first = sitting(turned(1), seed=1, tags={"session": "1"})
    second = sitting(turned(3, True), seed=2, tags={"session": "2"})
    both = edgeemg.evaluate(wearers.model(), Dataset(first.recordings + second.recordings))
    alone = [edgeemg.evaluate(wearers.model(), data).confusion for data in (first, second)]
    np.testing.assert_array_equal(both.confusion, np.add(*alone))
    assert both.accuracy == pytest.approx(both.float_accuracy, abs=0.005)
    assert both.accuracy > 0.98
    assert edgeemg.evaluate(wearers.model(ring=False), first).accuracy < 0.7


def test_the_commands_tell_of_the_band_and_of_untaught_movement(tmp_path):
    wearers.model().save(model := tmp_path / "m.emg")
    data = sitting(lambda x: turned(2)(x) * [1, 1, 0, 1, 1, 1], reps=1, seed=1)
    write_dataset(folder := tmp_path / "data", data)
    result = edgeemg.evaluate(wearers.model(), data)
    assert (result.turn, result.mirrored) == (2, False)
    assert (result.left_out_rate, result.fault_rate) == (1, 0)
    assert result.untaught_activation_rate is None
    said = cli("evaluate", model, folder, "--channels", "6-1").out
    assert "mirrored and turned by 2 electrodes" in said
    assert "left out on 100.0% of hops" in said
    assert "another order" in cli("evaluate", model, folder, "--channels", "2,1,3-6").err
    cli("predict", model, folder, "-o", tmp_path / "p.csv")
    header, *_, last = (tmp_path / "p.csv").read_text().splitlines()
    assert header.endswith("true_label,fault,fault_channel,left_out,turn,mirrored,novel")
    *_, fault, channel, left_out, turn, mirrored, novel = last.split(",")
    assert (fault, channel, left_out, mirrored, novel) == ("", "", "3", "0", "0")
    assert float(turn) == pytest.approx(2, abs=0.25)

    plain = edgeemg.train(sitting(labels=LABELS[:3]))
    result = edgeemg.evaluate(plain, sitting(reps=1, seed=1))
    assert (result.untaught_activation_rate, result.turn) == (1, None)
    assert edgeemg.evaluate(plain, data).fault_rate == 1
    with pytest.raises(edgeemg.InputError, match="include a taught class"):
        edgeemg.evaluate(plain, sitting(labels=LABELS[3:]))


def another_day(reps, seed):
    return sitting(lambda x: turned(2, True)(x * [1, 2, 1, 0.5, 1, 1.5]), reps, seed)


def test_a_quick_calibration_finds_the_band_and_refits_the_gate(tmp_path):
    model, later = wearers.model(gate=True), another_day(2, 2)
    result = edgeemg.calibrate(model, another_day(1, 1), "quick")
    assert (result.method, result.turn, result.mirrored) == ("quick", 2, True)
    result.model.save(tmp_path / "today.emg")
    today = edgeemg.load_model(tmp_path / "today.emg")
    assert today.digest == model.digest
    assert today.summary()["calibrated"]
    assert edgeemg.quick_calibration_bytes(today) == edgeemg.quick_calibration_bytes(result.model)
    with pytest.raises(edgeemg.InputError, match="no quick calibration"):
        edgeemg.quick_calibration_bytes(model)
    first = edgeemg.predict(today, wearers.gesture(0))[0]
    assert (first.turn, first.mirrored) == (2, True)
    assert edgeemg.evaluate(model, later).smoothed_accuracy < 0.5
    after = edgeemg.evaluate(today, later)
    assert after.smoothed_accuracy > 0.9
    assert after.agreement > 0.99
    assert not any(d.label in LABELS[1:] for d in edgeemg.predict(today, wearers.gesture(9)))


def test_a_channel_that_is_dead_while_calibrating_keeps_its_trained_means():
    dead = sitting(lambda x: turned(1)(x) * [1, 1, 0, 1, 1, 1], 1, 1)
    result = edgeemg.calibrate(wearers.model(), dead, "quick")
    assert result.turn == 1
    assert edgeemg.evaluate(result.model, sitting(turned(1), 1, 2)).smoothed_accuracy > 0.95


def test_the_other_methods_take_it_or_say_why_not():
    model = wearers.model()
    result = edgeemg.calibrate(model, another_day(2, 1))
    assert set(result.compared) == {"quick", "refit"}
    assert edgeemg.calibrate(model, another_day(1, 1)).method == "quick"
    refitted = edgeemg.calibrate(model, another_day(2, 1), "refit").model
    assert edgeemg.evaluate(refitted, another_day(1, 2)).accuracy > 0.95
    with pytest.raises(edgeemg.InputError, match="--method quick or refit"):
        edgeemg.calibrate(model, another_day(2, 1), "cca")
    with pytest.raises(edgeemg.InputError, match="--config everyday"):
        edgeemg.calibrate(edgeemg.train(sitting()), another_day(2, 1), "quick")


def test_onnx_holds_what_is_stateless_and_names_the_rest(tmp_path):
    import onnxruntime

    today = edgeemg.calibrate(wearers.model(gate=True), another_day(1, 1), "quick").model
    today.save(tmp_path / "m.emg")
    said = cli(
        "export",
        tmp_path / "m.emg",
        "--format",
        "onnx",
        "--onnx-input",
        "window",
        "-o",
        tmp_path / "w.onnx",
    )
    for stage in ("placement", "failed channel", "novelty gate", "forward filter"):
        assert stage in " ".join((said.out + said.err).split())
    edgeemg.export_onnx(today, tmp_path / "f.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "f.onnx")
    for recording in another_day(1, 2).recordings:
        features = edgeemg.features(today, recording.samples).astype(np.float32)
        assert set(session.run(["label"], {"features": features})[0]) == {recording.spans[0].label}
