"""Pictures of the signal before and after the model's filters."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.signal import welch

from edgeemg.core.pipeline import Extractor
from edgeemg.data.dataset import Dataset
from edgeemg.data.recording import Recording
from edgeemg.model.model import Model
from edgeemg.report.figures import BLUE, GREY, short
from edgeemg.report.page import Page

_MOST_CHANNELS = 10
_SECONDS = 2.0
_SPECTRUM_SECONDS = 20.0


def add_signals(page: Page, model: Model, dataset: Dataset) -> None:
    recording, start = _example(model, dataset)
    preprocessor = model.preprocessor
    stop = start + max(round(_SPECTRUM_SECONDS * model.rate_hz), model.window_frames)
    excerpt = recording.samples[start:stop]
    raw = np.multiply(excerpt, preprocessor.in_own_unit(recording.unit), dtype=float)
    filtered = Extractor(preprocessor).signal(excerpt, recording.unit) * preprocessor.signal_unit
    rates = (model.rate_hz, preprocessor.geometry.rate_hz)
    shown = min(model.channels, _MOST_CHANNELS)
    unit = model.unit or "data units"

    def draw_traces(figure: Figure) -> None:
        grid = figure.subplots(shown, 2, sharex=True, squeeze=False)
        for column, (signal, colour) in enumerate(((raw, GREY), (filtered, BLUE))):
            part = signal[: round(_SECONDS * rates[column])]
            seconds = np.arange(len(part)) / rates[column]
            for channel, axes in enumerate(grid[:, column]):
                axes.plot(seconds, part[:, channel], color=colour, linewidth=0.5, rasterized=True)
                axes.locator_params(axis="y", nbins=2)
                axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 8))
                axes.tick_params(labelsize=8)
            grid[0, column].set_title(f"{('Recorded', 'Filtered')[column]} ({unit})")
            grid[-1, column].set_xlabel("Seconds")
        for name, axes in zip(model.channel_names, grid[:, 0], strict=False):
            axes.set_ylabel(short(name), rotation=0, ha="right", va="center", fontsize=9)

    def draw_spectra(figure: Figure) -> None:
        axes = figure.subplots()
        top = -np.inf
        for signal, rate, colour, name in zip(
            (raw, filtered), rates, (GREY, BLUE), ("Recorded", "Filtered"), strict=True
        ):
            hertz, decibels = _spectrum(signal, rate)
            axes.plot(hertz, decibels, color=colour, label=name, linewidth=1.2)
            top = max(top, decibels.max())
        axes.set(xlabel="Hz", ylabel=f"dB of ({unit})² per Hz", ylim=(top - 80, top + 5))
        axes.legend()

    page.heading("Signal")
    filters = ", ".join(map(str, model.spec.filters)) or "none"
    some = f" The first {shown} of {model.channels} channels." if shown < model.channels else ""
    page.figure(
        draw_traces,
        f"{recording.source or 'A recording'}, through the integer filters ({filters}).{some}",
        0.9 + 0.55 * shown,
    )
    page.figure(draw_spectra, "Spectra of that recording, averaged over the channels.", 2.8)


def _example(model: Model, dataset: Dataset) -> tuple[Recording, int]:
    """The first gesture that is not rest, or else the longest recording."""
    rest = None if model.rest is None else model.labels[model.rest]
    for recording in dataset.recordings:
        for span in recording.spans:
            if span.label != rest and span.stop - span.start >= model.window_frames:
                return recording, span.start
    return max(dataset.recordings, key=lambda recording: len(recording.samples)), 0


def _spectrum(signal: NDArray[Any], rate: float) -> tuple[NDArray[Any], NDArray[Any]]:
    hertz, power = welch(signal, rate, nperseg=min(len(signal), max(64, round(rate / 2))), axis=0)
    return hertz[1:], 10 * np.log10(np.maximum(power[1:].mean(axis=1), 1e-300))
