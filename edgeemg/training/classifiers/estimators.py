"""From specs to scikit-learn estimators and back, and their fitting.

A family is a module of this package with ``ESTIMATORS`` (the types it takes), ``make(spec)``,
``options(estimator)`` (the spec's fields; it refuses what the core cannot run) and
``fit(estimator, examples)``.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from pydantic import TypeAdapter, ValidationError

from edgeemg.errors import InputError
from edgeemg.feedback import log, progress
from edgeemg.model.tables.base import TableError
from edgeemg.spec.classifiers import ClassifierSpec
from edgeemg.training.classifiers.base import Examples, Fitted, unsupported

FAMILIES = {
    "lda": "lda",
    "logistic": "logistic",
    "linear-svm": "svm",
    "rbf-svm": "svm",
    "knn": "knn",
    "tree": "forest",
    "forest": "forest",
    "mlp": "mlp",
}


def _module(name: str) -> ModuleType:
    """Imported on demand, since scikit-learn is slow to load."""
    return import_module(f"{__package__}.{name}")


def family_of(estimator: Any) -> ModuleType:
    """Subclasses do not count: they may predict differently."""
    known: list[str] = []
    for family in map(_module, dict.fromkeys(FAMILIES.values())):
        if type(estimator) in family.ESTIMATORS:
            return family
        known += [kind.__name__ for kind in family.ESTIMATORS]
    raise InputError(
        f"The estimator is a {type(estimator).__name__}, which cannot run on the device. Pass an "
        f"instance of one of these, without a scaler (one is built in): {', '.join(known)}."
    )


def seeded(estimator: Any, seed: int) -> Any:
    unset = [
        name
        for name, value in estimator.get_params().items()
        if name.endswith("random_state") and value is None
    ]
    return estimator.set_params(**dict.fromkeys(unset, seed % 2**32))


def make_estimator(spec: ClassifierSpec, seed: int = 0) -> Any:
    """The unfitted scikit-learn estimator that ``spec`` stands for."""
    if spec.kind not in FAMILIES:
        raise InputError(
            f"This needs a scikit-learn classifier, and {spec.kind} is not one. "
            f"Choose one of: {', '.join(FAMILIES)}."
        )
    return seeded(_module(FAMILIES[spec.kind]).make(spec), seed)


def spec_of(estimator: Any) -> ClassifierSpec:
    """The nearest spec to a user's own estimator; refuses one that the core cannot run."""
    family = family_of(estimator)
    for name, value in estimator.get_params().items():
        if name.endswith("class_weight") and isinstance(value, dict | list):
            raise unsupported(estimator, "class weights by label", "class_weight='balanced'")
    try:
        return TypeAdapter(ClassifierSpec).validate_python(family.options(estimator))
    except ValidationError as error:
        fault = error.errors()[-1]
        setting = f"{fault['loc'][1]} = {fault['input']!r} ({fault['msg'].lower()})"
        raise unsupported(estimator, setting, "a value in that range") from error


@contextmanager
def _plain_warnings(name: str) -> Iterator[None]:
    """Keeps the one warning that a user can act on; the rest are about degenerate inputs."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    if any(issubclass(warning.category, ConvergenceWarning) for warning in caught):
        log.warning("%s stopped at its iteration limit, before it had converged.", name)


def fit_estimator(estimator: Any, examples: Examples, seed: int) -> Fitted:
    from sklearn.base import clone

    spec_of(estimator)
    family, name = family_of(estimator), type(estimator).__name__
    try:
        with _plain_warnings(name), progress(f"Fitting {name}", None):
            fitted: Fitted = family.fit(seeded(clone(estimator), seed), examples)
        fitted.table.validate(examples.inputs.shape[1], examples.class_count)
    except InputError:
        raise
    except TableError as error:
        raise InputError(
            f"The fitted {name} is too large for the core: {error}. "
            "Make it smaller, or choose another classifier."
        ) from error
    except (ValueError, NotImplementedError) as error:
        raise InputError(
            f"{name} cannot be fitted to these {len(examples.targets)} windows: "
            f"{' '.join(str(error).split()).rstrip('.')}. Record more data or change its options."
        ) from error
    return fitted
