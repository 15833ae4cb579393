"""A model's quick calibration, as the core takes it."""

from dataclasses import replace

from edgeemg.errors import InputError
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.model import Model, require_model
from edgeemg.model.tables.base import ClassifierTable


def classifier_in_use(model: Model) -> ClassifierTable:
    """The classifier, with the quick calibration in place of what it was trained with."""
    if model.quick is not None and isinstance(model.classifier, AdaptiveTable):
        return replace(model.classifier, donning=model.quick)
    return model.classifier


def quick_bytes(model: Model) -> bytes | None:
    """For emg_set_quick_calibration; None unless the model has a quick calibration."""
    if model.quick is None or not isinstance(model.classifier, AdaptiveTable):
        return None
    quick = model.classifier.laid_out(model.quick)
    params32 = [part.astype("<i4") for part in quick.params32(model.classifier.identity)]
    params16 = [part.astype("<i2") for part in quick.params16()]
    return b"".join(part.tobytes() for part in (*params32, *params16))


def quick_size(model: Model) -> int:
    """The bytes of any quick calibration of this model; 0 if it takes none."""
    if not isinstance(model.classifier, AdaptiveTable):
        return 0
    own = model.classifier.laid_out(model.classifier.donning)
    return sum(part.nbytes for part in own.params32(0)) + sum(
        part.nbytes for part in own.params16()
    )


def quick_calibration_bytes(model: Model) -> bytes:
    """A model's quick calibration, as ``emg_set_quick_calibration`` takes it."""
    require_model(model)
    data = quick_bytes(model)
    if data is None:
        raise InputError(
            'This model has no quick calibration. Make one with calibrate(model, data, "quick").'
        )
    return data
