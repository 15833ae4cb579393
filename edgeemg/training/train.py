"""From labelled recordings to a model."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeemg import limits
from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.data.hum import find_hum
from edgeemg.data.people import warn_of_pooling
from edgeemg.data.quality import warn_of_data
from edgeemg.errors import InputError
from edgeemg.feedback import log
from edgeemg.model.classifiers.adaptive.design import Design
from edgeemg.model.intake import check_lengths, require_dataset
from edgeemg.model.model import Model
from edgeemg.model.tables.preprocessor import Preprocessor
from edgeemg.model.tables.scaling import Scaler
from edgeemg.spec.base import SpecError
from edgeemg.spec.config import Config, ConfigLike, as_config
from edgeemg.spec.features import COUNTS
from edgeemg.spec.fitting import Signal
from edgeemg.spec.geometry import geometry_of
from edgeemg.spec.pipeline import Spec
from edgeemg.text import listing
from edgeemg.training import scaling
from edgeemg.training.classifiers import Examples, fit_classifier, spec_of
from edgeemg.training.classifiers.adaptive.fit import fit_adaptive
from edgeemg.training.preprocessor import FittedPreprocessor, fit_preprocessor
from edgeemg.training.provenance import with_provenance
from edgeemg.training.regression.fit import fit_outputs, training_targets
from edgeemg.training.regression.regressors import is_regressor, regressor_spec
from edgeemg.training.windows import Windows, labelled_windows


def train(data: Dataset, config: ConfigLike = "default", **settings: Any) -> Model:
    """Fit a model to all of ``data``.

    ``config`` is a preset's name, a TOML file, or a mapping shaped like one. ``settings`` are the
    command line's: ``classifier``, ``features``, ``normalize``, ``window_ms``, ``step_ms``, ...
    ``classifier`` may also be a configured scikit-learn estimator, of which a copy is fitted.
    """
    require_dataset(data)
    warn_of_data(data)
    warn_of_pooling(data)
    return train_part(data, config, **settings)


def train_part(data: Dataset, config: ConfigLike, **settings: Any) -> Model:
    """As ``train``, for a part of data whose faults have been reported."""
    own = settings.get("classifier")
    estimator = own if hasattr(own, "fit") else None
    if estimator is not None:
        describe = regressor_spec if is_regressor(estimator) else spec_of
        settings["classifier"] = describe(estimator).model_dump()
        if is_regressor(estimator) != bool(data.value_names):
            raise InputError(
                f"A {type(estimator).__name__} does not suit this data. Continuous outputs "
                "(value_column or values) take a regressor, and classes take a classifier."
            )
    asked = as_config(config).with_settings(settings)
    try:
        return fit_model(data, resolve(asked, data), estimator)
    except SpecError as error:
        raise asked.refusal(str(error)) from error


def resolve(config: Config, dataset: Dataset) -> Spec:
    require_dataset(dataset)
    signal = Signal(
        dataset.rate_hz,
        dataset.channels,
        dataset.envelope,
        ring=dataset.ring,
        find_hum=partial(find_hum, dataset),
        continuous=bool(dataset.value_names),
    )
    return config.resolve(signal)


def fit_model(dataset: Dataset, spec: Spec, estimator: Any = None, trial: bool = False) -> Model:
    """Raises SpecError when the spec cannot be built for this data.

    A ``trial`` model only decides in integers: it has no float form and no provenance.
    """
    labels = () if spec.regression else class_labels(dataset)
    check_lengths(geometry_of(spec, dataset.rate_hz), dataset)
    fitted = fit_preprocessor(spec, dataset)
    if spec.regression:
        model = _fit_regression(fitted.preprocessor, dataset, estimator, trial)
    else:
        scaler, windows = scaled_windows(fitted, dataset, labels)
        model = fit_on_windows(fitted.preprocessor, labels, scaler, windows, estimator, trial)
    return model if trial else with_provenance(model, dataset)


def _fit_regression(
    preprocessor: Preprocessor, dataset: Dataset, estimator: Any, trial: bool
) -> Model:
    targets = training_targets(preprocessor, dataset, _source(dataset))
    if preprocessor.spec.normalize.kind != "none":
        log.warning(
            "Normalisation divides out the signal's level, which is what tells a force. If the "
            "outputs follow effort, try --normalize none."
        )
    extractor = Extractor(preprocessor)
    features = [extractor(r.samples, r.unit).values for r in dataset.recordings]
    scaler = scaling.fit_scaler(np.concatenate(features))
    _warn_of_constants(preprocessor, scaler, dataset)
    return fit_outputs(preprocessor, scaler, dataset, targets, estimator, trial)


def scaled_windows(
    fitted: FittedPreprocessor, dataset: Dataset, labels: tuple[str, ...]
) -> tuple[Scaler, Windows]:
    """A scaler fitted to the data, and the core's inputs under it."""
    preprocessor = fitted.preprocessor
    if preprocessor.spec.takes_samples:
        scaler = scaling.sample_scaler(fitted.mean, fitted.rms)
    else:
        features = labelled_windows(preprocessor, dataset, labels)
        _check_every_class(labels, features.targets, dataset)
        moves = (
            Design.of(preprocessor).symmetries(range(preprocessor.input_count))
            if preprocessor.spec.adaptive
            else ()
        )
        scaler = scaling.fit_scaler(features.values, moves)
        _warn_of_constants(preprocessor, scaler, dataset)
    windows = labelled_windows(preprocessor, dataset, labels, scaler)
    _check_every_class(labels, windows.targets, dataset)
    return scaler, windows


def fit_on_windows(
    preprocessor: Preprocessor,
    labels: tuple[str, ...],
    scaler: Scaler,
    windows: Windows,
    estimator: Any = None,
    trial: bool = False,
) -> Model:
    """The classifier and what follows it, from windows whose values are inputs."""
    spec = preprocessor.spec
    rest = scaling.find_rest(spec, labels, windows)
    strength = scaling.fit_strength(windows, len(labels), rest)
    windows = windows.take(rows_to_learn(spec, windows, rest))
    examples = Examples(
        windows.values,
        windows.targets,
        windows.groups,
        len(labels),
        preprocessor.channels,
        preprocessor.geometry.step,
    )
    if spec.adaptive:
        fitted = fit_adaptive(preprocessor, scaler, rest, examples)
    else:
        fitted = fit_classifier(spec.classifier, examples, spec.seed, estimator)
    stored = None if spec.takes_samples else scaling.store_features(windows.values, windows)
    graph = b"" if trial else fitted.to_onnx()
    return Model(
        preprocessor, labels, rest, scaler, fitted.table, strength, graph, training_features=stored
    )


def rows_to_learn(spec: Spec, windows: Windows, rest: int | None) -> NDArray[np.bool_]:
    """Leaves out a gesture's windows from before its onset, and surplus rest."""
    targets = windows.targets
    never_active = np.bincount(targets, ~windows.idle) == 0
    kept = ~windows.idle | (targets == rest) | never_active[targets]
    if spec.balance_rest and rest is not None:
        resting = np.flatnonzero(targets == rest)
        wanted = np.bincount(targets[kept & (targets != rest)]).max()
        kept[np.random.default_rng(spec.seed).permutation(resting)[wanted:]] = False
    return kept


def _source(dataset: Dataset) -> str:
    first = dataset.recordings[0].source or "The data"
    others = len({recording.source for recording in dataset.recordings}) - 1
    return f"{first} and {others} more" if others else first


def class_labels(dataset: Dataset) -> tuple[str, ...]:
    labels = dataset.labels
    if len(labels) < 2:
        found = f"is only the class {labels[0]}" if labels else "are no labels"
        raise InputError(
            f"{_source(dataset)}: there {found}, and a classifier needs two classes or more. "
            "Add recordings of another gesture, or say where the labels are with --label-column "
            "or with {label} in --pattern. For a force or angles, name them with --value-column."
        )
    if len(labels) > limits.MAX_CLASSES:
        raise InputError(
            f"{_source(dataset)}: there are {len(labels)} classes, and the limit is "
            f"{limits.MAX_CLASSES}. Check --label-column or --pattern."
        )
    return labels


def _check_every_class(
    labels: tuple[str, ...], targets: NDArray[np.int64], dataset: Dataset
) -> None:
    counts = np.bincount(targets, minlength=len(labels))
    scarce = [label for label, count in zip(labels, counts, strict=True) if count < 2]
    if scarce:
        raise InputError(
            f"{_source(dataset)}: fewer than two windows are labelled {listing(scarce)}. Record "
            "longer, shorten --window-ms, or leave that class out with --where."
        )


def _warn_of_constants(preprocessor: Preprocessor, scaler: Scaler, dataset: Dataset) -> None:
    if not scaler.gains.any():
        raise InputError(
            f"{_source(dataset)}: no feature varies from window to window. Check that the "
            "channels hold signal (edgeemg inspect), and the unit and thresholds."
        )
    own = scaler.gains[: preprocessor.input_count - preprocessor.pairs]
    for index, column in enumerate(preprocessor.columns):
        if column.kind in COUNTS and not own[index :: len(preprocessor.columns)].any():
            log.warning(
                "%s is the same in every training window, so it tells nothing. Check "
                "thresholds.%s and its unit, or leave the feature out.",
                column.name,
                column.kind,
            )
