import logging
import pickle

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import edgeemg
from edgeemg.data.recording import Recording, Span
from edgeemg.data.units import VOLTS_PER_COUNT
from edgeemg.evaluation.scores import Run, score
from edgeemg.model.trace import DECISION
from edgeemg.training.windows import window_spans
from tests import models


def rescaled(factor, unit=None, offset=0.0):
    recordings = models.dataset().recordings
    arrays = [(r.samples - r.samples.mean(axis=0)) * factor + offset for r in recordings]
    return edgeemg.Dataset.from_arrays(
        arrays, 1000, [r.spans[0].label for r in recordings], unit=unit
    )


@pytest.mark.parametrize("factor", [1e-12, 1e-3, 1, 1e9])
def test_data_of_unknown_unit_gets_a_scale_with_headroom(factor):
    data = rescaled(factor)
    model = edgeemg.train(data, "hudgins")
    peak = max(np.abs(model.to_counts(r.samples)).max() for r in data.recordings)
    assert 1 << 20 <= peak <= 1 << 21
    assert not model.preprocessor.ads1298_scale
    assert edgeemg.evaluate(model, data).agreement > 0.99


def test_a_known_unit_maps_to_ads1298_counts():
    model = edgeemg.train(rescaled(VOLTS_PER_COUNT * 1e6, "uV"), "hudgins")
    assert model.to_counts(np.array([400_000.0, 47.6837])).tolist() == [8388607, 1000]
    assert model.preprocessor.ads1298_scale


def test_an_amplified_signal_is_not_squashed_onto_the_rails(caplog):
    data = rescaled(1e-4, "V", offset=2.5)
    model = edgeemg.train(data, "hudgins")
    assert "would clip" in caplog.text
    assert edgeemg.evaluate(model, data).clipped_samples == 0


def test_clipping_is_counted_and_reported(caplog):
    result = edgeemg.evaluate(edgeemg.train(rescaled(1), "hudgins"), rescaled(100))
    assert result.clipped_samples > 0
    assert f"{result.clipped_samples} samples clipped" in caplog.text


def test_thresholds_follow_their_unit_channel_by_channel():
    def levels(threshold):
        config = {"features": ["mav", "wamp"], "thresholds": {"wamp": threshold}}
        return edgeemg.train(models.dataset(), config).preprocessor.threshold_levels()["wamp"]

    counts = np.array([10, 20, 30, 40]) * 1e-6 / VOLTS_PER_COUNT
    np.testing.assert_allclose(levels({"value": [10, 20, 30, 40], "unit": "uV"}), counts, atol=0.5)
    np.testing.assert_allclose(levels({"value": 0.02, "unit": "mV"}), counts[1], atol=0.5)
    half, whole = (levels({"value": value, "unit": "training-rms"}) for value in (0.5, 1))
    np.testing.assert_allclose(2 * half, whole, atol=1)
    with pytest.raises(edgeemg.InputError, match="3 values, but the data has 4 channels"):
        levels({"value": [1, 2, 3], "unit": "uV"})


def test_a_threshold_in_the_wrong_unit_does_not_pass_silently(caplog):
    config = {"features": ["mav", "wamp"], "thresholds": {"wamp": {"value": 20, "unit": "V"}}}
    edgeemg.train(models.dataset(), config)
    assert "wamp is the same in every training window" in caplog.text
    with pytest.raises(edgeemg.InputError, match="states no unit"):
        edgeemg.train(rescaled(1), config)


def test_a_feature_that_normalisation_makes_constant_is_ignored():
    model = models.model("reference-swn")
    constant = [name.endswith(":rms") for name in model.input_names]
    assert (model.scaler.gains == 0).tolist() == constant


def test_rest_is_found_by_name_or_as_the_quietest_class(caplog):
    def rest(labels, **settings):
        return models.model(labels=labels, **settings).summary()["rest"]

    with caplog.at_level(logging.INFO, "edgeemg"):
        assert rest(("0", "5", "9")) == "0"
    assert "quiet class 0" in caplog.text
    assert rest(("No_Motion", "a")) == "No_Motion"
    assert rest(("5", "0", "9")) == "5"  # the first label is played as rest
    assert rest(("ruhe", "faust", "offen")) == "ruhe"
    assert rest(("none", "fist")) == "none"
    assert rest(("pinch", "fist", "open")) is None
    assert rest(("a", "b")) is None
    assert rest(("a", "b"), rest="a") == "a"
    assert rest(("rest", "a"), rest="none") is None
    assert rest(("a", "none"), rest="none") == "none"
    with pytest.raises(edgeemg.InputError, match="the labels are a, b"):
        rest(("a", "b"), rest="c")


def test_a_gesture_numbered_0_is_not_taken_for_rest():
    rng = np.random.default_rng(0)
    arrays = [rng.normal(0, level, (600, 2)) for level in (0.8, 1, 1.1)]
    assert edgeemg.train(edgeemg.Dataset.from_arrays(arrays, 1000, [0, 1, 2])).rest is None


def test_a_tense_rest_with_a_number_for_a_label_is_found():
    rng = np.random.default_rng(0)
    arrays = [rng.normal(0, level, (600, 2)) for level in (1.6, 1, 0.3, 1, 1.1)]
    assert edgeemg.train(edgeemg.Dataset.from_arrays(arrays, 1000, list(range(5)))).rest == 2


def test_strength_follows_effort_and_is_zero_at_rest():
    model = models.model("robust")
    resting, fist = (r.samples for r in models.dataset().recordings[:2])
    weak, strong = (
        np.median([d.strength for d in edgeemg.predict(model, fist * effort) if d.label == "fist"])
        for effort in (0.4, 0.8)
    )
    assert 0 < weak < 0.6 * strong < 0.6
    assert {(d.label, d.strength) for d in edgeemg.predict(model, resting)} == {("rest", 0)}


def test_one_noisy_electrode_does_not_set_the_strength():
    def strength(noise):
        rng, recordings = np.random.default_rng(0), models.dataset().recordings
        arrays = [
            r.samples + rng.normal(0, noise * rng.uniform(0.7, 1), (1000, 4)) * [1, 0, 0, 0]
            for r in recordings
        ]
        data = edgeemg.Dataset.from_arrays(arrays, 1000, [r.spans[0].label for r in recordings])
        model = edgeemg.train(data, "hudgins")
        fists = [d.strength for x in arrays[1::4] for d in edgeemg.predict(model, x)]
        return np.percentile(fists, 10)

    assert strength(100_000) > 0.7 * strength(0) > 0


def test_windows_take_their_majority_label():
    spans = (Span(0, 300, "a", "1"), Span(300, 420, "b", "1"), Span(700, 800, "a", "2"))
    recording = Recording(np.zeros((800, 1)), 1000, spans=spans)
    owners = window_spans(models.model().preprocessor.geometry, recording)
    assert owners.tolist() == [0, 0, 0, 0, 1, 1, 1, -1, -1, -1, -1, -1, 2]


def test_metrics_of_a_worked_example():
    model = models.model(labels=("rest", "up", "wave"), vote=3)
    decisions = np.zeros(9, DECISION)
    targets = np.array([0, 0, 0, 0, 1, 1, 1, 1, -1])
    decisions["raw_label"] = [0, 1, 0, 0, 0, 1, 1, 2, 2]
    decisions["label"] = [0, 1, 1, -1, 0, 0, 1, 1, 2]
    decisions["flags"][3] = 1
    result = score(model, [Run(targets, decisions, np.array([0, 0, 0, 0, 0, 1, 1, 2, 0]))])
    assert (result.windows, result.accuracy, result.smoothed_accuracy) == (8, 5 / 8, 3 / 8)
    assert (result.float_accuracy, result.agreement, result.rejection_rate) == (6 / 8, 7 / 8, 1 / 8)
    assert result.confusion == ((3, 1, 0), (1, 2, 1), (0, 0, 0))
    assert result.per_class_f1 == {"rest": 6 / 8, "up": 4 / 7, "wave": 0}
    assert result.balanced_accuracy == (3 / 4 + 2 / 4) / 2
    assert (result.false_activation_rate, result.false_activations) == (2 / 4, 1)
    assert (result.decision_delay_ms, result.measured_delay_ms) == (175, 225)


def test_cross_validation_cannot_learn_labels_that_mean_nothing():
    """Each repetition has a level of its own, which a split through repetitions would memorise."""
    rng = np.random.default_rng(0)
    arrays = [rng.normal(0, 1, (1500, 3)) * rng.uniform(1, 9, 3) for _ in range(30)]
    data = edgeemg.Dataset.from_arrays(arrays, 1000, list("abc") * 10)
    result = edgeemg.cross_validate(data, "hudgins", classifier="knn", features="mav")
    assert result.windows == 30 * 27
    assert result.accuracy < 0.6


def test_256_channels_train_on_the_host():
    model = edgeemg.train(models.dataset(256, reps=1, seconds=0.6), features="log-mav")
    assert edgeemg.evaluate(model, models.dataset(256, reps=1, seconds=0.6, seed=1)).accuracy > 0.7


def test_the_features_work_in_a_scikit_learn_pipeline():
    recordings = models.dataset().recordings
    windows = np.concatenate([r.samples.reshape(5, 200, 4) for r in recordings])
    labels = np.repeat([r.spans[0].label for r in recordings], 5)
    extractor = edgeemg.FeatureExtractor(1000, "reference", unit="counts")
    pipeline = make_pipeline(extractor, StandardScaler(), LogisticRegression())
    assert cross_val_score(pipeline, windows, labels, cv=3).mean() > 0.8
    rows = extractor.set_params(config="hudgins").fit_transform(windows)
    assert tuple(extractor.get_feature_names_out()) == models.model().input_names
    np.testing.assert_array_equal(rows[0], edgeemg.features(models.model(), windows[0])[0])


def test_other_channels_than_in_training_do_not_pass_silently(caplog):
    def named(*names):
        arrays = [recording.samples for recording in models.dataset().recordings[:2]]
        return edgeemg.Dataset.from_arrays(arrays, 1000, ["rest", "fist"], channel_names=names)

    with pytest.raises(edgeemg.InputError, match="another order"):
        edgeemg.evaluate(models.model(), named("ch2", "ch1", "ch3", "ch4"))
    edgeemg.evaluate(models.model(), named("ch2", "ch3", "ch4", "ch5"))
    assert "was trained on ch1, ch2, ch3, ch4" in caplog.text


def test_a_unit_that_leaves_few_counts_does_not_pass_silently(caplog):
    edgeemg.train(rescaled(VOLTS_PER_COUNT * 1e3, "mV"), "hudgins")
    assert "spans only" not in caplog.text
    edgeemg.train(rescaled(VOLTS_PER_COUNT * 1e3, "uV"), "hudgins")
    assert "spans only" in caplog.text


def test_a_nearby_rate_does_not_pass_silently(caplog):
    arrays = [recording.samples for recording in models.dataset().recordings[:2]]
    edgeemg.evaluate(models.model(), edgeemg.Dataset.from_arrays(arrays, 1024, ["rest", "fist"]))
    assert "1024 Hz and the model takes 1000 Hz" in caplog.text


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model, data: edgeemg.evaluate(data, model), "Give a Model"),
        (lambda model, data: edgeemg.evaluate(model, np.zeros((400, 4))), "Give a Dataset"),
        (lambda model, data: edgeemg.cross_validate("folder"), "Give a Dataset"),
        (lambda model, data: edgeemg.Stream("model.emg"), "load_model"),
        (lambda model, data: edgeemg.features("model.emg", np.zeros((400, 4))), "load_model"),
        (lambda model, data: edgeemg.predict(model, data.recordings[0]), r"\.samples"),
        (lambda model, data: edgeemg.train(data, ["mav"]), "neither a preset"),
        (lambda model, data: model.to_counts(np.array([np.nan])), "NaN"),
        (lambda model, data: model.to_counts(np.zeros(4), "uv"), "no unit 'uv'"),
        (lambda *_: edgeemg.FeatureExtractor(1000).fit([[[0]], [[0], [0]]]), "differ in shape"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(edgeemg.InputError, match=words):
        call(models.model(), models.dataset())


def test_models_and_extractors_survive_pickling():
    model = models.model("robust")
    counts = models.counts(model)
    extractor = edgeemg.FeatureExtractor(1000).fit(counts[None])
    model_copy, extractor_copy = pickle.loads(pickle.dumps((model, extractor)))
    assert edgeemg.predict(model_copy, counts) == edgeemg.predict(model, counts)
    assert np.array_equal(extractor_copy.transform(counts[None]), extractor.transform(counts[None]))


def test_the_extractor_takes_any_length_under_decimation_and_doubts_swapped_axes(caplog):
    windows = models.counts(models.model(), 2 * 199).reshape(2, 199, 4)
    assert edgeemg.FeatureExtractor(1000, "tanaka").fit_transform(windows).shape == (2, 28)
    assert "swapaxes" not in caplog.text
    edgeemg.FeatureExtractor(1000).fit(windows.swapaxes(1, 2))
    assert "swapaxes" in caplog.text
