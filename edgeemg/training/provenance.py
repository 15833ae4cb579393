"""What a model records of how it was made, and of the signal that it has learned from."""

import hashlib
import math
from dataclasses import replace
from importlib.metadata import version

import numpy as np

from edgeemg import __version__
from edgeemg.data import fingerprints
from edgeemg.data.dataset import Dataset
from edgeemg.data.levels import Levels
from edgeemg.model.model import Model

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "skl2onnx")
_MOST_FINGERPRINTS = 1 << 17  # of one data set: 1 MB, and 3.6 hours at the usual interval


def with_provenance(model: Model, dataset: Dataset) -> Model:
    """For a model that has just been trained on ``dataset``."""
    provenance = {
        "versions": {"edgeemg": __version__, **{name: version(name) for name in _LIBRARIES}},
        "data_digest": hashlib.sha256("".join(dataset.digests()).encode()).hexdigest(),
        "synthetic": dataset.synthetic,
    }
    return having_seen(replace(model, provenance=provenance), dataset)


def levels_seen(model: Model) -> Levels | None:
    """In counts. An older file has none."""
    return Levels.from_json(model.provenance.get("levels"))


def having_seen(model: Model, dataset: Dataset) -> Model:
    """With ``dataset`` added to the signal that flatters this model's scores."""
    frames = sum(len(recording.samples) for recording in dataset.recordings)
    interval = math.ceil(
        max(fingerprints.INTERVAL_S * dataset.rate_hz, frames / _MOST_FINGERPRINTS)
    )
    found = [
        fingerprints.fingerprints(model.to_counts(recording.samples, recording.unit), interval)
        for recording in dataset.recordings
    ]
    scale = model.preprocessor.counts_per
    levels = [Levels.of(r.samples, r.rate_hz, scale(r.unit)) for r in dataset.recordings]
    seen = {
        "levels": list(Levels.spanning([levels_seen(model), *levels]) or ()),
        "recording_digests": list(dict.fromkeys([*_digests(model), *dataset.digests()])),
        "fingerprints": fingerprints.to_text(np.concatenate([_fingerprints(model), *found])),
    }
    return replace(model, provenance={**model.provenance, **seen})


def recordings_seen(model: Model, dataset: Dataset) -> int:
    """How many hold signal that the model was trained or calibrated on.

    A model from before fingerprints were kept knows only whole recordings.
    """
    digests, known = set(_digests(model)), _fingerprints(model)
    return sum(
        digest in digests or fingerprints.holds_any(model.to_counts(one.samples, one.unit), known)
        for one, digest in zip(dataset.recordings, dataset.digests(), strict=True)
    )


def _digests(model: Model) -> list[str]:
    stored = model.provenance.get("recording_digests")
    return list(map(str, stored)) if isinstance(stored, list) else []


def _fingerprints(model: Model) -> fingerprints.Hashes:
    return fingerprints.from_text(model.provenance.get("fingerprints"))
