from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import edgeemg
from edgeemg.live.scale_watch import ScaleWatch
from tests.arduino.rig import readings_dataset


@cache
def trained(times, less, envelope):
    data = readings_dataset(envelope=envelope)
    recordings = (replace(r, samples=times * (r.samples - less)) for r in data.recordings)
    return edgeemg.train(edgeemg.Dataset(tuple(recordings)), "hudgins")


def watch(model, times, less=0, envelope=False):
    watcher = ScaleWatch(SimpleNamespace(name="P", unit=None, rate_hz=1000, channels=2), model)
    later = np.vstack([r.samples for r in readings_dataset(seed=1, envelope=envelope).recordings])
    for samples in np.array_split(times * (later - less), len(later) // 100):
        watcher.take(samples)


@pytest.mark.parametrize(("less", "envelope"), [(0, False), (512, False), (0, True)])
@pytest.mark.parametrize(("then", "now"), [(1, 1), (1, 1.1), (1, 4), (4, 1)])
def test_ten_bits_are_told_from_twelve(caplog, then, now, less, envelope):
    watch(trained(then, less, envelope), now, less, envelope)
    assert caplog.text.count("baseline or scale of P is not the training's") == (4 in (then, now))


def test_an_older_model_goes_by_its_guard(caplog):
    model = edgeemg.train(readings_dataset(), {"decision": {"guard": True}})
    watch(replace(model, provenance={"levels": ["damaged"]}), 1)
    assert "baseline" not in caplog.text
    watch(replace(model, provenance={}), 4)
    assert "its baseline is 204" in caplog.text
