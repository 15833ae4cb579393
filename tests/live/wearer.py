"""Record, train and monitor from one source, as a user would."""

import json

import numpy as np

from edgeemg import load_model, predict
from edgeemg.cli.printing.prompts import Prompter
from tests.support import cli

QUICK = ("--reps", 2, "--hold", 0.4, "--countdown", 0, "--reaction", 0.2)


class Wearer:
    """Synthetic: a fist is ten times as loud as rest on the first of two channels."""

    def __init__(self, monkeypatch=None):
        self.gesture = None  # with none, it changes every 400 frames
        if monkeypatch:
            tell = Prompter.__call__

            def overhear(prompter, prompt):
                self.gesture = prompt.label if prompt.phase == "hold" else None
                tell(prompter, prompt)

            monkeypatch.setattr(Prompter, "__call__", overhear)

    def __call__(self, first, count):
        numbers = np.arange(first, first + count)
        fist = numbers // 400 % 2 == 1 if self.gesture is None else self.gesture == "fist"
        noise = np.random.default_rng(first).normal(0, 20, (count, 2))
        noise[:, 0] *= np.where(fist, 10, 1)
        return np.rint(2048 + noise).astype(int)


def lines(outcome):
    return [json.loads(line) for line in outcome.out.splitlines()]


def record_and_train(folder, *source):
    recorded = cli("record", *source, "-o", folder / "mine", "--gestures", "rest,fist", *QUICK)
    assert recorded.status == 0, recorded.err
    trained = cli("train", folder / "mine", "-o", folder / "mine.emg", "--config", "hudgins")
    assert trained.status == 0, trained.err
    return folder / "mine.emg"


def assert_equal_to_predict(found, model_path, samples, unit=None):
    """On a stalled machine a source may rightly see a gap, so each run is compared on its own."""
    model = load_model(model_path)
    compared, start, lost = [], 0, 0
    runs = {}
    for line in found:
        if line["fault"] == "gap" and line["overruns"] != lost:
            start, lost = line["counter"] - line["overruns"], line["overruns"]
        elif line["fault"] is None:
            runs.setdefault(start, []).append(line | {"frame": line["counter"] - lost - start})
    for start, run in runs.items():
        expected = [
            (one.frame, one.label, round(one.confidence, 4), round(one.strength, 4))
            for one in predict(model, samples[start : start + run[-1]["frame"]], unit)
            if one.fault is None
        ]
        keys = ("frame", "label", "confidence", "strength")
        assert [tuple(line[key] for key in keys) for line in run] == expected
        compared += [line["label"] for line in run]
    assert len(compared) >= 5
    return compared
