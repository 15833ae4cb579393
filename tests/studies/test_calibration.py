import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import edgeemg
from edgeemg import limits
from edgeemg.armband.calibration import fingerprint, stored_calibration
from edgeemg.armband.link import connect
from edgeemg.core import pipeline as core
from edgeemg.data.cutting import piece
from edgeemg.data.synthetic import LABELS, gesture_signal
from edgeemg.loading.files.writing import write_dataset
from edgeemg.model.tables.scaling import StoredFeatures
from edgeemg.reference import pipeline as reference
from edgeemg.studies.calibration import cca
from tests import models
from tests.armband.test_end_to_end import BOARD, BRISK, port_of, running
from tests.support import AWKWARD_LABELS, cli, real_data
from tests.wrist import changed, on_the_wrist, reported

TEST = "rep=3,4"


def trained(config="hudgins"):
    return models.model(config, rate_hz=500)


@cache
def later(turn=2, gain=1.0, seed=5, labels=models.LABELS):
    """Another synthetic day, with the band turned by whole electrodes."""
    day = models.dataset(rate_hz=500, labels=labels, reps=4, seed=seed)
    return changed(day, lambda samples: np.roll(samples, turn, axis=1) * gain)


def stored(inputs, gestures=4):
    targets = np.repeat(np.arange(gestures), len(inputs) // gestures)
    return StoredFeatures(
        np.rint(inputs).astype(np.int16), targets, np.zeros(len(inputs), np.int32)
    )


def test_the_map_undoes_a_known_mixing_and_agrees_with_textbook_cca(monkeypatch):
    monkeypatch.setattr(cca, "_PRIOR", 1e-9)
    rng = np.random.default_rng(0)
    first = rng.normal(0, 1000, (400, 5))
    mixing = rng.normal(0, 0.1, (5, 5)) + np.eye(5)[::-1]
    exact = stored(first @ mixing.T + 700)
    found = cca.align(stored(first), exact, np.ones(5, bool))
    np.testing.assert_allclose(found.matrix @ mixing, np.eye(5), atol=0.01)
    matrix, offset = found.in_integers().as_floats()
    np.testing.assert_allclose(exact.inputs @ matrix.T + 1024 * offset, first, atol=5)

    noisy = stored(exact.inputs + rng.normal(0, 800, first.shape))
    bases = [np.linalg.qr(x - x.mean(axis=0))[0] for x in (first, noisy.inputs)]
    expected = np.linalg.svd(bases[0].T @ bases[1], compute_uv=False)
    found = cca.align(stored(first), noisy, np.ones(5, bool))
    np.testing.assert_allclose(found.correlations, expected, atol=1e-3)


@pytest.mark.parametrize("config", ["hudgins", "default", "donati"])
@pytest.mark.parametrize("gain", [0.2, 1, 4])
def test_cca_recovers_a_turned_band_and_keeps_the_digest(config, gain):
    result = edgeemg.calibrate(trained(config), later(gain=gain), "cca", test=TEST)
    assert result.accuracy_before < 0.7
    assert on_the_wrist(result.model, later(gain=gain).select(TEST))[0] > 0.8
    assert result.helped
    assert result.correlation_after > result.correlation_before
    assert result.model.digest == trained(config).digest
    scores = edgeemg.evaluate(result.model, later(gain=gain).select(TEST))
    assert (scores.accuracy, scores.windows) == (result.accuracy_after, result.windows)
    assert scores.agreement > 0.95


def test_the_map_runs_bit_for_bit_after_saving(tmp_path):
    edgeemg.calibrate(trained(), later(), "cca").model.save(tmp_path / "today.emg")
    model = edgeemg.load_model(tmp_path / "today.emg")
    counts = models.counts(model)
    models.assert_same_trace(core.trace(model, counts), reference.trace(model, counts))
    assert "calibrated" in core.trace(model, counts)


@pytest.mark.parametrize("method", ["cca", "refit", "auto"])
def test_test_recordings_do_not_shape_the_model(method, tmp_path):
    tested = edgeemg.calibrate(trained(), later(), method, test=TEST)
    tested.model.save(tmp_path / "a")
    edgeemg.calibrate(trained(), later().select("rep=1,2"), method).model.save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert tested.measured_on == "test"


def test_without_a_test_each_repetition_is_left_out_and_auto_takes_the_better():
    day = later().select("rep=1,2")
    result = edgeemg.calibrate(trained(), day)
    for method, score in result.compared.items():
        folds = [
            edgeemg.calibrate(trained(), day, method, test=f"rep={rep}").accuracy_after
            for rep in (1, 2)
        ]
        assert score == pytest.approx(np.mean(folds))
    assert result.compared["cca"] != result.compared["refit"]
    assert result.balanced_outputs_right_after == max(result.compared_outputs.values())
    assert result.balanced_accuracy_after == result.compared[result.method]


def test_a_refit_knows_both_days():
    result = edgeemg.calibrate(trained("donati"), later(), "refit", test=TEST)
    assert result.model.calibration is None
    assert result.model.digest != trained("donati").digest
    assert result.accuracy_after > result.accuracy_before + 0.1
    first_day = edgeemg.evaluate(result.model, later(turn=0, seed=6))
    assert first_day.accuracy > 0.7
    assert first_day.agreement > 0.98


@pytest.mark.parametrize("first", ["cca", "refit"])
@pytest.mark.parametrize("second", ["cca", "refit"])
def test_a_calibrated_model_calibrates_again(first, second):
    once = edgeemg.calibrate(trained("donati"), later(), first).model
    day = later(turn=3, seed=6)
    again = edgeemg.calibrate(once, day, second, test=TEST)
    assert again.accuracy_before == edgeemg.evaluate(once, day.select(TEST)).accuracy
    assert again.accuracy_after > again.accuracy_before
    if first == "cca":  # the earlier map leaves no trace
        afresh = edgeemg.calibrate(trained("donati"), day, second, test=TEST)
        assert again.accuracy_after == afresh.accuracy_after


def test_repetitions_of_unequal_length_and_number():
    lengths = np.random.default_rng(0).integers(150, 500, 16)
    cut = [piece(r, 0, int(n)) for r, n in zip(later().recordings, lengths, strict=True)]
    result = edgeemg.calibrate(trained(), edgeemg.Dataset(cut[1:]), "cca", test="rep=4")
    assert result.accuracy_after > result.accuracy_before + 0.2


@pytest.mark.parametrize("method", ["cca", "refit", "auto"])
@pytest.mark.parametrize(
    "change",
    [
        lambda x: x * [1, 0, 1, 1],
        lambda x: np.where([0, 0, 1, 0], (1 << 23) - 1, x),
        lambda x: 40 * (x - x.mean(axis=0)),
        lambda x: x / 100,
    ],
    ids=["dead", "railed", "loud", "faint"],
)
def test_a_guard_that_would_withdraw_the_new_day_is_refitted(method, change, caplog):
    day = changed(later(turn=0), change)
    result = edgeemg.calibrate(trained("default"), day, method, test=TEST)
    before, after = (on_the_wrist(m, day.select(TEST)) for m in (trained("default"), result.model))
    assert before[2] >= 0.25 and after[0] > 0.8
    assert reported(result, "_before") == pytest.approx(before)
    assert reported(result, "_after") == pytest.approx(after)
    assert result.helped and result.guard_refitted and "only by flashing" in caplog.text
    assert result.model.digest != trained("default").digest
    worse = day.recordings[1].samples * [0, 1, 1, 1]
    assert edgeemg.predict(result.model, worse)[-1].fault == "flat"
    if result.method == "refit":
        assert not any(
            d.fault for d in edgeemg.predict(result.model, later(0).recordings[0].samples)
        )


@pytest.mark.parametrize("first", ["cca", "refit"])
@pytest.mark.parametrize("second", ["cca", "refit"])
def test_a_mended_channel_is_watched_again(first, second, caplog):
    dead = changed(later(turn=0), lambda samples: samples * [1, 0, 1, 1])
    once = edgeemg.calibrate(trained("default"), dead, first).model
    assert "flat on ch2" in caplog.text and "training data" not in caplog.text
    assert not edgeemg.calibrate(once, dead, "cca").guard_refitted
    mended = edgeemg.calibrate(once, later(turn=0, seed=6), second)
    assert mended.guard_refitted and "had loosened the guard" in caplog.text
    assert on_the_wrist(mended.model, dead) == (0, 0, 1)


def test_a_guard_that_was_loosened_for_a_loud_day_is_tightened_again():
    loud = changed(later(turn=0), lambda x: 40 * (x - x.mean(axis=0)))
    once = edgeemg.calibrate(trained("default"), loud, "cca").model
    again = edgeemg.calibrate(once, later(turn=0, seed=6), "cca").model
    assert on_the_wrist(again, loud)[2] > 0.6 > on_the_wrist(once, loud)[2]


def test_a_passing_fault_leaves_the_guard_and_the_digest_alone():
    first, *others = later().recordings
    lifted = first.samples.copy()
    lifted[200:300, 1] = (1 << 23) - 1
    day = edgeemg.Dataset([replace(first, samples=lifted), *others])
    result = edgeemg.calibrate(trained(), day, "cca", test=TEST)
    assert not result.guard_refitted and result.model.digest == trained().digest


def test_helped_follows_the_outputs_of_a_gated_model(caplog):
    def clear(seed):
        return models.dataset(8, 500, reps=4, seconds=2.0, seed=seed)

    model = edgeemg.train(clear(1), "everyday", **{"decision.gate": True})
    day = changed(clear(5), lambda x: (x - x.mean(axis=0)) * 2.5)
    result = edgeemg.calibrate(model, day, "quick", test=TEST)
    before, after = (on_the_wrist(m, day.select(TEST))[0] for m in (model, result.model))
    assert result.balanced_accuracy_after <= result.balanced_accuracy_before
    assert after > before + 0.05
    assert result.helped and "did not help" not in caplog.text


@pytest.mark.parametrize("config", ["hudgins", "default"])
def test_a_dead_channel_is_named_and_done_without(config, caplog):
    day = changed(later(turn=0), lambda samples: samples * [1, 0, 1, 1])
    result = edgeemg.calibrate(trained(config), day, "cca", test=TEST)
    assert "No signal on ch2" in caplog.text
    unused = ["ch2" in name for name in result.model.input_names]
    assert not result.model.calibration.weights[:, unused].any()
    assert on_the_wrist(result.model, day.select(TEST))[0] > max(0.75, result.accuracy_before)
    json.dumps(result.to_json(), allow_nan=False)


def test_a_channel_that_was_dead_in_training_stays_out():
    model = edgeemg.train(changed(later(turn=0, seed=1), lambda samples: samples * [0, 1, 1, 1]))
    assert edgeemg.calibrate(model, later(turn=0, gain=3), "cca", test=TEST).accuracy_after > 0.9


def test_a_calibration_that_harms_is_warned_of(caplog):
    swap = {"fist": "open", "open": "fist"}
    confused = [
        replace(r, spans=(span._replace(label=swap.get(span.label, span.label)),))
        if (span := r.spans[0]).rep in "12"
        else r
        for r in later(turn=0).recordings
    ]
    result = edgeemg.calibrate(trained(), edgeemg.Dataset(confused), "cca", test=TEST)
    assert result.accuracy_after < result.accuracy_before
    assert "did not help" in caplog.text


def test_one_repetition_calibrates_but_is_not_scored(caplog):
    result = edgeemg.calibrate(trained(), later().select("rep=1"))
    assert (result.method, result.accuracy_after, result.helped) == ("refit", None, None)
    assert "not measured" in caplog.text


def test_recordings_that_the_model_has_seen_are_warned_of(caplog):
    model = edgeemg.calibrate(trained(), later(), "cca", test=TEST).model
    assert "flatters" not in caplog.text
    edgeemg.calibrate(model, later(), "cca")
    assert "8 of these recordings" in caplog.text


def test_too_many_inputs_leave_only_the_refit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ALIGNED_INPUTS", 8)
    result = edgeemg.calibrate(trained(), later())
    assert (result.method, result.correlations) == ("refit", None)
    with pytest.raises(edgeemg.InputError, match="--method refit"):
        edgeemg.calibrate(trained(), later(), "cca")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration")
    trained().save(path / "model.emg")
    models.model("hudgins", rate_hz=500, features="samples", window_ms=20).save(path / "raw.emg")
    write_dataset(path / "later", later(), synthetic=True)
    write_dataset(path / "flat", changed(later(), np.zeros_like), synthetic=True)
    return path


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("model.emg later -o new.emg --where label=rest,fist,open", "no window of pinch"),
        ("model.emg later -o new.emg --test label=fist", "no window of fist"),
        ("model.emg later -o new.emg --channels 1-3", "3 channels"),
        ("model.emg later -o new.emg --method pca", "auto, cca, refit"),
        ("model.emg later -o new.emg --hold 2", "--hold"),
        ("model.emg later -o new.emg --restore", "--port"),
        ("model.emg later -o model.emg", "one of the inputs"),
        ("model.emg later", "-o"),
        ("model.emg -o new.emg", "nothing to calibrate on"),
        ("model.emg flat -o new.emg", "No feature varies"),
        ("raw.emg later -o new.emg", "raw samples"),
    ],
)
def test_refusals(files, monkeypatch, arguments, words):
    monkeypatch.chdir(files)
    cli("calibrate", *arguments.split()).assert_refused(words)
    assert not (files / "new.emg").exists()


def test_the_command_and_its_page(tmp_path):
    first, second, page = tmp_path / "first.emg", tmp_path / "second.emg", tmp_path / "page.html"
    models.model(rate_hz=500, labels=AWKWARD_LABELS).save(first)
    write_dataset(tmp_path / "day", later(labels=AWKWARD_LABELS), synthetic=True)
    command = ("calibrate", first, tmp_path / "day", "-o", second, "--test", TEST)
    found = cli(*command, "--report", page, "--json").json
    scores = cli("evaluate", second, tmp_path / "day", "--where", TEST, "--json").json
    assert found["accuracy_after"] == scores["accuracy"] > found["accuracy_before"]
    assert len(found["correlations"]) == 16
    assert f"{scores['accuracy']:.1%} after" in cli(*command).out
    assert page.read_text().count("<figure>") == 2


@pytest.mark.slow
def test_calibrating_a_running_armband(files, tmp_path, no_boot_loader):
    turned, today = tmp_path / "turned.emg", tmp_path / "today.emg"
    edgeemg.train(later(), "hudgins").save(turned)

    def stored():
        with connect(port) as link:
            return stored_calibration(link)

    with running("simulate", turned, *BOARD, "--fast") as simulator:
        port = port_of(simulator)
        cli("calibrate", files / "model.emg", "--port", port).assert_refused("another model")
        command = ("calibrate", turned, "--port", port)
        found = cli(*command, "-o", today, *BRISK, "--json").json
        assert (found["method"], found["sent"]) == ("cca", True)
        assert found["accuracy_after"] > found["accuracy_before"] + 0.2
        sent = stored()
        assert sent == fingerprint(edgeemg.load_model(today))
        brief = (files / "later", "--where", "rep=1 label=fist")
        assert cli("verify", today, *brief, "--port", port).status == 0
        refit = cli(*command, files / "later", "--method", "refit", "-o", tmp_path / "refit.emg")
        assert "needs reflashing" in refit.err
        assert stored() == sent
        assert cli(*command, "--restore").status == 0
        assert stored() is None


def test_a_model_of_another_scale_is_calibrated_for_the_counts_that_the_armband_gives(
    tmp_path, no_boot_loader
):
    unitless = [replace(r, samples=r.samples / 1e6, unit=None) for r in later(0).recordings]
    first, today = tmp_path / "first.emg", tmp_path / "today.emg"
    edgeemg.train(edgeemg.Dataset(unitless), "hudgins").save(first)
    with running("simulate", first, *BOARD, "--fast") as simulator:
        command = ("calibrate", first, "--port", port_of(simulator), "-o", today, *BRISK)
        assert cli(*command, "--json").json["sent"]
    model = edgeemg.load_model(today)
    rng = np.random.default_rng(0)
    hits = []
    for index, label in [*enumerate(model.labels)] * 4:
        counts = gesture_signal(LABELS.index(label), 500, 4, 500, rng)
        hits.append(core.trace(model, counts)["decisions"]["label"] == index)
    assert np.mean(hits) > 0.9


@pytest.mark.slow
def test_later_days_of_the_30_day_set_keep_day_ones_accuracy():
    pattern = "sub{subject}/day{session}/D*M{label}T{rep}.csv"
    data = edgeemg.load(real_data("longterm_myo_30day"), rate=200, pattern=pattern)
    scores = {"first": [], "cca": [], "auto": []}
    for person in data.group_by("subject").values():
        first, *others = person.group_by("session").values()
        model = edgeemg.train(first.select("rep=1,2"), "donati")
        scores["first"].append(edgeemg.evaluate(model, first.select(TEST)).accuracy)
        for method in ("cca", "auto"):
            found = (edgeemg.calibrate(model, day, method, test=TEST) for day in others)
            scores[method] += [result.accuracy_after for result in found]
    assert np.mean(scores["cca"]) >= 0.95 * np.mean(scores["first"])
    assert np.mean(scores["auto"]) >= 0.98 * np.mean(scores["first"])
