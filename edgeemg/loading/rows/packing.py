"""What shows that a row's columns take turns among a few channels.

Such columns repeat those channels' levels to within chance, which the channels of a real array
hardly ever do; and a row's last samples may run on into the next row's first.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeemg.array_types import Floats
from edgeemg.loading.columns import names

SMOOTH = 0.3  # correlation from one value to the next; EMG at 1 kHz or more has over 0.4
_APART = 0.2  # between two correlations that clearly differ
_CHANCE = 2.65  # standard errors by which equal levels may differ
_SEAM_ERRORS = 4.5  # standard errors; in a short table, rows run on a little by chance
_GAUSSIAN = 0.755  # a magnitude's standard deviation over its mean
_SENSORS_APART = 4  # times the differences that chance leaves
_LEAST_SWELL = 0.05  # in correlation; hum that wanders leaves less
_MAINS_HZ, _LEAST_CYCLES = (50, 60), 5  # in a row, for hum to be told from signal
_MOST_TURN = 32  # channels
_SAMPLE_NUMBER = re.compile(r"\b(?:sample|reading|time|timestep|step|t) (\d+)\b")


class Packing(NamedTuple):
    channels: int
    samples: int  # of each channel in a row
    order: str
    runs_on: bool = False  # from each row into the next


def packing_of_names(titles: list[str]) -> Packing | None:
    """From names such as ch2_sample7, which number the sample as well as the channel."""
    spelt = [names.words(title) for title in titles]
    found = [_SAMPLE_NUMBER.search(name) for name in spelt]
    steps = [match[1] for match in found if match]
    channels = [_SAMPLE_NUMBER.sub("", name) for name in spelt]
    own_steps, own_channels = list(dict.fromkeys(steps)), list(dict.fromkeys(channels))
    if len(steps) < len(titles) or len(own_steps) < 2:
        return None
    pairs, shape = list(zip(steps, channels, strict=True)), (len(own_channels), len(own_steps))
    if pairs == [(step, channel) for step in own_steps for channel in own_channels]:
        return Packing(*shape, "interleaved")
    if pairs == [(step, channel) for channel in own_channels for step in own_steps]:
        return Packing(*shape, "blocks")
    return None


class Columns:
    """The statistics of rows × columns that may be packed."""

    def __init__(self, values: Floats) -> None:
        self._centres = values.mean(axis=0)
        self._centred = values - self._centres
        sizes = np.abs(self._centred)
        spreads = sizes.mean(axis=0)
        self._spreads = np.maximum(spreads, 1e-6 * spreads.max() + 1e-100)  # a dead sensor
        self._sizes = (sizes - spreads) / self._spreads
        variation = max(_GAUSSIAN, float(np.sqrt(np.mean(self._sizes**2))))
        self._chance = _CHANCE * min(variation, 2 * _GAUSSIAN) / np.sqrt(len(values)) + 0.01
        self.down = correlation(self._centred[:-1], self._centred[1:])
        self.along = correlation(self._centred[:, :-1], self._centred[:, 1:])

    def packing(self) -> Packing | None:
        candidates = [(order, own) for order, own in self._layouts() if self._repeats(own)]
        for order, own in candidates:
            samples, channels = own.shape
            if any(self._is_finer(other, own) for kind, other in candidates if kind == order):
                continue
            ordered = self._centred[:, own]  # rows × samples × channels
            inner = correlation(ordered[:, :-1], ordered[:, 1:])
            seam = correlation(ordered[:-1, -1], ordered[1:, 0])
            by_chance = _SEAM_ERRORS / np.sqrt(len(ordered) * channels)
            if seam > max(SMOOTH, self.down + _APART, by_chance) and _is_one_stream(ordered, seam):
                return Packing(channels, samples, order, runs_on=True)
            turns = order == "interleaved" and 1 < channels <= _MOST_TURN
            swells = turns and samples > 2 and self._swell_together(channels)
            if swells or (channels > 1 and self._differ(own, order)):
                if self._is_array(own, inner, seam):
                    return None
                channels = self._without_hum(channels) if turns else channels
                return Packing(channels, own.size // channels, order)
        return None

    def bear_out(self, packing: Packing) -> bool:
        """Whether the levels allow it. Columns named sample1 to sample8 may be eight sensors."""
        shape = packing.samples, packing.channels
        layouts = (own for order, own in self._layouts() if order == packing.order)
        return any(own.shape == shape and self._repeats(own) for own in layouts)

    def are_jagged(self) -> bool:
        """Whether each column has a level of its own, as no trial and no packed row has."""
        levels = np.log(self._spreads)
        lags = range(1, min(len(levels) // 2, 64) + 1)
        return all(np.median(np.abs(levels[n:] - levels[:-n])) > self._chance for n in lags)

    def _layouts(self) -> Iterator[tuple[str, NDArray[np.intp]]]:
        """Each order, with its columns as samples × channels."""
        width = len(self._spreads)
        for channels in (count for count in range(1, width // 2 + 1) if width % count == 0):
            turns = np.arange(width).reshape(-1, channels)
            yield "interleaved", turns
            if channels > 1:
                yield "blocks", turns.reshape(channels, -1).T

    def _repeats(self, own: NDArray[np.intp]) -> bool:
        offsets = self._centres[own] / self._spreads[own].mean(axis=0)
        return max(_within(np.log(self._spreads[own])), _within(offsets) / 2) < self._chance

    def _is_finer(self, fine: NDArray[np.intp], coarse: NDArray[np.intp]) -> bool:
        """Whether each channel of ``coarse`` is really several, like a band's opposite sensors."""
        many, few, width = fine.shape[1], coarse.shape[1], fine.size
        if many == few or many % few or len(fine) < 3:
            return False
        in_turns = fine[0, 1] == fine[0, 0] + 1 and many <= _MOST_TURN
        if in_turns and self._swell_together(many, few):
            return True
        levels = np.log(self._spreads)
        left, before = (
            _within(levels[own]) ** 2 * (width - own.shape[1]) for own in (fine, coarse)
        )
        noise = max(left / (width - many), (self._chance / 4) ** 2)
        ratio = (before - left) / (many - few) / noise  # Fisher's F
        return bool(ratio > 3 + 12 / (many - few) + 60 / (width - many))

    def _without_hum(self, channels: int) -> int:
        """Hum at a quarter of the rate gives a sensor's odd and even samples different levels."""
        for fewer in (count for count in range(2, channels) if channels % count == 0):
            wide = self._sizes.shape[1] > 2 * channels
            if self._swell_together(fewer) and not (wide and self._swell_together(channels, fewer)):
                return fewer
        return channels

    def _differ(self, own: NDArray[np.intp], order: str) -> bool:
        """Whether the channels' levels or offsets are further apart than chance leaves them."""
        levels = np.log(self._spreads[own])
        offsets = self._centres[own].mean(axis=0) / self._spreads.mean()
        # A level that drifts along the row sets blocks apart too, so they must differ more.
        times = _SENSORS_APART if order == "blocks" else np.clip(7 / np.sqrt(len(own)), 2, 4)
        apart = max(levels.mean(axis=0).std(), offsets.std())
        return bool(apart > times * max(_within(levels), self._chance / 4))

    def _swell_together(self, channels: int, stride: int = 1) -> bool:
        """Whether magnitudes are more alike at whole turns than at other multiples of a stride."""
        sizes = self._sizes[:, : 8 * channels]
        lags = np.arange(stride, 2 * channels + 1, stride)
        alike = np.array([correlation(sizes[:, :-lag], sizes[:, lag:]) for lag in lags])
        turns = lags % channels == 0
        noise = 1 / np.sqrt(len(sizes) * (sizes.shape[1] - 2 * channels))
        return bool(alike[turns].min() > alike[~turns].max() + max(4 * noise, _LEAST_SWELL))

    def _is_array(self, own: NDArray[np.intp], inner: float, seam: float) -> bool:
        """In a grid with rows of one level, a column follows itself better than its neighbours."""
        if self.down < max(SMOOTH, seam + _APART):
            return False
        # Hum can come round again after a row's length, but then also within the row.
        ordered = self._centred[:, own]
        lags = range(1, min(len(own), 32))
        most = max(abs(correlation(ordered[:, :-lag], ordered[:, lag:])) for lag in lags)
        return self.down > most + _APART or inner > seam + _APART


def _is_one_stream(ordered: Floats, seam: float) -> bool:
    """Whether each step along a row is like the one into the next row, unlike round a ring."""
    steps = [
        correlation(ordered[:, n], ordered[:, n + 1]) for n in range(min(ordered.shape[1], 9) - 1)
    ]
    alike = max(abs(step - seam) for step in steps) < _APART / 2 + 2 / np.sqrt(len(ordered))
    ends = correlation(ordered[:, 0], ordered[:, -1])
    return bool(alike and len(steps) > 1 and seam > ends + _APART / 2)


def is_only_hum(packing: Packing, values: Floats, rate_hz: float | None) -> bool:
    """Whether the rows are one channel's, whose mains hum made its columns seem to take turns."""
    if not rate_hz or packing.channels == 1 or packing.order != "interleaved" or packing.runs_on:
        return False
    lines = [hz * n for hz in _MAINS_HZ for n in (1, 2, 3) if hz * n < rate_hz / 2]
    if not lines or values.shape[1] < _LEAST_CYCLES * rate_hz / min(_MAINS_HZ):
        return False
    angles = 2 * np.pi * np.outer(np.arange(values.shape[1]) / rate_hz, lines)
    waves = np.hstack([np.sin(angles), np.cos(angles)])
    centred = values - values.mean(axis=1, keepdims=True)
    left = Columns(centred - (waves @ np.linalg.lstsq(waves, centred.T)[0]).T).packing()
    return left is None or left.channels == 1


def _within(levels: Floats) -> float:
    """How far samples × channels vary within a channel."""
    return float(np.sqrt(levels.var(axis=0, ddof=1).mean()))


def correlation(first: Floats, second: Floats) -> float:
    """Of values that are centred already."""
    power = np.sqrt(np.sum(first**2)) * np.sqrt(np.sum(second**2))
    return float(np.sum(first * second) / power) if power else 0.0
