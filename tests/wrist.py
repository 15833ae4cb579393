"""What a device would do with a model, counted from `predict` and not by `evaluation`."""

from collections import Counter
from dataclasses import replace

import edgeemg


def on_the_wrist(model, data):
    """Shares of outputs that are right, another gesture and no movement. One label a recording."""
    rest, kinds = model.summary()["rest"], Counter()
    for recording in data.recordings:
        (span,) = recording.spans
        for decision in edgeemg.predict(model, recording.samples, recording.unit):
            still = decision.label in (None, rest)
            kinds["right" if decision.label == span.label else "still" if still else "wrong"] += 1
    return tuple(kinds[kind] / kinds.total() for kind in ("right", "wrong", "still"))


def reported(result, when=""):
    """The same three from a result or its JSON."""
    fields = result if isinstance(result, dict) else vars(result)
    return tuple(fields[f"outputs_{kind}{when}"] for kind in ("right", "wrong", "still"))


def changed(data, change):
    return edgeemg.Dataset([replace(r, samples=change(r.samples)) for r in data.recordings])
