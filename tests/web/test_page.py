"""The page in headless Chromium."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from queue import Queue

import numpy as np
import pytest

import edgeemg
from edgeemg.armband.status import Status
from edgeemg.cli.printing import page as opening
from edgeemg.live.record import Prompt
from edgeemg.live.sources.base import Block
from edgeemg.web.feed import Feed, Outline
from edgeemg.web.server import serve
from tests import models
from tests.live.sketch import Sketch
from tests.live.wearer import Wearer, assert_equal_to_predict, lines
from tests.support import AWKWARD_LABELS, cli
from tests.web.browser import chromium
from tests.web.sources import StillSource

pytestmark = pytest.mark.slow
pytest.importorskip("uplot")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)

MARKUP = '<img src=x onerror="document.title=1">'
LABELS = ("rest", MARKUP, "__proto__", "x" * 200, *AWKWARD_LABELS)
STATUS = Status(
    label=MARKUP, confidence=0.9, strength=0.5, probabilities=dict.fromkeys(LABELS, 0.125)
)
INKED = """id => {
    const canvas = document.querySelector(`#${id} canvas`);
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.some((red, i) => i % 4 == 0 && data[i + 1] - red > 60);
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """It may fetch from its own server alone, and must raise no error."""
    page, problems = browser.new_page(), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda note: "Security Policy" in note.text and problems.append(note.text))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or problems.append(r.url))
    yield page
    page.close()
    assert not problems


def still_feed(outline=None):
    """Its clock runs so slowly that what it is told stays fresh."""
    source = StillSource(8, 2000.0)
    names = [MARKUP, *source.channel_names[1:]]
    feed = Feed(source, names, outline, clock=lambda: time.monotonic() / 200)
    source.announce(Block(np.random.default_rng(0).normal(0, 80, (10_000, 8))))
    return feed


@pytest.fixture(autouse=True)
def every_answer_is_new(monkeypatch):
    monkeypatch.setattr("edgeemg.web.feed._STATE_SECONDS", 0.0)


@pytest.mark.parametrize("width", [320, 1400])
def test_it_shows_everything_at_any_width_and_labels_stay_text(page, width):
    feed = still_feed(Outline(LABELS, (), 0.05, ring=True))
    feed.show_status(replace(STATUS, turn=2.0, left_out=3))
    feed.show_prompt(Prompt("hold", "x" * 200, 2, 6, 2.4, 0.2, MARKUP))
    page.set_viewport_size({"width": width, "height": 800})
    with serve(feed.state) as address:
        page.goto(address)
        expect(page.locator("#gesture")).to_have_text(MARKUP)
        expect(page.locator("#probabilities span")).to_have_text(list(LABELS))
        expect(page.locator("#probabilities output")).to_have_text(["13%"] * len(LABELS))
        expect(page.locator("#position")).to_have_text(MARKUP)
        expect(page.locator("#seconds")).to_have_text("3")
        expect(page.locator("#adaptations")).to_contain_text("turned by 2 electrodes")
        expect(page.locator("#lanes .troubled")).to_have_text("ch3left out")
        expect(page.locator("#band .out")).to_have_text("3")
        assert page.evaluate(INKED, "traces") and page.evaluate(INKED, "spectrum")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (page.locator("img").count(), page.title()) == (0, "edgeemg")
        feed.show_status(STATUS.without_decision("rail", 5))
        expect(page.locator("#reason")).to_have_text("channel 5 is at a rail")
        expect(page.locator("#gesture")).to_have_text("no decision")


def test_it_shows_continuous_outputs_and_a_moving_target(page):
    feed = still_feed(Outline((), [("grip", 0.0, 40.0), ("turn", -1.0, 1.0)], 0.05))
    feed.show_status(Status(outputs={"grip": 10.0, "turn": 0.5}))
    feed.show_prompt(Prompt("hold", "turn", 1, 2, 5.0, 0.1, targets={"grip": 0.0, "turn": -0.5}))
    shares = "bars => bars.map(bar => Number(bar.style.getPropertyValue('--share')))"
    with serve(feed.state) as address:
        page.goto(address)
        expect(page.locator("#outputs output")).to_have_text(["10", "0.5"])
        assert page.locator("#outputs i").evaluate_all(shares) == [0.25, 0.75]
        assert page.locator("#targets i").evaluate_all(shares) == [0.5, 0.25]
        feed.show_status(Status().without_decision("flat", 1))
        expect(page.locator("#outputs .empty")).to_have_count(2)


@pytest.mark.parametrize("failure", ["hangs", "ends"])
def test_the_gesture_goes_when_the_command_does(page, failure):
    feed, answering = still_feed(Outline(LABELS, (), 0.05)), threading.Event()
    feed.show_status(STATUS)
    answering.set()
    with serve(lambda: answering.wait() and feed.state()) as address:
        page.goto(address)
        expect(page.locator("#gesture")).to_have_text(MARKUP)
        if failure == "hangs":
            answering.clear()
            expect(page.locator("#gesture")).to_have_text("no decision")
            answering.set()
            expect(page.locator("#gesture")).to_have_text(MARKUP)
    expect(page.locator("#connection")).to_have_text("disconnected")
    expect(page.locator("#gesture")).to_have_text("no decision")
    expect(page.locator("#probabilities .empty")).to_have_count(len(LABELS))


@contextmanager
def running(monkeypatch, *arguments):
    """Yields the page's address and the command's future outcome."""
    addresses = Queue()
    monkeypatch.setattr(opening, "_has_desktop", lambda: True)
    monkeypatch.setattr(opening, "_FAREWELL_SECONDS", 60.0)
    monkeypatch.setattr(opening.webbrowser, "open", addresses.put)
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(cli, *arguments, "--web")
        yield addresses.get(timeout=120), outcome


@pytest.fixture
def sketch(monkeypatch):
    sketch = Sketch(monkeypatch, Wearer(monkeypatch))
    yield sketch
    sketch.unplug()


def test_monitor_loses_nothing_to_a_browser_that_freezes_and_closes(
    page, sketch, monkeypatch, tmp_path, never_late
):
    edgeemg.train(models.dataset(2, labels=("rest", "fist")), "hudgins").save(
        model := tmp_path / "m.emg"
    )
    source = ("--port", sketch.port, "--rate", 1000)
    with running(monkeypatch, "monitor", model, *source, "--json") as (address, outcome):
        try:
            page.goto(address)
            expect(page.locator("#measures output").first).to_have_text(re.compile("%"))
            expect(page.locator("#source")).to_contain_text("2 channels at 1000 Hz (measured")
            page.evaluate("for (const end = Date.now() + 600; Date.now() < end; );")
            page.goto("about:blank")
            time.sleep(0.3)
            page.goto(address)
            expect(page.locator("#connection")).to_have_text("live")
            sketch.halt()
            expect(page.locator("#reason")).to_have_text(re.compile("silent|nothing is arriving"))
        finally:
            sketch.unplug()
        expect(page.locator("#ending")).to_contain_text("port closed")
    found = lines(outcome.result())
    assert_equal_to_predict(found, model, sketch.samples)
    assert 0 <= len(sketch.samples) - (found[-1]["counter"] - found[-1]["overruns"]) < 50


def test_record_prompts_on_the_page(page, sketch, monkeypatch, tmp_path):
    seen, show_prompt = threading.Event(), Feed.show_prompt

    def hold_until_seen(feed, prompt):
        show_prompt(feed, prompt)
        while prompt.phase == "hold" and not seen.wait(0.05):
            show_prompt(feed, prompt)

    monkeypatch.setattr(Feed, "show_prompt", hold_until_seen)
    plan = (
        "--gestures",
        "<b>fist",
        "--reps",
        1,
        "--countdown",
        0,
        "--hold",
        0.3,
        "--positions",
        "up",
    )
    source = ("--port", sketch.port, "--rate", 1000)
    with running(monkeypatch, "record", *source, "-o", tmp_path, *plan) as (address, outcome):
        try:
            page.goto(address)
            words = page.locator("#prompt.hold .words")
            expect(words).to_have_text("1 of 1 · Hold <b>fist arm raised")
        finally:
            seen.set()
        expect(page.locator("#ending")).to_contain_text("Finished")
    assert outcome.result().status == 0
    assert sum(len(one.samples) for one in edgeemg.load(tmp_path).recordings) == 300
