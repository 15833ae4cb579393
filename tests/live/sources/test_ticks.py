import numpy as np
import pytest

from edgeemg.live.sources.ticks import Stamps, Ticks, as_blocks

ROWS = np.arange(3000.0)
JITTER = np.random.default_rng(0).uniform(0, 1, len(ROWS))
COLUMNS = {
    "a count": ROWS,
    "a byte": ROWS % 256,
    "a count to 1000": ROWS % 1000,
    "a signed 16-bit count": (ROWS + 31000 + 32768) % 65536 - 32768,
    "millis at 500 Hz": 2 * ROWS + 1500,
    "millis at 800 Hz": np.floor(1.25 * ROWS),
    "millis at 2 kHz": np.floor(ROWS / 2),
    "micros that wrap": np.floor(2**32 - 2e6 + 1000 * ROWS + 40 * JITTER) % 2**32,
    "seconds": (ROWS / 1000).round(3),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_counter_or_clock_shows_each_loss_and_nothing_else(name):
    values = np.delete(COLUMNS[name], range(1200, 1206))
    ticks = Ticks.found_in(values[:400])
    found = [
        (at + row, lost)
        for at in range(0, 2994, 6)
        for row, lost in ticks.losses(values[at : at + 6]).items()
    ]
    assert found == [(1200, pytest.approx(6, abs=1))]


def test_a_reset_is_a_loss_of_unknown_length():
    assert Ticks.found_in(ROWS).losses(np.array([700.0, 701, 0, 1])) == {2: 0}


@pytest.mark.parametrize(
    "signal",
    [
        np.rint(100 * JITTER),
        np.zeros(400),
        np.rint(JITTER > 0.9),
        np.rint(600 * (1 - np.exp(-ROWS / 200))),  # an envelope at the start of a contraction
        np.rint(500 * np.sin(ROWS / 300) ** 2),
        np.cumsum(JITTER > 0.6),
    ],
)
def test_a_signal_is_not_taken_for_a_counter(signal):
    assert Ticks.found_in(signal[:400].astype(float)) is None


def test_exact_stamps_show_a_loss_of_one_frame_and_jittery_ones_show_none():
    assert Stamps(1000).losses(np.delete(ROWS, [50, 70, 71]) / 1000) == {50: 1, 69: 2}
    sent = ROWS + np.repeat(np.random.default_rng(0).exponential(2, 300), 10)
    assert Stamps(1000).losses(sent / 1000) == {}


def test_frames_with_nan_become_a_gap():
    samples = np.array([[1.0], [np.nan], [np.inf], [4], [5]])
    found = [(b.samples.ravel().tolist(), b.gap, b.lost) for b in as_blocks(samples, {4: 7})]
    assert found == [([1], False, 0), ([], True, 2), ([4], False, 0), ([5], True, 7)]
