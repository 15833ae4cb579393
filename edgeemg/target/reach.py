"""Signals that reach each class of a model, and lie just either side of each of its thresholds."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from edgeemg.array_types import Floats
from edgeemg.data.units import COUNT_MAX
from edgeemg.model.model import Model
from edgeemg.model.tables.base import UNITY
from edgeemg.model.trace import FLAG_IDLE, FLAG_NOVEL, FLAG_REJECTED, NO_DECISION
from edgeemg.target.mimicry import Rehearser, as_counts, class_signals
from edgeemg.target.stimuli import Signals, frames_for, typical_signal

_Path = Callable[[float], Floats]  # from 0 to 1
_Sides = dict[str, int]  # which side of each threshold the last hop is on

_FIRST_PROBES = 9
_HALVINGS = 14
_BLENDS = 3
_TYPICAL_HOPS = 4
_MOST_TURNED_CLASSES = 6
_MOST_LASTING_HOPS = 48
_FADING_HOPS = 10

_found: WeakKeyDictionary[Model, tuple[list[Floats], Signals]] = WeakKeyDictionary()


def reaching_signals(model: Model) -> Signals:
    """Many short ones, each for a core that has seen nothing."""
    classes, others = _search(model)
    named = zip(model.labels, map(as_counts, classes), strict=True)
    return [*((f"a signal like {label!r}", counts) for label, counts in named), *others]


def every_class(model: Model) -> Signals:
    """One in place of those, for an armband, which is slow to start again."""
    classes = _search(model)[0]
    return [("each class in turn", as_counts(np.vstack(classes)))] if classes else []


def _search(model: Model) -> tuple[list[Floats], Signals]:
    if model not in _found:
        rehearse = Rehearser(model)
        classes = class_signals(model, rehearse)
        others = _straddling(model, rehearse, _paths(model, classes))
        if model.spec.adaptive and model.rest is not None:  # whose own rule is for leaving rest
            rising = _blend(classes[model.rest], _a_gesture(model, classes))
            others += _straddling(model, rehearse, [rising], ", coming from rest")
        others += _lasting(model, rehearse, classes)
        others += [*_slow_changes(model, classes), *_ended_burst(model)]
        _found[model] = classes, [*others, *_turned(model, classes)]
    return _found[model]


def _turned(model: Model, classes: list[Floats]) -> Signals:
    if not model.spec.adaptive:
        return []
    worn = np.vstack(classes[:_MOST_TURNED_CLASSES])
    turned = np.roll(worn, 1, axis=1)
    between = np.sqrt(0.5) * (worn + turned)
    failing = np.vstack([worn, worn])
    failing[len(worn) // 4 : len(worn), -1] *= 0.02
    moved = {
        "a band that turns": np.vstack([worn, turned, turned]),
        "a mirrored band between electrodes": between[:, ::-1],
        "a channel that fades and comes back": failing,
    }
    return [(name, as_counts(signal)) for name, signal in moved.items()]


def _a_gesture(model: Model, classes: list[Floats]) -> Floats:
    gestures = [signal for label, signal in enumerate(classes) if label != model.rest]
    return gestures[0] if gestures else typical_signal(model, _TYPICAL_HOPS).astype(float)


def _lasting(model: Model, rehearse: Rehearser, classes: list[Floats]) -> Signals:
    """Long enough to show when the guard lets go of a step, and loses patience with a calm."""
    if (guard := model.preprocessor.guard) is None:
        return []
    period = _a_gesture(model, classes)[: model.window_frames]
    sound = np.resize(period, (frames_for(model, _MOST_LASTING_HOPS), model.channels))
    stepped, calm = sound.copy(), sound.copy()
    stepped[model.window_frames :, 0] += 2 * (guard.widest_gap + np.ptp(period[:, 0]))
    calm[model.window_frames :, 0] = (guard.calm_low + guard.calm_high) // 2
    signals = {"a step that settles": stepped}
    if guard.calm_low <= guard.calm_high:
        signals["a calm that lasts"] = calm
    found = []
    for name, signal in signals.items():
        decisions = rehearse(as_counts(signal), "decisions")["decisions"]
        changes = np.flatnonzero(np.diff(decisions["fault"]) | np.diff(decisions["left_out"]))
        hops = changes[-1] + 3 if len(changes) else _MOST_LASTING_HOPS // 4
        found.append((name, as_counts(signal[: frames_for(model, hops)])))
    return found


def _slow_changes(model: Model, classes: list[Floats]) -> Signals:
    """The smoothing and the vote act on how one class gives way to the next."""
    if not classes or not (model.spec.adaptive or model.spec.decision.vote > 1):
        return []
    rest = model.rest or 0
    others = [label for label in range(len(classes)) if label != rest]
    visits = [rest, others[0], rest, others[-1], others[0]]
    frames = frames_for(model, _FADING_HOPS * len(visits))
    progress = np.linspace(0, len(visits) - 1, frames)[:, None]
    signal = np.zeros((frames, model.channels))
    for number, label in enumerate(visits):
        period = classes[label][: model.window_frames]
        signal += np.maximum(0, 1 - abs(progress - number)) ** 3 * np.resize(period, signal.shape)
    return [("classes that fade into each other", as_counts(signal))]


def _ended_burst(model: Model) -> Signals:
    """A normalisation shorter than the window then divides the most by the least."""
    geometry = model.preprocessor.geometry
    if not 0 < geometry.normalisation < geometry.window:
        return []
    signal = np.zeros((frames_for(model, 2), model.channels))
    burst = signal[: (geometry.window - geometry.normalisation) * geometry.decimation]
    burst[:] = np.random.default_rng(0).choice([-COUNT_MAX, COUNT_MAX], burst.shape)
    signal[model.window_frames - 1] = 1
    return [("a burst that ends", as_counts(signal))]


def _paths(model: Model, classes: list[Floats]) -> Iterator[_Path]:
    base = _a_gesture(model, classes)
    for one, other in list(pairwise(classes))[:_BLENDS]:
        yield _blend(one, other)
    first = np.arange(model.channels) == 0
    for octaves in (3, -3, 12, -16, 8 * first, -8 * first):
        yield _scaling(base, octaves)


def _blend(one: Floats, other: Floats) -> _Path:
    return lambda t: (1 - t) * one + t * other


def _scaling(signal: Floats, octaves: Any) -> _Path:
    return lambda t: signal * 2.0 ** (t * octaves)


def _sides(model: Model, rehearse: Rehearser, signal: Floats) -> _Sides:
    """A threshold that has no bearing on this signal is left out."""
    stages = rehearse(as_counts(signal), "decisions", *["outputs"] * bool(model.regression))
    last = stages["decisions"][-1]
    sides = {"the guard's limit": bool(last["fault"]), "leaving out": bool(last["left_out"])}
    if last["fault"]:
        return dict(sides)
    if model.regression:
        return sides | {"the dead band": bool(stages["outputs"][-1, 0])}
    flags = {"rejection": FLAG_REJECTED, "the onset": FLAG_IDLE, "the gate": FLAG_NOVEL}
    sides |= {name: bool(last["flags"] & flag) for name, flag in flags.items()}
    if last["label"] != NO_DECISION and model.strength.gains[last["label"]]:
        sides |= {"the least strength": last["strength"] > 0}
        sides |= {"full strength": last["strength"] == UNITY}
    if model.spec.adaptive:
        sides |= {"a gesture's start": last["label"] not in (NO_DECISION, model.rest)}
    return sides | {"a class's edge": last["raw_label"], "a decision": last["label"] == NO_DECISION}


def _straddling(
    model: Model, rehearse: Rehearser, paths: Iterable[_Path], how: str = ""
) -> Signals:
    """Two signals for each threshold that some path crosses, found by halving."""
    pairs: dict[str, list[Floats]] = {}
    for path in paths:
        seen = {t: _sides(model, rehearse, path(t)) for t in np.linspace(0, 1, _FIRST_PROBES)}
        # Closing in on one threshold can show a narrow one beside it.
        while crossing := next((one for one in _crossings(seen) if one[0] not in pairs), None):
            name, low, high = crossing
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                seen[middle] = _sides(model, rehearse, path(middle))
                same = seen[middle].get(name) == seen[low][name]
                low, high = (middle, high) if same else (low, middle)
            pairs[name] = [path(low), path(high)]
    return [
        (f"{side} side of {name}{how}", as_counts(signal))
        for name, pair in pairs.items()
        for side, signal in zip(("one", "the other"), pair, strict=True)
    ]


def _crossings(seen: dict[float, _Sides]) -> Iterator[tuple[str, float, float]]:
    for low, high in pairwise(sorted(seen)):
        for name, side in seen[low].items():
            if seen[high].get(name, side) != side:
                yield name, low, high
