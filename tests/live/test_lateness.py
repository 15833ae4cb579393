"""The clocks here are made up, so that nothing depends on this computer keeping up."""

import json
import math
import os
import sys
from itertools import islice, pairwise
from types import SimpleNamespace

import pytest

import edgeemg
from edgeemg.armband.status import Status
from edgeemg.cli.printing import pipe
from edgeemg.live.lateness import only_current
from edgeemg.live.monitor import statuses
from tests import models
from tests.armband.scripted import ScriptedArmband
from tests.live.timed import TimedSource

HOP = 0.05


def followed(arrival, work=lambda now: 0.0, seconds=12):
    """Each status given, with the time. `arrival(t)` is when the decision made at t gets here."""
    source = SimpleNamespace(now=0.0)
    source.clock = lambda: source.now

    def decisions():
        for hop in range(1, round(seconds / HOP) + 1):
            arrived = arrival(hop * HOP)
            source.now, source.arrived = max(source.now, arrived) + 0.001, (arrived, arrived)
            yield Status(time_s=hop * HOP, label="fist")

    given = []
    for status in only_current(decisions(), source):
        given.append((source.now, status))
        source.now += work(source.now)
    return given


@pytest.mark.parametrize(
    "arrival",
    [
        lambda t: t,
        lambda t: 1.02 * t,
        lambda t: 0.98 * t,
        lambda t: math.ceil(t / 0.25) * 0.25,
        lambda t: 4 * t,  # an emulator on a busy computer
    ],
)
def test_a_quick_reader_gets_every_decision(arrival):
    given = [status for _, status in followed(arrival, lambda now: 0.2 * (5 < now < 5.06))]
    assert [(one.label, one.skipped) for one in given] == [("fist", 0)] * 240


@pytest.mark.parametrize(
    "arrival",
    [
        lambda t: max(t, 6.0) if t > 3 else t,
        lambda t: max(t, 5 + (t - 3) / 2) if t > 3 else t,  # it catches up at twice the pace
    ],
)
def test_what_a_stalled_link_held_is_withdrawn(arrival):
    given = followed(arrival)
    assert max(now - status.time_s for now, status in given if status.label) < 0.41
    assert next(status.fault for now, status in given if now > 3.1) == "late"
    assert given[-1][1].label == "fist"
    assert sum(bool(status.label) for _, status in given) + given[-1][1].skipped == 240


@pytest.mark.parametrize("arrival", [lambda t: t + 2 * (t > 3), lambda t: 12 * t])
def test_a_source_that_paused_or_crawls_is_soon_followed_again(arrival):
    last = followed(arrival)[-1][1]
    assert last.label == "fist"
    assert 0 < last.skipped <= 12


@pytest.mark.parametrize("burst", [0.25, 0.5])
def test_a_slow_reader_is_not_starved_by_bursts(burst):
    given = followed(lambda t: math.ceil(t / burst) * burst, lambda now: 0.1)
    ages = [now - status.time_s for now, status in given if status.label]
    assert len(ages) >= 12 / burst
    assert max(ages) < 0.6


def test_signal_from_before_watching_began_is_left_out():
    source = TimedSource(1000, 1000, models.counts(models.model(channels=2), 9000))
    source.now += 2
    found = statuses(source, models.model(channels=2))
    first = next(status for status in found if status.fault is None)
    assert source.now - first.counter / 1000 < 0.41
    assert (first.time_s < 0.2, first.skipped) == (True, 0)


@pytest.mark.parametrize("opening", [0.2, 0.4, 0.6])
def test_a_slow_start_is_not_blamed_on_a_quick_loop(caplog, opening):
    model = models.model(channels=2)
    source = TimedSource(1000, 1000, models.counts(model, 9000))
    source.now += opening
    decided, found = [], statuses(source, model)
    assert next(found).fault == "warming_up"
    for status in islice(found, 30):
        if status.fault is None:
            decided.append(status.counter)
            assert source.now - status.counter / 1000 <= 0.41
            assert (status.time_s, status.skipped) == (status.counter / 1000, 0)
    assert {after - before for before, after in pairwise(decided)} == {model.step_frames}
    assert "Late" not in caplog.text


@pytest.mark.parametrize("work", [0.1, 3.0, 20.0])
@pytest.mark.parametrize("here", [False, True])
def test_a_slow_loop_gets_only_current_gestures_from_an_armband(monkeypatch, work, here):
    armband, model = ScriptedArmband(), models.model(channels=2)
    counts = models.counts(model, 3000)
    armband.signal = lambda counters: counts[counters % 3000]
    monkeypatch.setattr("edgeemg.armband.link.connect", lambda port, baud, **_: armband.link())
    ages = []
    for status in edgeemg.monitor(model if here else None, "bench"):
        if status.fault is None:
            ages.append((armband.counter - status.counter) / 1000)
            for _ in range(round(work / 0.02)):
                armband.tick()
        if armband.ticks > 400 and len(ages) > 2:
            break
    assert max(ages) <= 0.4
    assert len(ages) > 0.8 * 8 / work
    assert status.skipped > 0


@pytest.mark.parametrize("work", [0.0, 0.1, 3.0, 20.0])
def test_a_slow_loop_gets_only_current_gestures_from_a_free_running_source(work):
    model = models.model(channels=2)
    counts = models.counts(model, 70_000)
    source, decided, ages = TimedSource(1000, 1000, counts), [], []
    for status in statuses(source, model):
        if status.fault is None:
            decided.append(status)
            ages.append(source.now - status.counter / 1000)
            source.now += work
        if source.now > 8 and len(ages) > 2:
            break
    assert max(ages) <= 0.4
    if work < 5:  # past that, signal is dropped and the core starts afresh
        expected = {one.frame: one.label for one in edgeemg.predict(model, counts[:12_000])}
        assert all(expected[one.counter] == one.label for one in decided)
        assert list(expected)[len(decided) + status.skipped - 1] == status.counter
    assert bool(status.skipped or status.overruns) == bool(work)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux is known to tell what is unread")
def test_lines_never_pile_up_in_a_pipe(monkeypatch):
    monkeypatch.setattr(pipe, "_PATIENCE_SECONDS", 0.01)
    reading, writing = os.pipe()

    def read():
        found = map(json.loads, os.read(reading, 1 << 16).splitlines())
        return [(line["label"], line["fault"], line["skipped"]) for line in found]

    with os.fdopen(writing, "w") as output, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output)
        show = pipe.PacedLines()
        for n in range(100):
            show(Status(counter=n, label="fist"))
        assert read() == [(None, "late", 1)]
        with monkeypatch.context() as quick:
            quick.setattr(pipe, "unread_bytes", lambda: 0)
            show(Status(counter=100, label="open"))
        assert read() == [("open", None, 100)]
        show(Status())
        os.close(reading)
        assert pipe.unread_bytes() == 0  # so that the next line finds the pipe broken


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a line be taken back")
@pytest.mark.parametrize(("others", "begun"), [(b'{"time_s": 7}\n', 0), (b"", 5)])
def test_a_pipe_that_is_shared_or_partly_read_is_left_in_order(monkeypatch, others, begun):
    reading, writing = os.pipe()
    taken = []

    def wait():  # the reader takes a few bytes, and goes away
        taken.append(os.read(reading, begun * (not taken)))
        return unread_bytes()

    unread_bytes = pipe.unread_bytes
    with os.fdopen(writing, "w") as output, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", output)
        patch.setattr(pipe, "_PATIENCE_SECONDS", 0.0)
        patch.setattr(pipe, "unread_bytes", wait)
        patch.setattr(pipe, "_take_back", lambda line: pytest.fail("it read what is not its own"))
        os.write(writing, others)
        pipe.PacedLines()(Status(label="fist"))
    with os.fdopen(reading, "rb") as rest:
        found = [json.loads(line) for line in (b"".join(taken) + rest.read()).splitlines()]
    assert [line.get("label") or line.get("fault") for line in found[-2:]] == ["fist", "late"]
    assert len(found) == 2 + bool(others)
