"""The mean time from the start of a contraction to its output, in its parts."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.definitions.filters import design, from_rest
from edgeemg.model.classifiers.adaptive.fault_counter import Screened
from edgeemg.model.classifiers.adaptive.table import AdaptiveTable
from edgeemg.model.model import Model
from edgeemg.model.trace import FLAG_REJECTED
from edgeemg.reference.adaptive.classify import classify
from edgeemg.spec.weighting import weights
from edgeemg.target.costs import Profile

SINC3_FRAMES = 1.5  # the group delay of an ADS129x's decimation filter
FIRMWARE_FRAMES = SINC3_FRAMES + 1  # our firmware takes a frame when the next one is ready

_IMPULSE_SECONDS = 4.0
_SETTLING_HOPS, _STEP_HOPS = 10, 40
_MOST_GESTURES = 12


def with_response(costs: Profile, model: Model, converter_frames: float) -> Profile:
    """The output is taken to change when the new gesture has half of the window's weight."""
    geometry = model.preprocessor.geometry
    step_ms = 1000 * geometry.step / geometry.rate_hz
    parts = {
        "converter": 1000 * converter_frames / model.rate_hz,
        "filters": 1000 * _filter_seconds(model),
        "window": 1000 * _window_samples(model) / geometry.rate_hz,
        "step": step_ms / 2,  # a contraction starts anywhere between two hops
        "computing": costs.latency_ms,
        "decision": step_ms
        * (math.ceil(model.spec.decision.vote / 2) - 1 + _smoothing_hops(model)),
    }
    return replace(
        costs, response_parts_ms={name: round(float(ms), 2) for name, ms in parts.items()}
    )


def _filter_seconds(model: Model) -> float:
    """The centre of the impulse response: of its energy, unless it smooths an envelope."""
    rate_hz, delay, envelope = model.rate_hz, 0.0, model.preprocessor.envelope
    response = _impulse(rate_hz)
    for operation in (*design(model.spec.filters, rate_hz), 1):
        if isinstance(operation, np.ndarray):
            response = from_rest(operation, response)
            continue
        mass = response[:, 0] if envelope and response.sum() > 0.5 else response[:, 0] ** 2
        delay += float(np.arange(len(mass)) @ mass / mass.sum()) / rate_hz
        if isinstance(operation, int):
            rate_hz /= operation
        else:
            envelope = True
        response = _impulse(rate_hz)
    return delay


def _impulse(rate_hz: float) -> Floats:
    return np.eye(math.ceil(_IMPULSE_SECONDS * rate_hz), 1)


def _window_samples(model: Model) -> int:
    """The newest samples that hold half of the weight."""
    geometry = model.preprocessor.geometry
    weight = np.zeros(geometry.window)
    for start in geometry.part_starts:
        weight[start : start + geometry.part] += weights(
            model.spec.window.weighting, geometry.part
        ).sum(axis=0)
    gathered = np.cumsum(weight[::-1])
    return 1 + int(np.searchsorted(gathered, gathered[-1] / 2))


def _smoothing_hops(model: Model) -> float:
    """How long the adaptive classifier waits: its training windows are played, rest first."""
    table, stored = model.classifier, model.training_features
    if not isinstance(table, AdaptiveTable) or stored is None:
        return 0

    def middle(label: int, hops: int) -> NDArray[np.int16]:
        own = stored.targets == label
        own &= stored.repetitions == stored.repetitions[own].min(initial=np.iinfo(np.int32).max)
        rows = stored.inputs[own]
        return np.resize(rows[len(rows) // 2 :], (hops, model.input_count))

    first = model.rest or 0
    gestures = [label for label in range(len(model.labels)) if label != first][:_MOST_GESTURES]
    waits = []
    for label in gestures:
        inputs = np.vstack([middle(first, _SETTLING_HOPS), middle(label, _STEP_HOPS)])
        none = np.zeros(len(inputs), np.int64)
        sound = Screened.of(none, none, 0, np.zeros((len(inputs), model.channels), np.uint8))
        verdicts = classify(model, table, inputs, none, sound)
        right = (verdicts.labels == label) & (verdicts.reported["flags"] & FLAG_REJECTED == 0)
        waits.append(np.append(right[_SETTLING_HOPS:], True).argmax())
    return float(np.median(waits))
