"""The figures of docs/guides/everyday.md, in integers, as means over people.

python -m bench.everyday.figures [PART ...]
"""

import logging
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from itertools import product, starmap
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

import edgeemg
from bench import workloads
from bench.everyday import sets
from bench.guard import wearers
from edgeemg.core.pipeline import trace
from edgeemg.data.dataset import Dataset
from edgeemg.data.synthetic import synthetic_dataset
from edgeemg.evaluation.playing import decide_recordings, play, tally
from edgeemg.evaluation.steadiness import steadiness
from edgeemg.evaluation.tally import Shares, moving
from edgeemg.model.model import Model
from edgeemg.model.tables.base import UNITY
from edgeemg.training.windows import UNLABELLED, window_targets

Rows = Iterator[tuple[str, Any]]

_GATE = {"decision.gate": True}
_STREAM_MODELS = (("no ring", False, {}), ("ring", True, {}), ("gate", True, _GATE))
_OTHER_SETS = (
    "longterm_myo_30day",
    "kaufmann_multiday",
    "ninapro_db1",
    "ninapro_db5",
    "unibo_inail",
    "uci_basic_hand",
)
_CONFIDENCE_EDGES = (0, 0.5, 0.7, 0.9, 0.99, 1.01)


def decided(model: Model, data: Dataset) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """The decisions of the labelled windows, and their classes."""
    targets, decisions = map(np.concatenate, zip(*play(model, data), strict=True))
    return decisions[targets != UNLABELLED], targets[targets != UNLABELLED]


def shares(model: Model, data: Dataset) -> Shares:
    return tally(model, data).shares()


def outputs(caption: str, people: Iterable[Shares]) -> Rows:
    columns = dict(zip(Shares._fields, np.transpose(list(people)), strict=True))
    for name in ("outputs_right", "outputs_wrong", "outputs_still", "accuracy"):
        yield f"{caption}: {name}", 100 * columns[name]


def preset_outputs(caption: str, preset: str, splits: Iterable[sets.Split]) -> Rows:
    return outputs(caption, [shares(edgeemg.train(train, preset), test) for train, test in splits])


def same_day() -> Rows:
    yield from preset_outputs("3DC, `default`", "default", sets.three_dc(False))
    for ring in (False, True):
        trials = [(edgeemg.train(train, "everyday"), test) for train, test in sets.three_dc(ring)]
        results = [edgeemg.evaluate(*trial) for trial in trials]
        yield from outputs(f"3DC, ring {ring}", starmap(shares, trials))
        yield "  in floats", [100 * one.float_accuracy for one in results]
        yield "  agreement", [100 * one.agreement for one in results]
        runs = [decided(*trial) for trial in trials]
        yield "  hops with a channel left out", [100 * np.mean(d["left_out"] > 0) for d, _ in runs]
        if not ring:
            yield "  each window on its own", [_unfiltered(*trial) for trial in trials]
        yield from _confidence(runs)


def _unfiltered(model: Model, data: Dataset) -> float:
    """The accuracy of the scores, before the forward filter."""
    right = [
        trace(model, model.to_counts(one.samples))["scores"].argmax(axis=1)
        == window_targets(model.preprocessor.geometry, one, model.labels)
        for one in data.recordings
    ]
    return float(100 * np.concatenate(right).mean())


def _confidence(runs: list[tuple[NDArray[Any], NDArray[np.int64]]]) -> Rows:
    decisions, targets = map(np.concatenate, zip(*runs, strict=True))
    stated, right = decisions["confidence"] / UNITY, decisions["raw_label"] == targets
    bins = np.digitize(stated, _CONFIDENCE_EDGES)
    for rows in (bins == number for number in np.unique(bins)):
        name = f"  right, of the {rows.mean():.0%} of hops that state {stated[rows].mean():.1%}"
        yield name, 100 * right[rows].mean()


def dead_channel() -> Rows:
    for preset, ring in (("default", False), ("everyday", False), ("everyday", True)):
        people = []
        for train, test in sets.three_dc(ring):
            model, live = edgeemg.train(train, preset), 1 - np.eye(train.channels)
            dead = (sets.changed(test, samples=lambda x, keep=keep: x * keep) for keep in live)
            people.append(reduce(add, (tally(model, one) for one in dead)).shares())
        yield from outputs(f"3DC, each channel dead, `{preset}`, ring {ring}", people)


def turned() -> Rows:
    yield from preset_outputs("electrode_shift, `default`", "default", sets.electrode_shift())
    trials = [(edgeemg.train(train, "everyday"), test) for train, test in sets.electrode_shift()]
    yield from outputs("electrode_shift, each trial a donning", starmap(shares, trials))
    joined = [
        (model, sets.changed(test, tags=lambda tags: {"trial": tags["session"]}))
        for model, test in trials
    ]
    yield from outputs("  the four trials one donning", starmap(shares, joined))
    mirrored = [(m, sets.changed(test, samples=lambda x: x[:, ::-1])) for m, test in joined]
    yield from outputs("  and mirrored", starmap(shares, mirrored))
    yield "  hops that say so", [100 * decided(*one)[0]["mirrored"].mean() for one in mirrored]


def turned_rest() -> Rows:
    """Held-out rest on a band that has just been put on turned or mirrored."""
    for name, splits in (("3DC", sets.three_dc(True)), ("electrode_shift", sets.electrode_shift())):
        shares = []
        for train, test in splits:
            model = edgeemg.train(train, "everyday")
            rest = model.summary()["rest"]
            outputs = [
                decision.label
                for x in (one.samples for one in test.select({"label": rest}).recordings)
                for moved in (np.roll(x, 1, axis=1), np.roll(x, -2, axis=1), x[:, ::-1])
                for decision in edgeemg.predict(model, moved)
            ]
            shares.append(100 * np.mean([label not in (None, rest) for label in outputs]))
        yield f"{name}, hops of rest that move on a turned band", shares


def second_donning() -> Rows:
    people: dict[str, list[Shares]] = defaultdict(list)
    for first, calibration, second in sets.myo_donnings():
        people["`default`"].append(shares(edgeemg.train(first), second))
        for name, settings in (("`everyday`", {}), ("gated", _GATE)):
            model = edgeemg.train(first, "everyday", **settings)
            people[name].append(shares(model, second))
            today = edgeemg.calibrate(model, calibration, "quick").model
            people[f"{name}, calibrated"].append(shares(today, second))
    for name, own in people.items():
        yield from outputs(f"myo_readings' second donning, {name}", own)


def streams() -> Rows:
    for (name, ring, settings), donning in product(_STREAM_MODELS, "12"):
        scores, runs = [], []
        for train, test, fidget in sets.myo_halves(donning, ring):
            model = edgeemg.train(train, "everyday", **settings)
            held, idle = (_steadiness(model, data) for data in (test, fidget))
            wrong, delay = held.wrong_runs_per_contraction, held.onset_delay_ms
            scores.append([100 * held.hold, wrong, delay, idle.activations_per_minute])
            runs.append(decided(model, test))
        measures = (
            "hold",
            "wrong runs a contraction",
            "delay in ms",
            "fidget activations a minute",
        )
        for measure, column in zip(measures, np.array(scores, float).T, strict=True):
            yield f"myo_readings' donning {donning}, {name}: {measure}", column
        yield from _confidence(runs) if name == "ring" else ()


def _steadiness(model: Model, data: Dataset) -> Any:
    pairs = zip(data.recordings, decide_recordings(model, data), strict=True)
    return steadiness(model, [(one.spans, decisions["label"]) for one, decisions in pairs])


def _moves(model: Model, data: Dataset) -> float:
    return float(
        100 * moving(np.concatenate(decide_recordings(model, data))["label"], model.rest).mean()
    )


def gate() -> Rows:
    """Rest and six gestures are taught, and the other four are not."""
    rng = np.random.default_rng(0)
    for name, ring, settings in (
        ("no gate", False, {}),
        ("gate", False, _GATE),
        ("ring", True, _GATE),
    ):
        for taught in ("label=0-6", "label=0,5-10"):
            scores = []
            for train, test in sets.three_dc(ring):
                model = edgeemg.train(train.select(taught), "everyday", **settings)
                untaught, known = test.split(taught)
                off = sets.changed(
                    known.select("label=0"), samples=lambda x: rng.normal(0, 1, x.shape)
                )
                scores.append(
                    [
                        _moves(model, untaught),
                        100 * shares(model, known).outputs_right,
                        _moves(model, off),
                    ]
                )
            measures = ("untaught hops that move", "right outputs", "band-off hops that move")
            for measure, column in zip(measures, np.transpose(scores), strict=True):
                yield f"3DC, {taught}, {name}: {measure}", column


def effort() -> Rows:
    for preset, ring in (
        ("default", False),
        ("robust", False),
        ("everyday", False),
        ("everyday", True),
    ):
        for percent in (20, 80):
            name = f"contraction_intensity at {percent}%, `{preset}`, ring {ring}"
            yield from preset_outputs(name, preset, sets.efforts(percent, ring))


def other_sets() -> Rows:
    """Split as in the guard's benchmark. The gate is taught two thirds of the classes."""
    for name in _OTHER_SETS:
        scores = []
        for train, test in wearers.splits(name):
            taught = {"label": train.labels[: 2 * len(train.labels) // 3]}
            gated = edgeemg.train(train.select(taught), "everyday", **_GATE)
            presets = [
                100 * shares(edgeemg.train(train, one), test).balanced_outputs_right
                for one in ("default", "everyday")
            ]
            scores.append([*presets, _moves(gated, test.split(taught)[0])])
        measures = (
            "`default`, right, balanced",
            "`everyday`, right, balanced",
            "untaught hops that move",
        )
        for measure, column in zip(measures, np.transpose(scores), strict=True):
            yield f"{name}, {measure}", column


def cost() -> Rows:
    data, signal = synthetic_dataset(ring=True), workloads.troubled_band()
    for name, settings, target, compiler in (
        ("ring", {}, "cortex-m4", "zig"),
        ("ring", {}, "cortex-m4", "gcc"),
        ("ring", {}, "cortex-m0plus", "zig"),
        ("ring and gate", _GATE, "cortex-m4", "zig"),
        ("no ring", {"classifier.ring": False}, "cortex-m4", "zig"),
    ):
        model = edgeemg.train(data, "everyday", **settings)
        result = edgeemg.profile(model, signal, target, compiler=compiler)
        for measure in ("instructions_per_hop", "ram_bytes", "flash_bytes"):
            yield f"{name}, {target}, {compiler}: {measure}", getattr(result, measure)


PARTS: dict[str, Callable[[], Rows]] = {
    part.__name__: part
    for part in (
        same_day,
        dead_channel,
        turned,
        turned_rest,
        second_donning,
        streams,
        gate,
        effort,
        other_sets,
        cost,
    )
}


def main(names: list[str]) -> None:
    logging.getLogger("edgeemg").setLevel(logging.ERROR)
    for name in names:
        for caption, values in PARTS[name]():
            each = " ".join(f"{value:.3g}" for value in values) if np.ndim(values) else ""
            print(f"{caption:72} {np.mean(values):7.2f}   {each}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
